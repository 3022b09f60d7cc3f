"""`lanefix console`."""

import argparse
import contextlib
import math
import sys

from lanefix.cli import session
from lanefix.cli.board_arguments import add_port, add_session, sharing
from lanefix.device import Console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port(parser)
    add_session(parser)


def run(args: argparse.Namespace) -> int:
    with Console(args.port, **sharing(args)) as console, contextlib.suppress(KeyboardInterrupt):
        session.announce(console)
        console.messages.clear()
        lines = args.lines or []
        for line in lines:
            if line != "-":
                print(*session.answer(console, line), sep="\n")
        if not lines or "-" in lines or args.seconds < math.inf or console.address:
            session.watch(console, args, (), sys.stdout)
    return 0

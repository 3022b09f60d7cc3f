"""`lanefix console`."""

import argparse
import contextlib
import math
import sys
import time

from lanefix.cli.board_arguments import add_session, status_line
from lanefix.device import Console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_session(parser)
    summary = "run one of the board's commands in place of the live view; may be repeated"
    parser.add_argument("-c", "--command", dest="lines", action="append", metavar="LINE", help=summary)


def run(args: argparse.Namespace) -> int:
    with Console(args.port, ntrip=args.ntrip) as console, contextlib.suppress(KeyboardInterrupt):
        until_s = time.monotonic() + args.seconds
        console.messages.clear()
        for line in args.lines or ():
            print(*console.mark(line[5:]) if line.lower().startswith("mark ") else console.command(line), sep="\n")
        if args.lines and args.seconds == math.inf:
            return 0
        if sys.stdin.isatty() and sys.stdout.isatty() and not args.lines:
            from lanefix.device.live_view import show_live

            show_live(console, until_s)
            return 0
        while (left_s := until_s - time.monotonic()) > 0:
            console.wait(min(left_s, 1))
            status = console.status()
            print(*console.messages, status_line(status), sep="\n", flush=True)
            console.messages.clear()
    return 0

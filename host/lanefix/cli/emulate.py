"""`lanefix emulate`."""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from lanefix.cli import arguments
from lanefix.device import Emulator
from lanefix.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", nargs="?", metavar="RECORDING", help="the data (default: the simulator's)")
    parser.add_argument("--link", metavar="PATH", help="also offer the port under this name")
    parser.add_argument("--blank", action="store_true", help="begin with MicroPython alone, to try flash")
    parser.add_argument("--card", metavar="DIR", help="a folder that stands for an SD card")
    parser.add_argument("--caster", type=int, metavar="PORT", help="serve the base by NTRIP on 127.0.0.1, not by radio")
    parser.add_argument("--speed", type=arguments.positive, default=1.0, metavar="FACTOR", help="of the board's clock")
    parser.add_argument("--seconds", type=arguments.positive, metavar="S", help="stop after this long")


def run(args: argparse.Namespace) -> int:
    with (
        Emulator(args.recording, speed=args.speed, blank=args.blank, card=args.card, caster_port=args.caster) as board,
        _linked(args.link, board.port),
        contextlib.suppress(KeyboardInterrupt),
    ):
        print(board.port, *filter(None, [board.ntrip_url]), sep="\n", flush=True)
        print("The emulated board is running; Ctrl-C switches it off.", file=sys.stderr)
        board.wait(args.seconds)
    return 0


@contextlib.contextmanager
def _linked(name: str | None, port: str) -> Iterator[None]:
    try:
        if name is not None:
            Path(name).symlink_to(port)
    except OSError as error:
        raise InputError(f"{name}: cannot be made a link: {error.strerror}") from error
    try:
        yield
    finally:
        if name is not None:
            Path(name).unlink(missing_ok=True)

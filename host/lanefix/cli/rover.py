"""`lanefix rover`."""

import argparse
import contextlib
import sys

from lanefix.cli import arguments, session
from lanefix.cli.board_arguments import add_session, sharing
from lanefix.device import ComputerRover
from lanefix.formats.solutions import EXTENSIONS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("port", metavar="PORT", help="the receiver's serial port, or tcp://HOST:PORT")
    add_session(parser)
    kinds = f"a new file of solutions ({', '.join(EXTENSIONS)}), or a recording (.lfx); may be repeated"
    parser.add_argument("-o", "--output", action="append", default=[], metavar="OUT", help=kinds)
    parser.add_argument("--settings", metavar="FILE", help="settings as for a board, over the saved ones")
    base = f"overrides the base's own position: {arguments.POSITION_HELP}"
    parser.add_argument("--base-ecef", type=arguments.position, metavar="X,Y,Z", help=base)
    parser.add_argument(
        "--folder", metavar="DIR", help="keeps saved settings and marks (default: the user's data folder)"
    )


def run(args: argparse.Namespace) -> int:
    choices = {"outputs": args.output, "settings": args.settings, "base_ecef_m": args.base_ecef, "folder": args.folder}
    with ComputerRover(args.port, **sharing(args), **choices) as rover, contextlib.suppress(KeyboardInterrupt):
        session.announce(rover)
        session.watch(rover, args, args.lines or (), sys.stdout)
    return 0

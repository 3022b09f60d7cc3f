"""`lanefix record`."""

import argparse
import sys

from lanefix.cli.board_arguments import add_session, status_line
from lanefix.device import export_streams, record
from lanefix.errors import InputError
from lanefix.formats.recording import read_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_session(parser)
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="a new file; with --export, a folder")
    parser.add_argument("--export", metavar="RECORDING", help="write a recording's raw streams, for other tools")


def run(args: argparse.Namespace) -> int:
    if args.export is not None:
        if args.port or args.ntrip:
            raise InputError("--export reads a file, so it takes neither a port nor --ntrip")
        print(*export_streams(args.export, args.output), sep="\n")
        return 0
    record(args.output, args.port, seconds=args.seconds, ntrip=args.ntrip, on_status=_show)
    facts = read_recording(args.output).describe()
    print(f"{args.output}: {facts['board_solutions']} solutions, {facts['dropped_epochs']} epochs dropped")
    return 0


def _show(status: dict[str, str]) -> None:
    print(status_line(status), file=sys.stderr)

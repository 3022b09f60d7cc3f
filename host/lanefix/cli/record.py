"""`lanefix record`."""

import argparse
import sys

from lanefix.cli import session
from lanefix.cli.board_arguments import add_port, add_session, sharing
from lanefix.device import Console, export_streams
from lanefix.device.recordings import check_new, recording_to
from lanefix.errors import InputError
from lanefix.formats.recording import read_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port(parser)
    add_session(parser)
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="a new file; with --export, a folder")
    parser.add_argument("--export", metavar="RECORDING", help="write a recording's raw streams, for other tools")


def run(args: argparse.Namespace) -> int:
    if args.export is not None:
        if args.port or args.ntrip:
            raise InputError("--export reads a file, so it takes neither a port nor --ntrip")
        if args.lines or args.serve is not None:
            raise InputError("--export reads a file, so it takes neither -c nor --serve")
        print(*export_streams(args.export, args.output), sep="\n")
        return 0
    check_new(args.output)
    with Console(args.port, **sharing(args)) as console, recording_to(console, args.output):
        session.announce(console)
        console.messages.clear()
        session.watch(console, args, args.lines or (), sys.stderr)
    facts = read_recording(args.output).describe()
    print(f"{args.output}: {facts['board_solutions']} solutions, {facts['dropped_epochs']} epochs dropped")
    return 0

"""`lanefix build`."""

import argparse

from lanefix.cli.board_arguments import add_geoid
from lanefix.device import board_names, build


def add_arguments(parser: argparse.ArgumentParser) -> None:
    boards = f"{', '.join(board_names())}, or a folder with a board.toml"
    parser.add_argument("--board", required=True, metavar="NAME", help=boards)
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="a new folder, or an earlier build")
    add_geoid(parser)


def run(args: argparse.Namespace) -> int:
    manifest = build(args.board, args.output, geoid=args.geoid, around=args.around)
    size_kb = sum(entry["bytes"] for entry in manifest["files"].values()) / 1024
    print(f"{args.output}: {len(manifest['files'])} files for {manifest['board']}, {size_kb:.0f} KB")
    return 0

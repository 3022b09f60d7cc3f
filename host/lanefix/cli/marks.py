"""`lanefix marks`."""

import argparse

from lanefix.device import export_marks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = "a board's port, a recording, or a file of marks (default: the board that is plugged in)"
    parser.add_argument("source", nargs="?", metavar="SOURCE", help=source)
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="a .csv or .geojson file")


def run(args: argparse.Namespace) -> int:
    count = export_marks(args.output, args.source)
    print(f"{args.output}: {count} mark{'s' * (count != 1)}")
    return 0

"""`lanefix inspect`."""

import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from lanefix.cli import arguments
from lanefix.formats.inspection import inspect, summary_lines


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="RINEX, UBX, RTCM 3 or a board's recording, plain or compressed")
    parser.add_argument("--date", type=arguments.date, help="the day of the data, for a stream that does not tell it")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: Namespace) -> int:
    description = inspect(args.file, args.date)
    text = json.dumps(asdict(description), indent=2) if args.json else "\n".join(summary_lines(description))
    encoding = sys.stdout.encoding or "utf-8"  # redirected on Windows, it lacks most alphabets
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0

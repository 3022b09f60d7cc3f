"""`lanefix compare`."""

import json
from argparse import ArgumentParser, Namespace

from lanefix.compare import compare, summary_json, summary_lines, write_report
from lanefix.formats.atomic import check_page_path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help="a track: .pos, Lanefix's CSV, NMEA, a UBX log or a board's recording")
    parser.add_argument("b", metavar="B", nargs="?", help="another; leave it out to set a board beside its receiver")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--report", metavar="OUT.html", help="write who fixed when, the differences and both tracks")


def run(args: Namespace) -> int:
    if args.report is not None:
        check_page_path(args.report, filter(None, (args.a, args.b)))
    comparison = compare(args.a, args.b)
    if args.report is not None:
        write_report(args.report, comparison)
    print(json.dumps(summary_json(comparison)) if args.json else "\n".join(summary_lines(comparison)))
    return 0

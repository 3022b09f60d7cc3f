"""`lanefix plan`."""

import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from tqdm import tqdm

from lanefix.cli import arguments
from lanefix.errors import InputError
from lanefix.formats.atomic import check_output
from lanefix.survey import Outlook, plan, write_plan
from lanefix.survey.plan_page import plan_summary, plan_table
from lanefix.survey.planning import BANDS
from lanefix.survey.tables import VERSION

_DEFAULT = "(default: %(default)s)"


def add_arguments(parser: ArgumentParser) -> None:
    add, positive = parser.add_argument, arguments.positive
    add("nav", nargs="+", metavar="NAV", help="files with ephemerides: RINEX, UBX, RTCM 3 or a recording")
    add("--at", required=True, type=arguments.position, metavar="PLACE", help=arguments.POSITION_HELP)
    add("--baseline", required=True, type=float, metavar="KM", help="the distance to the base")
    add("--mask", type=float, default=Outlook.elevation_mask_deg, metavar="DEG", help=f"of elevation {_DEFAULT}")
    add("--systems", type=str.upper, default=Outlook.systems, help=f"letters {_DEFAULT}")
    add("--bands", type=str.upper, choices=BANDS, default=Outlook.bands, help=_DEFAULT)
    add("--interval", type=positive, default=Outlook.interval_s, metavar="S", help=f"between epochs {_DEFAULT}")
    add("--seconds", type=positive, default=Outlook.seconds, metavar="S", help=f"give precision after this {_DEFAULT}")
    add("--ionosphere", type=float, default=Outlook.ionosphere_ppm, metavar="PPM", help=f"its size {_DEFAULT}")
    add("--from", dest="start", type=arguments.gps_time, metavar="TIME", help="(default: the day of the ephemerides)")
    add("--hours", type=positive, default=Outlook.hours, metavar="H", help=_DEFAULT)
    add("--step", type=positive, default=Outlook.step_s / 60, metavar="MIN", help=f"between rows {_DEFAULT}")
    add("--date", type=arguments.date, help="the day of the ephemerides, for streams that do not tell it")
    add("-o", "--output", metavar="OUT.html", help="also write a page with plots")
    add("--json", action="store_true", help="print JSON")


def run(args: Namespace) -> int:
    outlook = Outlook(
        ecef_m=args.at,
        baseline_m=args.baseline * 1000,
        elevation_mask_deg=args.mask,
        systems=args.systems,
        bands=args.bands,
        interval_s=args.interval,
        seconds=args.seconds,
        ionosphere_ppm=args.ionosphere,
        start=args.start,
        hours=args.hours,
        step_s=args.step * 60,
    )
    if args.output:
        if not args.output.lower().endswith((".html", ".htm")):
            raise InputError(f"{args.output}: the page must end in .html")
        check_output(args.output, args.nav)
    steps = tqdm(plan(args.nav, outlook, args.date), total=outlook.steps, leave=False, disable=not sys.stderr.isatty())
    forecasts = list(steps)
    if args.output:
        write_plan(args.output, forecasts, outlook, args.nav)
    if args.json:
        rows = [asdict(one) | {"start": one.start.isoformat()} for one in forecasts]
        print(json.dumps({"version": VERSION, "forecasts": rows}))
        return 0
    table = plan_table(forecasts)
    widths = [max(map(len, column)) for column in zip(table.columns, *table.rows, strict=True)]
    for row in (table.columns, *table.rows):
        print(*(cell.rjust(width) for cell, width in zip(row, widths, strict=True)), sep="  ")
    print(plan_summary(forecasts))
    return 0

"""`lanefix convert`."""

import argparse

from lanefix.cli import arguments
from lanefix.convert import convert
from lanefix_models.signals import SYSTEM_LETTERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="one receiver's UBX, RTCM 3, RINEX or recordings")
    kinds = "ends in .obs, .crx (Hatanaka), .nav or .rtcm3, and perhaps then in .gz; may be repeated"
    parser.add_argument("-o", "--output", action="append", required=True, metavar="OUT", help=kinds)
    parser.add_argument("--date", type=arguments.date, help="the day of the data, for streams that do not tell it")
    part = parser.add_argument_group("what to keep")
    part.add_argument("--interval", type=arguments.positive, metavar="S", help="the epochs at multiples of this")
    part.add_argument("--from", dest="start", type=arguments.gps_time, metavar="TIME", help="ISO 8601, in GPS time")
    part.add_argument("--to", dest="end", type=arguments.gps_time, metavar="TIME", help="the last epoch")
    part.add_argument("--systems", default=SYSTEM_LETTERS, help=f"letters out of {SYSTEM_LETTERS}")
    header = parser.add_argument_group("the header", "by default, as the files say")
    header.add_argument("--marker", metavar="NAME", help="the point's name")
    header.add_argument("--antenna", metavar="TYPE", help="type and radome, as the IGS names them")
    height = "from the marker up to the antenna's reference point"
    header.add_argument("--antenna-height", "--height", dest="height", type=float, metavar="M", help=height)


def run(args: argparse.Namespace) -> int:
    choices = {name: getattr(args, name) for name in ("start", "end", "systems", "marker", "antenna", "date")}
    print(*convert(args.files, args.output, interval_s=args.interval, height_m=args.height, **choices), sep="\n")
    return 0

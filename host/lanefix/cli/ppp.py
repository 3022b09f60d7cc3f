"""`lanefix ppp`: position one receiver from precise orbits and clocks."""

import math
import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import fields
from typing import Any

from lanefix import ppp
from lanefix.cli import arguments
from lanefix.errors import InputError
from lanefix.formats.atomic import check_output, check_page_path
from lanefix.formats.solutions import EXTENSIONS, check_solution_path, write_solutions
from lanefix.ppp.frames import target_frame
from lanefix.ppp.options import CHOICES

_MANY: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "FILE"}

_PPP_ACCURACY_M = 0.1  # what hours of data promise, and so the worst transformation that leaves a result whole

_CHOICES = {
    "mode": "whether the receiver may move",
    "model": "the observation model",
    "dynamics": "of the position and the zenith delay",
    "start": "what happens in the first minutes",
    "troposphere": "the zenith model",
}

# The flag, the field of `Options`, the value's name, and the help.
_NUMBERS = (
    ("--mask", "mask_deg", "DEG", "the lowest elevation"),
    ("--motion", "motion_m2_s", "Q", "the growth of a kinematic position's variance, in square metres a second"),
    ("--correlation-time", "correlation_s", "S", "of Gauss-Markov dynamics"),
    ("--smooth", "smoothing_s", "S", "smooth the code with the phase over this time"),
    ("--start-time", "start_s", "S", "how long a modelled or hybrid start lasts"),
    ("--freeze-variance", "freeze_cycles2", "V", "in square cycles: a hybrid start freezes ambiguities below it"),
    ("--interval", "interval_s", "S", "solve one epoch in every S seconds"),
    ("--restart-every", "restart_every_s", "S", "forget everything at each multiple of S seconds"),
)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `lanefix ppp`."""
    group = parser.add_argument_group("inputs", "plain or compressed; files of several days are joined")
    group.add_argument("observations", nargs="+", metavar="OBS", help="RINEX, UBX, RTCM 3 or a board's recording")
    group.add_argument("--sp3", **_MANY, required=True, help="precise orbits")
    group.add_argument("--clk", **_MANY, help="precise clocks")
    group.add_argument("--nav", **_MANY, help="broadcast ephemerides, for their group delays")
    group.add_argument("--antex", metavar="FILE", help="antenna calibrations")
    group.add_argument("--dcb", **_MANY, help="code biases: DCB, Bias-SINEX or IONEX")
    group.add_argument("--blq", metavar="FILE", help="ocean loading")
    group.add_argument("--erp", **_MANY, help="Earth rotation")
    group.add_argument("--date", type=arguments.date, help="for a stream that does not tell it (default: the orbits')")
    group.add_argument("--antenna", metavar="NAME", help="IGS type and radome, overriding the header")
    text = "of the reference point above the marker, overriding the header"
    group.add_argument("--antenna-height", dest="antenna_height_m", type=float, metavar="M", help=text)
    group.add_argument("--weather", type=_weather, metavar="HPA,C,PERCENT", help="pressure, temperature and humidity")

    group, defaults = parser.add_argument_group("method"), ppp.Options()
    for name, text in _CHOICES.items():
        group.add_argument(f"--{name}", choices=CHOICES[name], help=f"{text} (default: {getattr(defaults, name)})")
    group.add_argument("--systems", type=str.upper, help="G for GPS, E for Galileo (default: GE)")
    for flag, name, value, text in _NUMBERS:
        default = f"{getattr(defaults, name):g}" if getattr(defaults, name) else "off"
        group.add_argument(flag, dest=name, type=float, metavar=value, help=f"{text} (default: {default})")

    group = parser.add_argument_group("outputs")
    group.add_argument("-o", "--output", metavar="OUT", help=f"the marker at each epoch: {', '.join(EXTENSIONS)}")
    group.add_argument("--frame", help="also give the coordinate in this frame, such as ETRF2000 or EPSG:25832")
    group.add_argument("--accept-accuracy", type=arguments.accuracy, metavar="M", help=arguments.ACCURACY_HELP)
    group.add_argument("--zenith", metavar="OUT.csv", help="total and wet zenith delays")
    group.add_argument("--ionosphere", metavar="OUT.csv", help="slant ionospheric delays")
    group.add_argument("--report", metavar="OUT.html", help="a page with the convergence")


def run(args: Namespace) -> int:
    """Solve, write the files that were asked for, and print the coordinate."""
    chosen = {field.name: getattr(args, field.name) for field in fields(ppp.Options)}
    options = ppp.Options(**{name: value for name, value in chosen.items() if value is not None})
    _check_outputs(args)
    files = {name: getattr(args, name) for name in ("clk", "antex", "dcb", "blq", "erp", "nav")}
    result = ppp.solve(args.observations, ppp.read_products(args.sp3, **files), options, args.date)
    if args.output:
        write_solutions(args.output, result.solutions(), inputs=result.inputs, name=result.station)
    if args.zenith:
        ppp.write_troposphere(args.zenith, result)
    if args.ionosphere:
        ppp.write_ionosphere(args.ionosphere, result)

    # A frame that cannot be reached from this place must not cost the coordinate itself.
    frame, failure = args.frame, None
    try:
        if frame:
            own_m = max(_PPP_ACCURACY_M, math.hypot(*result.sigma_enu_m[-1]))
            x, y, z = result.marker_m[-1].tolist()
            ppp.transform((x, y, z), result.frame, result.epoch_year, frame, args.accept_accuracy or own_m)
        lines = ppp.summary(result, frame)
    except InputError as error:
        frame, failure, lines = None, error, ppp.summary(result)
    if args.report:
        ppp.write_report(args.report, result, frame)
    width = max(len(label) for label, _ in lines)
    print("\n".join(f"{label:<{width}}  {value}" for label, value in lines))
    if failure:
        raise failure
    return 0


def _check_outputs(args: Namespace) -> None:
    """Refuse before the run what would be refused after it."""
    inputs = [*args.observations, *args.sp3, *args.clk, *args.nav, *args.dcb, *args.erp, args.antex, args.blq]
    outputs = [path for path in (args.output, args.zenith, args.ionosphere, args.report) if path]
    for at, path in enumerate(outputs):
        check_output(path, filter(None, inputs))
        if os.path.realpath(path) in map(os.path.realpath, outputs[:at]):
            raise InputError(f"{path}: is named for two outputs")
    if args.output:
        check_solution_path(args.output)
    if args.report:
        check_page_path(args.report)
    if args.frame:
        target_frame(args.frame)


def _weather(text: str) -> ppp.SurfaceWeather:
    try:
        return ppp.SurfaceWeather(*map(float, text.split(",")))
    except (TypeError, ValueError):
        raise ArgumentTypeError(f"{text!r} is not pressure, temperature and humidity, such as 1013,15,50") from None

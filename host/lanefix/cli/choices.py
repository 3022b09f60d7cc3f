"""The choices that `replay`, `ppk`, `crosscheck` and `static` share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lanefix.cli import arguments
from lanefix.cli.inputs import inputs_of
from lanefix.formats.atomic import check_output
from lanefix.formats.projection import SURVEY_ACCURACY_M, Projection
from lanefix.formats.solutions import Coordinates
from lanefix.replay import Dataset, Inputs
from lanefix_models.signals import SYSTEM_LETTERS
from lanefix_rover.options import LEARN

Option = dict[str, Any]


def _epsg(text: str) -> int:
    return arguments.whole_number(text.upper().removeprefix("EPSG:"))


def _compound_epsg(text: str) -> list[int]:
    """A code, and perhaps that of a system of heights after a plus sign."""
    across, plus, heights = text.rpartition("+")
    return [_epsg(across), _epsg(heights)] if across else [_epsg(plus + heights)]


def _distance(text: str) -> float | str:
    return LEARN if text.strip().lower() == LEARN else arguments.positive(text)


def _option(metavar: str | None, text: str, **more: Any) -> Option:
    return {"metavar": metavar, "help": text, **more}


_ANTENNA = _option("TYPE", "type and radome, or none (default: as its files say)")
_VEHICLE = {
    "second_antenna": "second_antenna",
    "antenna_distance": "antenna_distance_m",
    "heading_offset": "heading_offset_deg",
    "antenna_offset": "antenna_offset_m",
}
_GROUPS = {
    "which data": {
        "--from": _option("TIME", "the first epoch: ISO 8601, in GPS time", dest="start", type=arguments.gps_time),
        "--to": _option("TIME", "the last epoch", dest="end", type=arguments.gps_time),
        "--systems": _option(None, f"letters out of {SYSTEM_LETTERS} (default: all)", type=str.upper),
        "--mask": _option("DEG", "the lowest elevation (default: 5)", type=float),
        "--exclude": _option("G05,...", "satellites to leave out; repeatable", action="append", default=[]),
    },
    "antennas": {
        "--antenna-height": _option("M", "of the rover's, above the point to report", type=float, default=0.0),
        "--base-height": _option("M", "of the base's antenna above its given position", type=float, default=0.0),
        "--antex": _option("FILE", "antenna calibrations"),
        "--rover-antenna": _ANTENNA,
        "--base-antenna": _ANTENNA,
    },
    "coordinates": {
        "--geoid": _option("FILE", "also give heights above this geoid model, in GTX or GeoTIFF form"),
        "--epsg": _option("CODE", "also give coordinates in this system, such as 32632+5773", type=_compound_epsg),
        "--base-epsg": _option("CODE", "the frame of the base's position (WGS 84)", type=_epsg, default=4979),
        "--accept-accuracy": _option("M", arguments.ACCURACY_HELP, type=arguments.accuracy),
    },
}


def add_choices(parser: ArgumentParser, changes: Mapping[str, Option] | None = None) -> None:
    """Add the shared options. `changes` has what a command does differently, by option."""
    for title, options in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, option in options.items():
            group.add_argument(name, **option | (changes or {}).get(name, {}))


def add_vehicle(parser: ArgumentParser) -> None:
    """Add the options on a second antenna, and on where the antennas sit."""
    add = parser.add_argument_group("heading", "with a second antenna, no base is needed").add_argument
    add("--second-antenna", nargs="+", action="extend", default=[], metavar="FILE", help="a second receiver's files")
    add("--antenna-distance", type=_distance, metavar="M", help=f"between the two, or {LEARN} (default: it may change)")
    text = "where the second lies from the first, clockwise from straight ahead"
    add("--heading-offset", type=arguments.number, default=0.0, metavar="DEG", help=text)
    text = "of the first antenna from the point to report: metres forward, right, up"
    add("--antenna-offset", type=arguments.three_numbers, metavar="F,R,U", help=text)


def chosen_inputs(args: Namespace) -> Inputs:
    """The files that the user named, and all the choices that bear on the solution."""
    same = ("start", "end", "systems", "exclude", "antex", "rover_antenna", "base_antenna")
    return replace(
        inputs_of(args),
        **{name: getattr(args, name) for name in same},
        elevation_mask_deg=args.mask,
        antenna_height_m=args.antenna_height,
        base_height_m=args.base_height,
        **{field: getattr(args, name) for name, field in _VEHICLE.items() if name in args},
    )


def projection_of(args: Namespace) -> Projection | None:
    """The system that --epsg names."""
    return Projection(args.epsg[0], args.base_epsg, *args.epsg[1:]) if args.epsg else None


def coordinates_of(args: Namespace, *outputs: str | None) -> Coordinates | None:
    """What --geoid and --epsg ask for. No output may replace the geoid's file."""
    for output in filter(None, outputs):
        check_output(output, [args.geoid] if args.geoid else [])
    wanted = args.epsg or args.geoid
    return Coordinates(projection_of(args), args.geoid, args.accept_accuracy or SURVEY_ACCURACY_M) if wanted else None


def check_cover(coordinates: Coordinates | None, dataset: Dataset) -> None:
    """Refuse coordinates that cannot serve near the base, before the work is done."""
    if coordinates and dataset.has_base:
        coordinates.values(dataset.base_ecef_m, dataset.start_ns)


def aligned(facts: Mapping[str, str]) -> list[str]:
    """As the lines of a summary."""
    return [f"{heading:<13} {text}" for heading, text in facts.items()]

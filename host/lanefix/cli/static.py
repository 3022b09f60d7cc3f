"""`lanefix static`."""

import json
import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from lanefix.ambiguity import RESOLVERS, Check
from lanefix.cli import arguments
from lanefix.cli.inputs import add_inputs, inputs_of
from lanefix.errors import InputError
from lanefix.formats.coordinates import geodetic
from lanefix.formats.text import printable
from lanefix.replay import Dataset, load
from lanefix.survey import Point, Projection, Settings, Visit, marked_visits, survey, write_points
from lanefix.survey.tables import VERSION, check_table_path


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    add = parser.add_argument_group("visits", "by default a recording's marks, or else all the data").add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--from", **repeated, dest="starts", type=arguments.gps_time, metavar="TIME", help="a visit's start; repeatable"
    )
    add("--seconds", **repeated, type=arguments.positive, metavar="S", help="its length: once, or for each visit")
    add("--name", **repeated, help="its point: once, or for each visit; visits of one name share a coordinate")
    add("--antenna-height", **repeated, type=float, metavar="M", help="above the point: once, or for each visit")

    add = parser.add_argument_group("antennas").add_argument
    add("--base-height", type=float, default=0.0, metavar="M", help="of the base's antenna above its given position")
    add("--antex", metavar="FILE", help="antenna calibrations")
    for role in ("rover", "base"):
        add(f"--{role}-antenna", metavar="TYPE", help="type and radome, or none (default: as its files say)")

    add = parser.add_argument_group("method").add_argument
    add("--resolver", choices=RESOLVERS, default=Settings.resolver, help="(default: %(default)s)")
    add("--systems", type=str.upper, default=Settings.systems, help="letters (default: %(default)s)")
    add("--mask", type=float, default=Settings.elevation_mask_deg, metavar="DEG", help="(default: %(default)g)")
    add("--single-frequency", action="store_true", help="use L1 alone")
    add("--half-cycle-l2", action="store_true", help="GPS L2 counts half cycles, though the files do not say so")
    add("--no-variance-components", action="store_true", help="keep the assumed weights")
    add("--ionosphere", type=float, metavar="PPM", help="its size (default: judged from the base's carriers)")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", **repeated, metavar="OUT", help="write the points as .csv or .geojson; repeatable")
    add("--epsg", type=_epsg, metavar="CODE", help="also give coordinates in this system")
    add("--base-epsg", type=_epsg, default=4979, metavar="CODE", help="the frame of the base's position (WGS 84)")
    add("--json", action="store_true", help="print JSON")


def run(args: Namespace) -> int:
    inputs = inputs_of(args)
    read = [*inputs.paths, *([args.antex] if args.antex else [])]
    for path in args.output:
        check_table_path(path, read)
    if args.restart_every:
        raise InputError("--restart-every does not apply to a survey; cut the data with --from and --seconds")
    settings = Settings(
        resolver=args.resolver,
        systems=args.systems,
        elevation_mask_deg=args.mask,
        single_frequency=args.single_frequency,
        half_cycle_l2=args.half_cycle_l2,
        variance_components=not args.no_variance_components,
        ionosphere_ppm=args.ionosphere,
        antex=args.antex,
        rover_antenna=args.rover_antenna,
        base_antenna=args.base_antenna,
        base_height_m=args.base_height,
    )
    projection = Projection(args.epsg, args.base_epsg) if args.epsg else None
    dataset = load(inputs)
    points = survey(dataset, _visits(args, dataset), settings)
    for path in args.output:
        write_points(path, points, projection, read)
    if args.json:
        facts = [_facts(point, projection) for point in points]
        whole = {"version": VERSION, "fixed": all(point.fixed for point in points), "ecef": facts[0]["ecef"]}
        print(json.dumps(whole | {"points": facts}, allow_nan=False))
    else:
        print(*("\n".join(_lines(point, projection)) for point in points), sep="\n\n")
    return 0


def _epsg(text: str) -> int:
    return arguments.whole_number(text.upper().removeprefix("EPSG:"))


def _visits(args: Namespace, dataset: Dataset) -> list[Visit]:
    marks = [] if args.starts or args.seconds else marked_visits(dataset)
    visits = [Visit(start) for start in args.starts] or marks or [Visit()]
    for option, name, values in (
        ("--seconds", "seconds", args.seconds),
        ("--name", "name", args.name),
        ("--antenna-height", "antenna_height_m", args.antenna_height),
    ):
        if len(values) not in (0, 1, len(visits)):
            raise InputError(f"{option} is given {len(values)} times; give it once, or once for each of {len(visits)}")
        if values:
            visits = [replace(visit, **{name: values[at % len(values)]}) for at, visit in enumerate(visits)]
    return visits


def _facts(point: Point, projection: Projection | None) -> dict[str, Any]:
    def rounded(values: tuple[float, ...] | None) -> list[float] | None:
        return None if values is None else [round(value, 4) for value in values]

    def test(check: Check) -> dict[str, Any]:
        numbers = {"value": check.value, "at_least": check.at_least, "at_most": check.at_most}
        finite = {key: value if value is not None and math.isfinite(value) else None for key, value in numbers.items()}
        return {"name": check.name, "passed": check.passed, **finite}

    facts = {
        "name": point.name,
        "fixed": point.fixed,
        "verdict": point.verdict,
        "ecef": rounded(point.ecef_m),
        "geodetic": point.ecef_m and geodetic(point.ecef_m),
        "sigma_enu": rounded(point.sigma_enu_m),
        "baseline_enu": rounded(point.baseline_enu_m),
        "visits": [{"start": one.start and one.start.isoformat(), "seconds": one.seconds or 0} for one in point.visits],
        **{name: getattr(point, name) for name in ("epochs", "satellites", "ambiguities", "fixed_ambiguities")},
        "ionosphere_ppm": point.ionosphere_ppm and round(point.ionosphere_ppm, 2),
        "tests": [test(check) for check in point.checks],
        "error_sigmas": {name: round(sigma_m, 5) for name, sigma_m in point.error_sigmas_m.items()},
    }
    return facts | (
        {"epsg": projection.epsg, "epsg_xyz": point.ecef_m and projection(point.ecef_m)} if projection else {}
    )


def _lines(point: Point, projection: Projection | None) -> Iterator[str]:
    yield f"{'Point':13}{printable(point.name)}"
    for visit in point.visits:
        start = visit.start and visit.start.isoformat(timespec="seconds")
        yield f"{'Visit':13}{start}, {visit.seconds or 0:.0f} s, antenna {visit.antenna_height_m:.3f} m up"
    if point.ecef_m and point.sigma_enu_m and point.baseline_enu_m:
        fixed = f"{point.fixed_ambiguities} of {point.ambiguities} ambiguities fixed"
        yield f"{'Data':13}{point.epochs} epochs, {point.satellites} satellites, {fixed}"
        yield f"{'Ionosphere':13}{point.ionosphere_ppm:.1f} ppm"
        yield "{:13}{:.4f}  {:.4f}  {:.4f} m".format("ECEF", *point.ecef_m)
        yield "{:13}{:.9f}°  {:.9f}°  {:.4f} m above the ellipsoid".format("Geodetic", *geodetic(point.ecef_m))
        if projection:
            yield "{:13}{}  {}  {}  ({})".format(f"EPSG:{projection.epsg}", *projection(point.ecef_m), projection.name)
        yield "{:13}east {:.4f}  north {:.4f}  up {:.4f} m".format("σ", *point.sigma_enu_m)
        length_m = math.hypot(*point.baseline_enu_m)
        yield "{:13}east {:.4f}  north {:.4f}  up {:.4f}  length {:.4f} m".format(
            "Baseline", *point.baseline_enu_m, length_m
        )
    for at, check in enumerate(point.checks):
        sides = (("at least", check.at_least), ("at most", check.at_most))
        limits = ", ".join(f"{side} {limit:.4g}" for side, limit in sides if limit is not None)
        outcome = "pass" if check.passed else "FAIL"
        yield f"{'' if at else 'Tests':13}{outcome}  {check.name}: {check.value:.4g} ({limits})"
    yield f"{'Verdict':13}{'' if point.fixed else 'Not fixed. '}{point.verdict}"

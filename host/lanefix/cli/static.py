"""`lanefix static`."""

import json
import math
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from lanefix import notices
from lanefix.ambiguity import RESOLVERS
from lanefix.cli import arguments
from lanefix.cli.choices import add_choices, projection_of
from lanefix.cli.inputs import add_inputs, inputs_of
from lanefix.errors import InputError
from lanefix.formats.atomic import check_page_path
from lanefix.formats.point_tables import check_table_path
from lanefix.formats.proj import GeoidModel
from lanefix.formats.projection import SURVEY_ACCURACY_M
from lanefix.gnss import times
from lanefix.options import checked_span
from lanefix.replay import Dataset, load
from lanefix.replay.saving import left_out_text
from lanefix.survey import Settings, Visit, marked_visits, survey, write_points
from lanefix.survey.occupations import filed_visits
from lanefix.survey.summaries import point_json, point_rows
from lanefix.survey.survey_page import write_survey
from lanefix.survey.tables import VERSION

_LAST_EPOCH_S = 0.04  # a visit ends just before its length is up, and the epoch at --to is to count


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    add = parser.add_argument_group(
        "visits", "by default the files' marks or occupations, or else all the data"
    ).add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--seconds", **repeated, type=arguments.positive, metavar="S", help="its length: once, or for each visit")
    add("--name", **repeated, help="its point: once, or for each visit; visits of one name share a coordinate")
    changes = {
        "--from": repeated | {"dest": "starts", "help": "a visit's start, in GPS time; repeatable"},
        "--to": repeated | {"dest": "ends", "help": "its last epoch, in place of --seconds"},
        "--antenna-height": repeated | {"help": "above the point: once, or for each visit"},
        "--systems": {"default": Settings.systems},
        "--mask": {"default": Settings.elevation_mask_deg, "help": "the lowest elevation (default: %(default)g)"},
    }
    add_choices(parser, changes)

    add = parser.add_argument_group("method").add_argument
    add("--resolver", choices=RESOLVERS, default=Settings.resolver, help="(default: %(default)s)")
    add("--single-frequency", action="store_true", help="use L1 alone")
    add("--half-cycle-l2", action="store_true", help="GPS L2 counts half cycles, though the files do not say so")
    add("--no-variance-components", action="store_true", help="keep the assumed weights")
    add("--ionosphere", type=float, metavar="PPM", help="its size (default: judged from the base's carriers)")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", **repeated, metavar="OUT", help="write the points as .csv or .geojson; repeatable")
    add("--report", metavar="OUT.html", help="write a page with the verdicts and a plan of the points")
    add("--json", action="store_true", help="print JSON")


def run(args: Namespace) -> int:
    inputs = replace(inputs_of(args), exclude=args.exclude)
    read = [*inputs.paths, *filter(None, (args.antex, args.geoid))]
    for path in args.output:
        check_table_path(path, read)
    if args.report:
        check_page_path(args.report, read)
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
    projection = projection_of(args)
    geoid = GeoidModel(args.geoid) if args.geoid else None
    with notices.collected([]) as warnings:
        dataset = load(inputs)
        points = survey(dataset, _visits(args, dataset), settings)
        for point in points:
            if projection and point.ecef_m and point.sigma_enu_m:
                own_m = max(SURVEY_ACCURACY_M, math.hypot(*point.sigma_enu_m))
                projection.require(point.ecef_m, args.accept_accuracy or own_m)
        blocks = [list(point_rows(point, dataset.base_position, projection, geoid)) for point in points]
    for path in args.output:
        write_points(path, points, projection, read, args.geoid)
    if args.report:
        write_survey(args.report, dataset, points, (projection, geoid), warnings, read)
    if args.json:
        facts = [point_json(point, projection, geoid) for point in points]
        whole = {"version": VERSION, "fixed": all(point.fixed for point in points), "ecef": facts[0]["ecef"]}
        print(json.dumps(whole | {"base": dataset.base_position.as_json(), "points": facts}, allow_nan=False))
        return 0
    if left_out := left_out_text(dataset):
        blocks.append([("Left out", left_out)])
    print(*("\n".join(f"{label:12} {text}" for label, text in rows) for rows in blocks), sep="\n\n")
    return 0


def _ended(visits: list[Visit], args: Namespace, dataset: Dataset) -> list[Visit]:
    if args.seconds or len(args.ends) != len(visits):
        raise InputError("give --to once for each --from, and no --seconds with it")
    ended = []
    for visit, end in zip(visits, args.ends, strict=True):
        start = visit.start or times.to_datetime(dataset.start_ns)
        checked_span(start, end)
        ended.append(replace(visit, seconds=(end - start).total_seconds() + _LAST_EPOCH_S))
    return ended


def _visits(args: Namespace, dataset: Dataset) -> list[Visit]:
    visits = [Visit(start) for start in args.starts] or (
        [Visit()] if args.seconds or args.ends else filed_visits(dataset)
    )
    if (args.seconds or args.ends) and not args.starts and marked_visits(dataset):
        notices.warn(f"{dataset.rover_source.name}: its marks are not used, since a span is given from its start")
    if args.ends:
        visits = _ended(visits, args, dataset)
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

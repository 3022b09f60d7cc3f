"""`lanefix ppk`."""

import os
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from lanefix import notices
from lanefix.cli import arguments
from lanefix.cli.choices import add_choices, add_vehicle, aligned, check_cover, chosen_inputs, coordinates_of
from lanefix.cli.inputs import add_inputs, progress_bar
from lanefix.errors import InputError
from lanefix.formats.atomic import check_output
from lanefix.formats.files import MRK, contents_of
from lanefix.formats.point_tables import check_table_path
from lanefix.formats.solutions import EXTENSIONS
from lanefix.ppk import Locator, Mark, match_photos, ppk, read_marks, write_events, write_geo
from lanefix.ppk.event_files import check_geo, event_facts
from lanefix.ppk.photos import files_in
from lanefix.replay import Dataset, load, save
from lanefix.replay.saving import check_outputs, input_lines


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help=f"write the solutions as {', '.join(EXTENSIONS)}")
    parser.add_argument("--report", metavar="OUT.html", help="write plots, and the cause of each lost fix")
    add = parser.add_argument_group(
        "events", "marks are the rover's TIM-TM2 or RINEX events, or DJI's .MRK"
    ).add_argument
    add("--events", metavar="OUT.csv", help="write a position for each mark, as .csv or .geojson")
    add("--photos", metavar="DIR", help="match these photographs to the marks, and write geo.txt beside them")
    add("--marks", nargs="+", action="extend", default=[], metavar="FILE", help="take the marks from these files")
    add(
        "--camera-offset",
        type=arguments.three_numbers,
        metavar="F,R,D",
        help="from the antenna: metres forward, right, down",
    )
    add("--camera-clock", type=arguments.number, metavar="S", help="the camera's clock less GPS time (default: found)")
    add_choices(parser)
    add_vehicle(parser)


def run(args: Namespace) -> int:
    inputs, coordinates = chosen_inputs(args), coordinates_of(args, args.output, args.report, args.events)
    with notices.collected([]) as warnings:
        beside = [path for path in args.rover if any(content.product == MRK for content in contents_of(path))]
        inputs, files = (
            replace(inputs, rover=[path for path in args.rover if path not in beside]),
            [*args.marks, *beside],
        )
        _check_outputs(args, [*map(str, inputs.paths), *files])
        check_outputs(inputs, args.output, args.report)
        dataset = load(inputs)
        check_cover(coordinates, dataset)
        marks = _marks(args, dataset, files)
        photos = match_photos(args.photos, marks, args.camera_clock) if args.photos else None
    dataset._warnings = warnings
    locator = Locator(marks, args.camera_offset)
    with progress_bar(dataset) as advance:
        results = locator.watch(ppk(dataset, signals=bool(args.report), progress=advance))
        summary = save(results, dataset, args.output, args.report, {"Engine": "ppk, in both directions"}, coordinates)
    facts = summary.last_place(coordinates) if coordinates else {}
    if marks:
        facts["Events"] = event_facts(locator.events) + "; write them with --events" * (not (args.events or photos))
    if args.events:
        write_events(args.events, locator.events, photos, coordinates)
    if photos:
        count = write_geo(args.photos, locator.events, photos, coordinates)
        facts["Photographs"] = f"{count} of {len(files_in(args.photos))} are in {check_geo(args.photos)}"
    print(*summary.lines(), *aligned(facts), *input_lines(dataset), sep="\n")
    return 0


def _check_outputs(args: Namespace, read: list[str]) -> None:
    if args.camera_clock is not None and not args.photos:
        raise InputError("--camera-clock is for matching photographs; name their folder with --photos")
    read = [*read, *map(str, files_in(args.photos))] if args.photos else read
    if args.events:
        check_table_path(args.events)
    named = [*filter(None, (args.output, args.report, args.events, args.photos and check_geo(args.photos)))]
    for at, path in enumerate(named):
        check_output(path, read)
        if os.path.realpath(path) in map(os.path.realpath, named[:at]):
            raise InputError(f"{path}: is named for two outputs")


def _marks(args: Namespace, dataset: Dataset, files: list[str]) -> list[Mark]:
    """Those named, or the rover's own, or else those of a .MRK file among the photographs."""
    marks = read_marks(dataset, files)
    if not marks and args.photos and (beside := files_in(args.photos, [".mrk"])):
        marks = read_marks(dataset, beside)
    if not marks and (args.events or args.photos):
        cause = "has no marks, which are UBX TIM-TM2 or RINEX events; name a DJI .MRK file with --marks"
        raise InputError(f"{dataset.rover_source.name}: {cause}")
    return marks

"""`lanefix crosscheck`."""

import json
from argparse import ArgumentParser, Namespace

from lanefix.cli.choices import add_choices, add_vehicle, aligned, check_cover, chosen_inputs, coordinates_of
from lanefix.cli.inputs import add_inputs, add_runtime, progress
from lanefix.crosscheck import crosscheck, summarise
from lanefix.replay import load
from lanefix.replay.saving import check_outputs, input_lines


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    add_runtime(parser)
    add_choices(parser)
    add_vehicle(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--report", metavar="OUT.html", help="write the replay's report, with the cross-check in it")


def run(args: Namespace) -> int:
    inputs, coordinates = chosen_inputs(args), coordinates_of(args, args.report)
    check_outputs(inputs, None, args.report)
    dataset = load(inputs)
    check_cover(coordinates, dataset)
    verdicts = crosscheck(dataset, runtime=args.runtime, signals=bool(args.report))
    tally = summarise(progress(verdicts, dataset), dataset, args.report, {"Engine": f"firmware, on {args.runtime}"})
    place = tally.last_place(coordinates) if coordinates else {}
    if args.json:
        base = dataset.base_position.as_json() if dataset.has_base else None
        print(json.dumps(tally.as_json() | {"base": base} | ({"last_fix": place} if place else {})))
    else:
        print(*tally.lines(), *aligned(place), *input_lines(dataset), sep="\n")
    return 1 if tally.contradicted else 0

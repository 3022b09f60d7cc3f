"""`lanefix crosscheck`."""

import json
from argparse import ArgumentParser, Namespace

from lanefix.cli.inputs import add_inputs, add_runtime, inputs_of, progress
from lanefix.crosscheck import crosscheck, summarise
from lanefix.replay import load
from lanefix.replay.saving import check_outputs, input_lines


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    add_runtime(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--report", metavar="OUT.html", help="write the replay's report, with the cross-check in it")


def run(args: Namespace) -> int:
    inputs = inputs_of(args)
    check_outputs(inputs, None, args.report)
    dataset = load(inputs)
    verdicts = crosscheck(dataset, runtime=args.runtime, signals=bool(args.report))
    tally = summarise(progress(verdicts, dataset), dataset, args.report, {"Engine": f"firmware, on {args.runtime}"})
    if args.json:
        print(json.dumps(tally.as_json() | {"base": dataset.base_position.as_json()}))
    else:
        print(*tally.lines(), *input_lines(dataset), sep="\n")
    return 1 if tally.contradicted else 0

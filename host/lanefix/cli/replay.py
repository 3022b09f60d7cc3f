"""`lanefix replay`."""

from argparse import ArgumentParser, Namespace

from lanefix.cli.choices import add_choices, add_vehicle, aligned, check_cover, chosen_inputs, coordinates_of
from lanefix.cli.inputs import add_inputs, add_runtime, progress
from lanefix.cli.method import add_method_arguments, method_from
from lanefix.formats.solutions import EXTENSIONS
from lanefix.replay import load, replay, save
from lanefix.replay.running import ENGINES
from lanefix.replay.saving import check_outputs, input_lines


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("--engine", choices=ENGINES, default="firmware", help="the reference is float64 with LAMBDA")
    add_runtime(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help=f"write the solutions as {', '.join(EXTENSIONS)}")
    parser.add_argument("--report", metavar="OUT.html", help="write plots, and the cause of each lost fix")
    parser.add_argument("--trace", metavar="FILE", help="write each update's inputs, tests and decisions as JSON lines")
    add_choices(parser)
    add_vehicle(parser)
    add_method_arguments(parser)


def run(args: Namespace) -> int:
    inputs, coordinates = chosen_inputs(args), coordinates_of(args, args.output, args.report, args.trace)
    check_outputs(inputs, args.output, args.report, args.trace)
    dataset = load(inputs, needs_base=args.engine == "reference")
    check_cover(coordinates, dataset)
    method = method_from(args)
    results = replay(
        dataset, engine=args.engine, runtime=args.runtime, signals=bool(args.report), method=method, trace=args.trace
    )
    facts = {"Engine": f"{args.engine}, on {args.runtime}"}
    summary = save(progress(results, dataset), dataset, args.output, args.report, facts, coordinates)
    place = aligned(summary.last_place(coordinates)) if coordinates else []
    print(*summary.lines(), *place, *input_lines(dataset), sep="\n")
    return 0

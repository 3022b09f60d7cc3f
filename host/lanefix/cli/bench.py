"""`lanefix bench`."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from lanefix.cli.arguments import whole_number
from lanefix.cli.inputs import add_inputs, inputs_of, progress
from lanefix.replay import bench, load
from lanefix.replay.saving import input_lines
from lanefix.runtimes.bundle import KERNEL_CHOICES

_UNITS = {"minstr": ("Instructions", "M"), "ms": ("Time", "ms")}  # the heading and the symbol


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("--runtime", default="qemu", help="qemu counts instructions; a board's serial port gives time")
    parser.add_argument("--epochs", type=whole_number, metavar="N", help="stop after N epochs")
    parser.add_argument(
        "--kernels", choices=KERNEL_CHOICES, default="tuned", help="viper is what a board that is not Arm runs"
    )
    parser.add_argument("--no-heap", action="store_true", help="skip the search for the smallest heap")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(args: Namespace) -> int:
    dataset = load(inputs_of(args))
    cost = bench(
        dataset,
        runtime=args.runtime,
        epochs=args.epochs,
        kernels=args.kernels,
        search_heap=not args.no_heap,
        watch=lambda costs: progress(costs, dataset, args.epochs),
    )
    figures = cost.figures()
    if args.json:
        print(json.dumps(figures | {"base": dataset.base_position.as_json()}, indent=2))
    else:
        print(*input_lines(dataset), *_lines(figures, cost.unit), sep="\n")
    return 0


def _lines(figures: dict[str, Any], unit: str) -> Iterator[str]:
    heading, symbol = _UNITS[unit]
    mean, first, worst = (f"{figures[f'{key}_{unit}']:.2f} {symbol}" for key in ("mean", "first", "max"))
    yield "Epochs        {epochs}, of which {fixed} fixed".format(**figures)
    yield f"{heading:14}{mean} an epoch; {first} in the first; {worst} at worst, in epoch {figures['worst_epoch']}"
    smallest = f"{figures['heap_kb']} KB is the smallest that serves; " if figures["heap_kb"] else ""
    yield f"Heap          {smallest}{figures['live_kb']:.0f} KB at most in use between epochs"
    used, both = ("{median} ({min} to {max})".format(**figures[key]) for key in ("satellites", "two_band_satellites"))
    yield f"Satellites    {used} in use, {both} on two bands"
    yield f"\n{'Stage':10}{'mean, ' + symbol:>10}{'worst, ' + symbol:>10}{'allocated, KB':>15}{'collections':>13}"
    for name, stage in figures["stages"].items():
        yield "{:10}{:10.2f}{:10.2f}{:15.1f}{:13}".format(name, *stage.values())

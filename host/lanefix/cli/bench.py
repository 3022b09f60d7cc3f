"""`lanefix bench`."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from lanefix.cli.inputs import add_inputs, inputs_of, progress, whole_number
from lanefix.replay import bench, load
from lanefix.runtimes.bundle import KERNEL_CHOICES


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("--runtime", choices=["qemu"], default="qemu", help="only QEMU counts instructions")
    parser.add_argument("--epochs", type=whole_number, metavar="N", help="stop after N epochs")
    parser.add_argument(
        "--kernels", choices=KERNEL_CHOICES, default="tuned", help="viper is what a board that is not Arm runs"
    )
    parser.add_argument("--no-heap", action="store_true", help="skip the search for the smallest heap")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(args: Namespace) -> int:
    dataset = load(inputs_of(args))
    figures = bench(
        dataset,
        epochs=args.epochs,
        kernels=args.kernels,
        search_heap=not args.no_heap,
        watch=lambda costs: progress(costs, dataset, args.epochs),
    ).figures()
    print(json.dumps(figures, indent=2) if args.json else "\n".join(_lines(figures)))
    return 0


def _lines(figures: dict[str, Any]) -> Iterator[str]:
    yield "Epochs        {epochs}, of which {fixed} fixed".format(**figures)
    yield (
        "Instructions  {mean_minstr:.2f} M an epoch; {first_minstr:.2f} M in the first; "
        "{max_minstr:.2f} M at worst, in epoch {worst_epoch}"
    ).format(**figures)
    smallest = f"{figures['heap_kb']} KB is the smallest that serves; " if figures["heap_kb"] else ""
    yield f"Heap          {smallest}{figures['live_kb']:.0f} KB at most in use between epochs"
    used, both = ("{median} ({min} to {max})".format(**figures[key]) for key in ("satellites", "two_band_satellites"))
    yield f"Satellites    {used} in use, {both} on two bands"
    yield f"\n{'Stage':10}{'mean, M':>10}{'worst, M':>10}{'allocated, KB':>15}{'collections':>13}"
    row = "{:10}{mean_minstr:10.2f}{max_minstr:10.2f}{mean_allocated_kb:15.1f}{collections:13}"
    for name, stage in figures["stages"].items():
        yield row.format(name, **stage)

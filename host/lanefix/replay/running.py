"""A replay by either engine."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, check_output
from lanefix.formats.solutions.results import EpochResult
from lanefix.replay.choices import placement
from lanefix.replay.dataset import Dataset, Inputs
from lanefix.replay.feeding import feed
from lanefix.replay.headings import with_headings
from lanefix.replay.loading import load
from lanefix.replay.players import play, play_watched
from lanefix.replay.tracing import traced

if TYPE_CHECKING:
    from lanefix.reference.method import Method

ENGINES = ("firmware", "reference")


def replay(
    inputs: Inputs | Dataset,
    *,
    engine: str = "firmware",
    runtime: str = "cpython",
    signals: bool = False,
    audit: bool = False,
    method: "Method | None" = None,
    trace: StrPath | None = None,
) -> Iterator[EpochResult]:
    """One result for each rover epoch, as it is solved. With no base, the firmware gives standalone positions.

    `runtime` is "cpython", "wasm", "qemu" or a board's serial port. `signals` adds what became of each signal, and
    `audit` the firmware's integer problem. `trace` names a file for the inputs, tests and decisions of the firmware's
    updates. `method` is for the reference engine. Bad input raises InputError.
    """
    if engine not in ENGINES:
        raise InputError(f"{engine}: no such engine; there are {' and '.join(ENGINES)}")
    if engine == "reference" and runtime != "cpython":
        raise InputError(f"{runtime}: the reference engine runs only on cpython")
    if engine == "firmware" and method is not None:
        raise InputError("--strategy and its options belong to the reference engine; add --engine reference")
    if engine == "reference" and trace is not None:
        raise InputError(f"{trace}: only the firmware's engine writes a trace; leave out --engine reference")
    dataset = load(inputs, needs_base=engine == "reference")
    if engine == "reference":
        return lowered(_by_reference(dataset, signals, method), dataset)
    if trace is not None:
        check_output(trace, dataset.inputs.paths)
        return lowered(traced(trace, partial(play_watched, feed(dataset), runtime, signals, audit)), dataset)
    return lowered(play(feed(dataset), runtime, signals, audit), dataset)


def lowered(results: Iterator[EpochResult], dataset: Dataset) -> Iterator[EpochResult]:
    """The results for the vehicle's own point and heading."""
    placed = placement(dataset.inputs)
    return (replace(result, solution=placed(result.solution)) for result in results) if placed else results


def _by_reference(dataset: Dataset, signals: bool, method: "Method | None") -> Iterator[EpochResult]:
    from lanefix.reference.datasets import solve_between_antennas, solve_dataset

    results = (EpochResult(one.solution, one.signals() if signals else ()) for one in solve_dataset(dataset, method))
    if dataset.second_source:
        between = (one.solution for one in solve_between_antennas(dataset, method))
        yield from with_headings(results, between, dataset)
    else:
        yield from results  # a generator keeps the dataset, and so any temporary files

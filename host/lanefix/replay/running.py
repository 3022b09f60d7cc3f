"""A replay by either engine."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from lanefix.errors import InputError
from lanefix.replay.dataset import Dataset, Inputs
from lanefix.replay.feeding import feed
from lanefix.replay.loading import load
from lanefix.replay.players import play
from lanefix.replay.results import EpochResult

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
) -> Iterator[EpochResult]:
    """One result for each rover epoch, as it is solved.

    `runtime` is "cpython", "wasm", "qemu" or a board's serial port. `signals` adds what became of each signal, and
    `audit` the firmware's integer problem. `method` is for the reference engine. Bad input raises InputError.
    """
    if engine not in ENGINES:
        raise InputError(f"{engine}: no such engine; there are {' and '.join(ENGINES)}")
    if engine == "reference" and runtime != "cpython":
        raise InputError(f"{runtime}: the reference engine runs only on cpython")
    if engine == "firmware" and method is not None:
        raise InputError("--strategy and its options belong to the reference engine; add --engine reference")
    dataset = load(inputs)
    if engine == "reference":
        return _by_reference(dataset, signals, method)
    return play(feed(dataset), runtime, signals, audit)


def _by_reference(dataset: Dataset, signals: bool, method: "Method | None") -> Iterator[EpochResult]:
    from lanefix.reference.datasets import solve_dataset

    for epoch in solve_dataset(dataset, method):
        yield EpochResult(epoch.solution, epoch.signals() if signals else ())

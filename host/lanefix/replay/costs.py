"""What the firmware costs on the emulated Cortex-M or on a board, from bytes in to NMEA out."""

import math
import statistics
import struct
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from lanefix.errors import InputError, MicroPythonError
from lanefix.formats.solutions.results import EpochResult
from lanefix.replay.dataset import Dataset, Inputs
from lanefix.replay.feeding import Step, feed
from lanefix.replay.loading import load
from lanefix.replay.players import load_agent, play, requests_of
from lanefix.runtimes import MicroPython, start
from lanefix_rover.app.recording import unpack_solution
from lanefix_rover.solution import FIXED, LEFT_OUT, Solution

STAGES = ("decode", "geometry", "screen", "filter", "resolve", "output", "collect")

_REPLY = struct.Struct(f"<i{3 * len(STAGES)}i")
_INSTRUCTIONS_PER_US = 1000  # under -icount shift=0
_TABLES = 1 + 3 / 128  # the collector keeps three bits of the heap for each block of 16 bytes
_WHOLE_HEAP_KB = 1 << 19  # more than any image has
# Kept from the nursery for what lasts: under QEMU, on a board, which also holds its port's agent, and without assembly.
_LASTING_BYTES, _ON_A_BOARD_BYTES, _UNTUNED_BYTES = 284_000, 330_000, 480_000
_SEARCH_STEP_KB = 2
_FIRST_TRIAL_EPOCHS = 12


class StageCost(NamedTuple):
    """What one stage spent in one epoch."""

    time_us: float
    allocated_bytes: int
    collections: int  # those that the heap forced within the stage


@dataclass(frozen=True)
class EpochCost:
    """All the work between one solution and the next, the base's bytes and any collection included."""

    solution: Solution
    stages: dict[str, StageCost]
    live_bytes: int  # in use after the latest collection, bytecode included
    two_band_satellites: int = 0  # counted on CPython, since listing the signals would take from the heap

    @property
    def time_us(self) -> float:
        """Of all the stages, by MicroPython's clock."""
        return sum(stage.time_us for stage in self.stages.values())

    @property
    def instructions(self) -> int:
        """What that time means under QEMU. A board does not count instructions."""
        return round(_INSTRUCTIONS_PER_US * self.time_us)


@dataclass(frozen=True)
class Cost:
    """A run's cost. `heap_kb` is the smallest heap on which it completes, if that was searched for."""

    epochs: Sequence[EpochCost]
    heap_kb: int | None = None
    unit: str = "minstr"  # of a millisecond by MicroPython's clock: a million instructions, or on a board "ms"

    def figures(self) -> dict[str, Any]:
        """The run in numbers, ready for JSON. A `kb` is 1024 bytes."""
        unit, spent = self.unit, [epoch.time_us / 1000 for epoch in self.epochs]
        return {
            "epochs": len(spent),
            "fixed": sum(epoch.solution.quality == FIXED for epoch in self.epochs),
            f"mean_{unit}": round(statistics.fmean(spent), 3),
            f"max_{unit}": round(max(spent), 3),
            "worst_epoch": spent.index(max(spent)) + 1,
            f"first_{unit}": round(spent[0], 3),
            "heap_kb": self.heap_kb,
            "live_kb": round(max(epoch.live_bytes for epoch in self.epochs) / 1024, 1),
            "satellites": _spread([len(epoch.solution.satellites) for epoch in self.epochs]),
            "two_band_satellites": _spread([epoch.two_band_satellites for epoch in self.epochs]),
            "stages": {name: _stage_figures([epoch.stages[name] for epoch in self.epochs], unit) for name in STAGES},
        }


def bench(
    inputs: Inputs | Dataset | Iterable[Step],
    *,
    runtime: str = "qemu",
    epochs: int | None = None,
    kernels: str = "tuned",
    search_heap: bool = True,
    watch: Callable[[Iterator[EpochCost]], Iterable[EpochCost]] = iter,
) -> Cost:
    """Run the first `epochs` epochs, or all, on "qemu" or on the board at a serial port.

    `inputs` may also be the steps of a `feed`. `kernels` is "tuned", "viper" (as on a board that is not Arm) or
    "portable". Under QEMU, the search for the smallest heap runs the data again, a few times. `watch` may wrap each
    pass, to show progress.
    """
    if runtime in ("cpython", "wasm"):
        raise InputError(f"{runtime}: its time and heap say nothing of a board; measure on qemu or a serial port")
    dataset = load(inputs) if isinstance(inputs, Inputs) else inputs
    steps = None if isinstance(dataset, Dataset) else list(dataset)

    def source() -> Iterable[Step]:
        return feed(dataset) if isinstance(dataset, Dataset) else steps or ()

    def run(count: int | None, heap_kb: int = _WHOLE_HEAP_KB) -> Iterable[EpochCost]:
        return watch(islice(measure(source(), kernels, heap_kb, runtime), count))

    counts = map(_on_two_bands, play(source(), signals=True))
    costs = [replace(cost, two_band_satellites=next(counts, 0)) for cost in run(epochs)]
    if not costs:
        raise InputError("the rover's data gave no epoch to measure")
    if runtime != "qemu":
        return Cost(costs, unit="ms")
    return Cost(costs, smallest_heap_kb(run, costs) if search_heap else None)


def measure(
    steps: Iterable[Step], kernels: str = "tuned", heap_kb: int = _WHOLE_HEAP_KB, runtime: str = "qemu"
) -> Iterator[EpochCost]:
    """The cost of each epoch, on the whole heap or on `heap_kb` of it."""
    with start(runtime, kernels) as session:
        shrink_heap(session, heap_kb)
        lasting = _UNTUNED_BYTES if kernels != "tuned" else _LASTING_BYTES if runtime == "qemu" else _ON_A_BOARD_BYTES
        session.run(f"from lanefix_rover.app.heap import Heap\nheap = Heap({lasting})")
        steps = load_agent(session, "bench_agent", "measure", steps)
        session.run("import bench_agent\nbench_agent.heap = heap")
        owed = [0] * (3 * len(STAGES))
        for request in requests_of(steps, math.inf):
            reply = session.call("measure", request)
            live_bytes, *spent = _REPLY.unpack_from(reply)
            owed = [before + now for before, now in zip(owed, spent, strict=True)]
            solutions = list(_solutions_in(reply, _REPLY.size))
            for solution in solutions:  # epochs that end in one step share its cost
                yield EpochCost(solution, _shares(owed, len(solutions)), live_bytes)
            owed = [0] * len(owed) if solutions else owed


def _on_two_bands(result: EpochResult) -> int:
    used = Counter(status.satellite for status in result.signals if status.state != LEFT_OUT)
    return sum(count > 1 for count in used.values())


def _solutions_in(reply: bytes, at: int) -> Iterator[Solution]:
    while at < len(reply):
        end = at + 2 + int.from_bytes(reply[at : at + 2], "little")
        yield unpack_solution(reply[at + 2 : end])
        at = end


def _shares(spent: list[int], count: int) -> dict[str, StageCost]:
    return {
        name: StageCost(time_us / count, allocated // count, -(-collections // count))
        for name, time_us, allocated, collections in zip(STAGES, spent[::3], spent[1::3], spent[2::3], strict=True)
    }


def shrink_heap(session: MicroPython, heap_kb: int) -> None:
    """Fill all but `heap_kb` with one block, before the firmware is loaded."""
    spare = f"gc.mem_free() + gc.mem_alloc() - {int(heap_kb * 1024 / _TABLES)}"
    session.run(f"import gc\ngc.collect()\n_ballast = bytearray(max({spare}, 0))")


def smallest_heap_kb(run: Callable[[int, int], Iterable[EpochCost]], costs: Sequence[EpochCost]) -> int:
    """Search on the opening epochs, then try the whole run. Where that fails, search again up to the failure."""

    def completed(count: int, heap_kb: int) -> int:
        done = 0
        try:
            for cost in run(count, heap_kb):
                if cost.solution.ecef_01mm != costs[done].solution.ecef_01mm:
                    break  # it survived by giving something up
                done += 1
        except MicroPythonError as error:
            if "MemoryError" not in str(error):
                raise
        return done

    too_small_kb = int(max(cost.live_bytes for cost in costs) * _TABLES / 1024) - _SEARCH_STEP_KB
    count, stride_kb = min(_FIRST_TRIAL_EPOCHS, len(costs)), 8 * _SEARCH_STEP_KB
    while True:
        while completed(count, too_small_kb + stride_kb) < count:
            too_small_kb += stride_kb
            stride_kb *= 2
        while stride_kb > _SEARCH_STEP_KB:
            stride_kb //= 2
            too_small_kb += stride_kb if completed(count, too_small_kb + stride_kb) < count else 0
        enough_kb = too_small_kb + stride_kb
        if count == len(costs) or (done := completed(len(costs), enough_kb)) == len(costs):
            return enough_kb
        too_small_kb, count = enough_kb, done + 1


def _spread(counts: list[int]) -> dict[str, float]:
    return {"min": min(counts), "median": statistics.median_low(counts), "max": max(counts)}


def _stage_figures(costs: list[StageCost], unit: str) -> dict[str, float]:
    return {
        f"mean_{unit}": round(statistics.fmean(cost.time_us for cost in costs) / 1000, 3),
        f"max_{unit}": round(max(cost.time_us for cost in costs) / 1000, 3),
        "mean_allocated_kb": round(statistics.fmean(cost.allocated_bytes for cost in costs) / 1024, 1),
        "collections": sum(cost.collections for cost in costs),
    }

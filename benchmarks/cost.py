"""What the rover costs, on the emulated chips and on this computer, beside each target. `make bench` runs it.

python -m benchmarks.cost [SECTION ...] [--epochs N] [--no-heap] [--write]
"""

import argparse
import math
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice, tee
from unittest.mock import patch

import numpy as np

from benchmarks import chip, cost_page, host_time
from benchmarks.sets import DATA, inputs_of_set
from benchmarks.targets import Figure, print_figures
from lanefix.errors import InputError, MicroPythonError
from lanefix.replay import Cost, Inputs, bench, feed, load
from lanefix.replay.costs import measure
from lanefix.replay.feeding import Step
from lanefix.simulate import Scenario, Simulation
from lanefix.simulate.scenario import ROVER_FORMATS
from lanefix_rover.app.steps import RECEIVER
from lanefix_rover.solution import FIXED

_MEAN_MINSTR, _WORST_MINSTR, _HEAP_KB, _IONOSPHERE_MINSTR = 15, 45, 320, 20
_SHANGHAI_MINSTR, _CRAMPED_FACTOR = 7, 1.5
_OPENING_EPOCHS = 120
_RAWX = b"\xb5\x62\x02\x15"
_SKIES = (8, 12, 16, 20, 24, 30, 40, 50)
_KERNELS = {"tuned": "Arm assembly and viper", "viper": "viper only, as on a board that is not Arm (large heap)"}


@dataclass(frozen=True)
class Limits:
    """How much of the work to do."""

    epochs: int | None
    search_heap: bool
    write: bool  # into the docs


@cache
def _cost_of_set(name: str, epochs: int | None, search_heap: bool = False) -> Cost:
    return bench(inputs_of_set(name), epochs=epochs, search_heap=search_heap)


def _budget(name: str, cost: Cost, mean: float = _MEAN_MINSTR, worst: float | None = _WORST_MINSTR) -> Iterator[Figure]:
    figures = cost.figures()
    name = f"{name}, {figures['epochs']} epochs"
    yield Figure(f"{name}: fixed", figures["fixed"], "epochs")
    yield Figure(f"{name}: mean", figures["mean_minstr"], "M instructions", at_most=mean)
    yield Figure(f"{name}: worst", figures["max_minstr"], "M instructions", at_most=worst)
    yield Figure(f"{name}: satellites in use, median", figures["satellites"]["median"])
    yield Figure(f"{name}: heap in use between epochs", figures["live_kb"], "KB")
    if cost.heap_kb:
        yield Figure(f"{name}: smallest heap", cost.heap_kb, "KB", at_most=_HEAP_KB)


def _mean(name: str, inputs: Inputs | Iterable[Step], epochs: int | None, kernels: str) -> Figure:
    """Without the Arm assembly the rover needs more heap, so it gets the larger image if one is named."""
    large = os.environ.get("LANEFIX_QEMU_LARGE_IMAGE") if kernels != "tuned" else None
    name += ", large heap" if large else ""
    try:
        with patch.dict(os.environ, {"LANEFIX_QEMU_IMAGE": large} if large else {}):
            figures = bench(inputs, epochs=epochs, kernels=kernels, search_heap=False).figures()
    except MicroPythonError as error:
        return Figure(f"{name}: failed", math.nan, str(error).splitlines()[-1])
    unit = f"M instructions; {figures['satellites']['median']} satellites in use"
    return Figure(f"{name}, {figures['epochs']} epochs: mean", figures["mean_minstr"], unit)


def shanghai(limits: Limits) -> Iterator[Figure]:
    """A low-cost L1/L5 rover at 1 Hz."""
    whole = _cost_of_set("l1l5-shanghai-a", limits.epochs, limits.search_heap)
    if len(whole.epochs) > _OPENING_EPOCHS:
        yield from _budget("l1l5-shanghai-a", Cost(whole.epochs[:_OPENING_EPOCHS]))
    yield from _budget("l1l5-shanghai-a", whole, _SHANGHAI_MINSTR)
    cramped = Cost(list(islice(measure(feed(load(inputs_of_set("l1l5-shanghai-a"))), heap_kb=_HEAP_KB), limits.epochs)))
    mean, most = cramped.figures()["mean_minstr"], round(_CRAMPED_FACTOR * whole.figures()["mean_minstr"], 2)
    yield Figure(f"the same in a heap of {_HEAP_KB} KB: mean", mean, "M instructions", at_most=most)
    fixed = [epoch for epoch in whole.epochs if epoch.solution.quality == FIXED] or whole.epochs
    yield Figure("fewest satellites in a fix", min(len(epoch.solution.satellites) for epoch in fixed), at_least=20)
    yield Figure("fewest on two bands in a fix", min(epoch.two_band_satellites for epoch in fixed), at_least=15)
    thin = sum(len(epoch.solution.satellites) < 20 or epoch.two_band_satellites < 15 for epoch in fixed)
    yield Figure("fixes below either of those", thin, "epochs")
    for name, stage in whole.figures()["stages"].items():
        unit = "M instructions; {mean_allocated_kb} KB allocated; {collections} collections".format(**stage)
        yield Figure(f"stage {name}", stage["mean_minstr"], unit)


def twins(limits: Limits) -> Iterator[Figure]:
    """The same data without the Arm assembly, and without any machine code."""
    for kernels in ("viper", "portable"):
        yield _mean(f"{kernels} kernels", inputs_of_set("l1l5-shanghai-a"), min(limits.epochs or 30, 30), kernels)


def fast(limits: Limits) -> Iterator[Figure]:
    """A simulated 10 Hz UBX rover at 30 m/s, with a 1 Hz base and 24 satellites."""
    simulation = Simulation(Scenario(duration_s=60, rover_hz=10, motion="drive", speed_mps=30, satellites=24))
    epochs = bench(simulation.steps(), epochs=limits.epochs and 10 * limits.epochs, search_heap=False).epochs
    per_second = statistics.fmean(epoch.instructions for epoch in epochs) * simulation.scenario.rover_hz / 1e6
    yield Figure(f"simulated, 10 Hz, {len(epochs)} epochs: mean", per_second, "M instructions a second", at_most=70)
    between = [epoch.solution for epoch in epochs if simulation.epoch_of(epoch.solution) % 10]
    errors_mm = 1000 * np.array([simulation.error_enu_m(one) for one in between if one.quality == FIXED])
    yield Figure("epochs between base epochs that are fixed", 100 * len(errors_mm) / len(between), "%")
    if len(errors_mm):
        lengths_mm = np.linalg.norm(errors_mm, axis=1)
        yield Figure("their error in three dimensions: RMS", float(np.sqrt(np.mean(lengths_mm**2))), "mm", at_most=20)
        yield Figure("their error in three dimensions: worst", float(lengths_mm.max()), "mm", at_most=20)
        yield Figure("their horizontal error: worst", float(np.hypot(*errors_mm.T[:2]).max()), "mm", at_most=20)


def crowded(limits: Limits) -> Iterator[Figure]:
    """More satellites than channels."""
    yield from _budget("stromlo-weekroll-70m", _cost_of_set("stromlo-weekroll-70m", limits.epochs, limits.search_heap))
    for protocol in ROVER_FORMATS:
        steps = _without_backlog(Simulation(Scenario(satellites=50, rover_format=protocol)).steps())
        cost = bench(steps, epochs=limits.epochs, search_heap=limits.search_heap)
        yield from _budget(f"simulated sky of 50, {protocol}", cost)
    first = bench(Simulation(Scenario(satellites=50)).steps(), epochs=1, search_heap=False).figures()["first_minstr"]
    yield Figure("ubx, first epoch with the navigation words of the 30 s before it", first, "M instructions")


def _without_backlog(steps: Iterator[Step]) -> Iterator[Step]:
    """The simulator sends 30 s of navigation words at once before its first UBX epoch, as no receiver does."""
    for kind, payload in steps:
        yield kind, payload[max(payload.find(_RAWX), 0) :] if kind == RECEIVER else payload
        if kind == RECEIVER:
            break
    yield from steps


def ionosphere(limits: Limits) -> Iterator[Figure]:
    """Baselines long enough for ionosphere states."""
    for name in ("sept-static-5km", "netherlands-35km"):
        yield from _budget(name, _cost_of_set(name, limits.epochs), _IONOSPHERE_MINSTR, None)


def day(limits: Limits) -> Iterator[Figure]:
    """The heap in use between epochs through 24 hours. It follows the satellites in view, so peaks are compared."""
    live_kb = [epoch.live_bytes / 1024 for epoch in _cost_of_set("netherlands-35km", limits.epochs).epochs]
    peaks_kb = [float(quarter.max()) for quarter in np.array_split(live_kb, 4)]
    for quarter, peak_kb in enumerate(peaks_kb, 1):
        yield Figure(f"netherlands-35km, quarter {quarter} of {len(live_kb)} epochs: peak in use", peak_kb, "KB")
    yield Figure("growth from the first half to the second", max(peaks_kb[2:]) - max(peaks_kb[:2]), "KB", at_most=1)


def satellites(limits: Limits) -> Iterator[Figure]:
    """Cost against satellites in view, simulated on two bands at 1 km."""
    means: dict[str, list[float]] = {}
    for kernels, label in _KERNELS.items():
        for count in _SKIES:
            steps = Simulation(Scenario(duration_s=60, satellites=count, rover_format="rtcm3")).steps()
            figure = _mean(f"{count} in view, {kernels} kernels", steps, limits.epochs, kernels)
            means.setdefault(label, []).append(figure.value)
            yield figure
    if limits.write:
        cost_page.draw(_SKIES, means, _MEAN_MINSTR)


def pace(limits: Limits) -> Iterator[Figure]:
    """Load, latency and accuracy of the whole application on the emulated Pico 2; the worst of three seeds."""
    return chip.pace()


def strain(limits: Limits) -> Iterator[Figure]:
    """The emulated Pico 2 when a recording starts, when it cannot keep up, and on a long drive."""
    return chip.strain()


def memory(limits: Limits) -> Iterator[Figure]:
    """The free heap of the emulated Pico 2 W, while it records and answers its console."""
    return chip.memory()


def heading(limits: Limits) -> Iterator[Figure]:
    """Position and heading together on the emulated Pico 2; the worst of three seeds."""
    return chip.heading()


def hour(limits: Limits) -> Iterator[Figure]:
    """The same through an hour, which takes a while."""
    return chip.hour()


def host(limits: Limits) -> Iterator[Figure]:
    """CPU time and memory of `lanefix replay` on this computer, beside RTKLIB's rnx2rtkp."""
    return host_time.figures()


def fixes(limits: Limits) -> Iterator[Figure]:
    """The share of right and wrong fixes on every set, by the scorer that comes with the sets."""
    for options in ([], ["--restart"]):
        done = subprocess.run([sys.executable, DATA.parent / "tools" / "score", *options])
        yield Figure(f"exit status of score {' '.join(options)}", done.returncode, at_most=0)


_SECTIONS: dict[str, Callable[[Limits], Iterator[Figure]]] = {
    one.__name__: one
    for one in (
        *(pace, strain, memory, hour, heading),
        *(shanghai, twins, fast, crowded, ionosphere, day, satellites, host, fixes),
    )
}


def main() -> int:
    """Print each section's figures. Returns 1 if a target is missed, and 2 if a section could not run."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(_SECTIONS))
    parser.add_argument("--epochs", type=int, metavar="N", help="stop each run under QEMU after N epochs")
    parser.add_argument("--no-heap", action="store_true", help="skip the searches for the smallest heap")
    parser.add_argument("--write", action="store_true", help="put the figures and the plot into docs/figures/cost.md")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(_SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    status = 0
    for name in args.sections or _SECTIONS:
        print(f"\n{name}: {_SECTIONS[name].__doc__}", flush=True)
        try:
            printed, kept = tee(_SECTIONS[name](Limits(args.epochs, not args.no_heap, args.write)))
            status = max(status, print_figures(printed))
            if args.write:
                cost_page.write(name, list(kept))
        except (InputError, MicroPythonError) as error:
            print(f"  not run: {error}")
            status = 2
    return status


if __name__ == "__main__":
    sys.exit(main())

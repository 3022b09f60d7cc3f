"""A simulated drive of 20 km at 30 m/s, with turns and slips: `python -m benchmarks.drive [RUNTIME] [SEED...]`."""

import dataclasses
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import rtklib
from benchmarks.targets import Figure, print_figures
from lanefix.simulate import Scenario, Simulation, run
from lanefix.simulate.scoring import WRONG_ACROSS_M, WRONG_UP_M

DRIVE = Scenario(duration_s=667, motion="drive", speed_mps=30, slips_per_minute=4)


def figures(scenario: Scenario, runtime: str, folder: Path) -> Iterator[Figure]:
    """The firmware on the streams, and RTKLIB on the files."""
    score = run(scenario, runtime)
    yield Figure(f"firmware on {runtime}: fixed", 100 * score.fixed / score.epochs, "%", at_least=99)
    yield Figure("wrong fixes", score.wrong, at_most=0)
    for axis, error_m in zip(("east", "north", "up"), score.rms_enu_m or (), strict=False):
        yield Figure(f"RMS error {axis}", 1000 * error_m, "mm")
    yield from _rtklib_figures("RTKLIB", scenario, folder)
    yield from _rtklib_figures("RTKLIB with no ionosphere", dataclasses.replace(scenario, ionosphere_ppm=0), folder)


def _rtklib_figures(name: str, scenario: Scenario, folder: Path) -> Iterator[Figure]:
    """Each epoch is resolved alone, since one unflagged slip that RTKLIB misses spoils the rest of its run."""
    simulation = Simulation(scenario)
    errors_m = rtklib.errors_m(simulation, folder, "-i")
    right = (np.hypot(*errors_m[:, :2].T) <= WRONG_ACROSS_M) & (np.abs(errors_m[:, 2]) <= WRONG_UP_M)
    yield Figure(f"{name}: fixed and right", 100 * right.sum() / len(simulation.rover.time_ns), "%")
    yield Figure("wrong fixes", int((~right).sum()))
    for axis, column_m in zip(("east", "north", "up"), errors_m[right].T, strict=True):
        yield Figure(f"RMS error {axis}", 1000 * float(np.sqrt(np.mean(column_m**2))), "mm")


def main(runtime: str = "cpython", *seeds: str) -> int:
    """Print the figures of each seed, by default of 1, 2 and 3."""
    status = 0
    with tempfile.TemporaryDirectory() as scratch:
        for seed in map(int, seeds or (1, 2, 3)):
            print(f"seed {seed}")
            status |= print_figures(figures(dataclasses.replace(DRIVE, seed=seed), runtime, Path(scratch)))
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

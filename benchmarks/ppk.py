"""`lanefix ppk` beside the rover: fixes, a slow base, a camera's events, hard skies, time and memory."""

import argparse
import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks import ppk_time
from benchmarks.decoded import decode, listing, time_ms
from benchmarks.gaps import is_whole
from benchmarks.ppk_flights import flight_errors_m, hard_skies, scored
from benchmarks.scoring import Score, Tally, percent, pooled
from benchmarks.sets import inputs_of_set
from benchmarks.study import arguments, for_each_set, publish
from benchmarks.targets import Figure, print_figures
from lanefix.convert import convert
from lanefix.crosscheck.acceptance import whole_cycle_score
from lanefix.gnss.geometry import enu_axes
from lanefix.ppk import ppk
from lanefix.ppk.base import interpolated_differences
from lanefix.replay import columns, load, replay
from lanefix.simulate import Scenario
from lanefix_rover.solution import FIXED

PARTS = ("sets", "slow", "flight", "skies", "time", "day")

_SKY_SEEDS, _FLIGHT_SEEDS = range(1000, 1100), range(1, 7)


class Found(NamedTuple):
    """On one set."""

    ours: Tally
    rovers: Tally
    rms_mm: tuple[float, float]
    left: int  # epochs that the rover does not fix
    gained: int  # of those, the ones that ppk fixes
    shown: int  # and of those, the ones that are right by the truth or, in its gaps, have whole cycles
    wrong: list[list[str]]  # a row for each fix that the truth calls wrong


def _study(name: str) -> Found:
    run, dataset = decode(name), load(inputs_of_set(name))
    solutions = [result.solution for result in ppk(dataset)]
    ours, rovers = Score(run, solutions), Score(run, [result.solution for result in replay(dataset)])
    was_fixed = np.isin(np.round(ours.time_s, 1), np.round(rovers.time_s[rovers.fixed], 1))
    pair = dataset.receivers
    epochs = [one for part in pair.stretches() for one in interpolated_differences(part, pair.orbits, pair.selection)]
    ecef_m, gained = np.array([one.ecef_01mm for one in solutions]) / 1e4, np.flatnonzero(ours.fixed & ~was_fixed)
    in_gaps = [at for at in gained if np.isnan(ours.up_m[at])]
    whole = sum(is_whole(epochs[at], ecef_m[at], math.dist(ecef_m[at], dataset.base_ecef_m)) for at in in_gaps)
    wrong = []
    for at in np.flatnonzero(ours.wrong):
        truth_m = run.truth(np.array([time_ms(solutions[at]) / 1000]))[0]
        scores = (f"{round(whole_cycle_score(epochs[at], place_m))}" for place_m in (ecef_m[at], truth_m))
        wrong.append([name, str(at), f"{ours.across_m[at]:.2f}", f"{ours.up_m[at]:.2f}", *scores])
    shown = whole + int(ours.right[gained].sum())
    return Found(ours.tally, rovers.tally, ours.rms_mm(), int((~was_fixed).sum()), len(gained), shown, wrong)


def on_sets(names: Sequence[str], jobs: int, write: bool) -> Iterator[Figure]:
    """The recorded sets."""
    found, rows = for_each_set(_study, names, jobs), []
    moving = [one for name, one in found.items() if "truth_track" in listing()[name]]
    for name, one in found.items():
        rest = (
            ["", "", str(one.left), str(one.gained), str(one.shown)]
            if one in moving
            else [*(f"{mm:.1f}" for mm in one.rms_mm), "", "", ""]
        )
        rows.append([name, f"{one.rovers.right_percent:.1f}", *one.ours.cells(), *rest])
    ours, rovers = pooled(one.ours for one in found.values()), pooled(one.rovers for one in found.values())
    left, gained, shown = np.sum([(one.left, one.gained, one.shown) for one in moving] or [(0, 0, 0)], axis=0).tolist()
    rows.append(["**Pooled**", f"{rovers.right_percent:.1f}", *ours.cells(), "", "", *map(str, (left, gained, shown))])
    heads = ["Set", "Rover, right, %", "Right, %", "Wrong", "Across, mm", "Up, mm", "Left float", "Fixed", "Shown"]
    publish("ppk", heads, rows, write)
    heads = ["Set", "Epoch", "Across, m", "Up, m", "Score at the fix", "At the truth"]
    publish("ppk wrong", heads, [row for one in found.values() for row in one.wrong], write)
    wrong = sum(len(one.wrong) for one in found.values())
    yield Figure("wrong fixes, pooled, in each 10,000", 100 * percent(wrong, ours.fixes), at_most=1)
    yield Figure(
        "wrong fixes on the worst set", max(one.ours.wrong_percent for one in found.values()), "%", at_most=0.1
    )
    yield Figure(
        "fixes beyond the rover's, on the worst set",
        min(one.ours.fixes - one.rovers.fixes for one in found.values()),
        at_least=0,
    )
    yield Figure("the rover's float epochs that are shown fixed", percent(shown, left), "%", at_least=50)


def with_slow_base(write: bool) -> Iterator[Figure]:
    """mosaic-drive-5km with a base epoch each 30 s, against the same engine with all of them."""
    inputs, rows = inputs_of_set("mosaic-drive-5km"), []
    with TemporaryDirectory() as folder:
        convert(inputs.base, thin := Path(folder, "base.obs"), interval_s=30)
        for engine in (replay, ppk):
            full, slow = (columns(engine(one)) for one in (inputs, replace(inputs, base=thin)))
            fixed = (full["quality"] == "fixed") & (slow["quality"] == "fixed")
            full_m, slow_m = (
                np.column_stack([one[axis][fixed] for axis in ("x_m", "y_m", "z_m")]) for one in (full, slow)
            )
            east, north, up = 1000 * np.sqrt(np.mean(((slow_m - full_m) @ enu_axes(full_m[0]).T) ** 2, axis=0))
            rows.append([engine.__name__, f"{100 * fixed.mean():.1f}", f"{math.hypot(east, north):.1f}", f"{up:.1f}"])
    publish("ppk slow base", ["Command", "Fixed, %", "Across, mm", "Up, mm"], rows, write)
    yield Figure("fixed with a 30 s base", float(rows[-1][1]), "%", at_least=99)
    yield Figure("across from the full base's run, RMS", float(rows[-1][2]), "mm", at_most=8)


def on_flights(jobs: int) -> Iterator[Figure]:
    """Simulated, at 15 m/s and 5 Hz, in turns of up to 8 m/s²."""
    with Pool(jobs) as pool:
        errors_mm = 1000 * np.concatenate(pool.map(flight_errors_m, _FLIGHT_SEEDS))
    yield Figure(f"the worst of {len(errors_mm)} events", errors_mm.max(), "mm", at_most=20)
    yield Figure("their RMS", math.sqrt(np.mean(errors_mm**2)), "mm")


def _under(case: tuple[str, Scenario]) -> tuple[str, Tally, Tally, int]:
    ours = scored(case[1])
    return case[0], scored(case[1], replay).tally, ours.tally, int((~ours.is_protected(FIXED)).sum())


def under_hard_skies(jobs: int, write: bool) -> Iterator[Figure]:
    """Simulated."""
    found: dict[str, list[tuple[Tally, Tally, int]]] = defaultdict(list)
    with Pool(jobs) as pool:
        for name, rovers, ours, past in pool.imap(_under, [case for seed in _SKY_SEEDS for case in hard_skies(seed)]):
            found[name].append((rovers, ours, past))
    rows = [
        [
            name,
            *pooled(one[0] for one in runs).cells(),
            *pooled(one[1] for one in runs).cells(),
            str(sum(one[2] for one in runs)),
        ]
        for name, runs in found.items()
    ]
    publish("ppk skies", ["Sky", "Rover, right, %", "Wrong", "Right, %", "Wrong", "Past the level"], rows, write)
    total = pooled(one[1] for runs in found.values() for one in runs)
    yield Figure("wrong fixes under hard skies, in each 10,000", 100 * total.wrong_percent, at_most=1)


def timed(parts: Sequence[str]) -> Iterator[Figure]:
    """Each program runs alone."""
    with TemporaryDirectory() as folder:
        if "time" in parts:
            theirs, day, tenth = ppk_time.on_hawaii(Path(folder))
            yield Figure(
                f"hawaii-20km: {day.seconds:.1f} s over rnx2rtkp's {theirs.seconds:.1f} s",
                day.seconds / theirs.seconds,
                at_most=5,
            )
            yield Figure("the same over its first tenth", day.seconds / tenth.seconds, at_most=11)
        if "day" in parts:
            tenth, day = (ppk_time.on_simulation(Path(folder), ppk_time.DAY_S // part) for part in (10, 1))
            yield Figure(
                f"a simulated day at 1 Hz: {day.seconds:.0f} s over a tenth's {tenth.seconds:.0f} s",
                day.seconds / tenth.seconds,
                at_most=11,
            )
            yield Figure("its peak memory", day.peak_mb, "MB", at_most=1000)


def main(words: Sequence[str] | None = None) -> int:
    """Print the tables, and the figures that have targets. Returns 1 if one is missed."""
    args = arguments(argparse.ArgumentParser(description=__doc__), words, PARTS)
    parts = {
        "sets": on_sets(args.sets, args.jobs, args.write),
        "slow": with_slow_base(args.write),
        "flight": on_flights(args.jobs),
        "skies": under_hard_skies(args.jobs, args.write),
    }
    return print_figures([*(one for part in args.only for one in parts.get(part, ())), *timed(args.only)])


if __name__ == "__main__":
    sys.exit(main())

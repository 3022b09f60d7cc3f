"""Whether the fixes in the gaps of a moving set's truth are confirmed by the cross-check, or have whole cycles."""

import argparse
import math
import sys
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import i0e

from benchmarks.decoded import Run, decode, time_ms
from benchmarks.scoring import Score, percent
from benchmarks.sets import inputs_of_set
from benchmarks.study import arguments, for_each_set, publish
from benchmarks.targets import Figure, print_figures
from lanefix.crosscheck.acceptance import fixable, left_m
from lanefix.crosscheck.running import judge
from lanefix.crosscheck.verdicts import Outcome, Verdict
from lanefix.formats.coordinates import Vector
from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import DifferencedEpoch
from lanefix.gnss.weights import phase_variance_m2
from lanefix.reference.datasets import solve_dataset
from lanefix.replay import load, replay

# The least share of epochs, in per cent, that are to be shown right: in one run, and with restarts.
AIMS = {"m8p-walk": (40, None), "mosaic-drive-14km": (60, 50), "lg69t-walk": (80, 73)}

_LEAST_ODDS = math.log(100)  # on whole cycles, against phases that lie anywhere
_ATMOSPHERE_SHARE = 1e-6  # of the baseline, in each phase's sigma
_REFLECTED_SHARE = 0.25  # of the phases in a gap of the truth, which may lie anywhere in their cycle
_NEAR_M, _WRONG_M = 0.06, 0.2
_GRID_M = np.array([at for at in product(np.arange(-10, 11) * 0.04, repeat=3) if math.hypot(*at) < 0.41])
_ASIDE_M = 0.5  # by which a fix is moved, to see how often a wrong position would pass
_SAME_MS = 50


class Gaps(NamedTuple):
    """Counts of one run's epochs."""

    epochs: int
    right: int  # by the truth
    in_gaps: int
    shown: int  # of those, by the cross-check or by whole cycles
    contradicted: int
    whole_aside: int


def is_whole(epoch: DifferencedEpoch, ecef_m: Floats, baseline_m: float) -> bool:
    """Whether the phases are whole cycles here, beyond chance, and more nearly so than at any wrong place nearby.

    This is the ambiguity function (Counselman and Gourevitch 1981), which has no memory and no integers of its own.
    """
    rows = fixable(epoch.rows)
    if not len(rows):
        return False
    variances_m2 = phase_variance_m2(rows, epoch.age_s or 0.0) + (_ATMOSPHERE_SHARE * baseline_m) ** 2
    sharpness = rows.wavelength_m**2 / (4 * np.pi**2 * variances_m2)  # of a von Mises distribution
    turns = np.exp(2j * np.pi * (left_m(epoch, rows, ecef_m) - _GRID_M @ rows.gradient.T) / rows.wavelength_m)
    members = rows.group[:, None] == np.unique(rows.group)
    common = (turns * sharpness) @ members @ members.T
    log_density = sharpness * ((turns * common.conj()).real / abs(common) - 1) - np.log(i0e(sharpness))
    odds = np.log(_REFLECTED_SHARE + (1 - _REFLECTED_SHARE) * np.exp(log_density))
    best = np.log(_REFLECTED_SHARE + (1 - _REFLECTED_SHARE) / i0e(sharpness))
    scores = odds.sum(axis=1) - (members * best[:, None]).max(axis=0).sum()  # one phase of each group fits anywhere
    near = scores[np.linalg.norm(_GRID_M, axis=1) < _NEAR_M].max()
    return bool(near > max(_LEAST_ODDS, scores[np.linalg.norm(_GRID_M, axis=1) > _WRONG_M].max()))


def count(run: Run, verdicts: Sequence[Verdict], differenced: Sequence[DifferencedEpoch], base_m: Vector) -> Gaps:
    """Count a run's fixes."""
    solutions = [one.result.solution for one in verdicts]
    score, random = Score(run, solutions), np.random.default_rng(1)
    times_ms = np.array([epoch.rover.time_ns // 1_000_000 for epoch in differenced])
    in_gaps, shown, whole_aside = np.flatnonzero(score.fixed & np.isnan(score.up_m)).tolist(), 0, 0
    for index in in_gaps:
        late_ms, outcome = abs(times_ms - time_ms(solutions[index])), verdicts[index].outcome
        if late_ms.min() < _SAME_MS and outcome != Outcome.CONTRADICTED:
            epoch, ecef_m = differenced[int(late_ms.argmin())], np.array(solutions[index].ecef_01mm) / 1e4
            way, baseline_m = random.standard_normal(3), math.dist(ecef_m, base_m)
            shown += outcome == Outcome.CONFIRMED or is_whole(epoch, ecef_m, baseline_m)
            whole_aside += is_whole(epoch, ecef_m + way * _ASIDE_M / np.linalg.norm(way), baseline_m)
    contradicted = sum(verdicts[index].outcome == Outcome.CONTRADICTED for index in in_gaps)
    return Gaps(len(solutions), int(score.right.sum()), len(in_gaps), shown, contradicted, whole_aside)


def _study(name: str) -> list[Gaps]:
    run, dataset, found = decode(name), load(inputs_of_set(name)), []
    reference = list(solve_dataset(dataset))
    differenced = [one.differenced for one in reference if len(one.differenced.rows)]
    for restart in (False, True):
        verdicts = list(judge(replay(inputs_of_set(name, restart), audit=True), reference))
        found.append(count(run, verdicts, differenced, dataset.base_ecef_m))
    return found


def main(words: Sequence[str] | None = None) -> int:
    """Print the table, then the figures that have targets. Returns 1 if one is missed."""
    args = arguments(argparse.ArgumentParser(description=__doc__), words)
    names = [name for name in args.sets if name in AIMS]
    rows, figures = [], []
    for name, both in (for_each_set(_study, names, args.jobs) if names else {}).items():
        for mode, found, aim in zip(("one run", "restarts"), both, AIMS[name], strict=True):
            shown = percent(found.right + found.shown, found.epochs)
            rows.append([f"{name}, {mode}", *map(str, found[1:]), f"{shown:.1f}"])
            figures.append(Figure(f"{name}, {mode}: shown right", shown, "%", at_least=aim))
    heads = ["Set", "Right by the truth", "Fixes in its gaps", "Shown", "Contradicted", "Aside", "Right, %"]
    publish("gaps", heads, rows, args.write)
    return print_figures(figures)


if __name__ == "__main__":
    sys.exit(main())

"""Whether what a solution says of itself is true: its quality on old corrections, its sigma, its protection level."""

import argparse
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks import alterations
from benchmarks.decoded import BASE, Run, decode, listing, solve
from benchmarks.scoring import Score, percent
from benchmarks.study import arguments, for_each_set, publish
from benchmarks.targets import Figure, print_figures
from lanefix.formats.solutions.points import QUALITY_NAMES
from lanefix.gnss.arrays import Ints
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, SINGLE

PARTS = ("age", "sigma")
_SILENT_S, _EVERY_S = 60, 180
_BANDS_S = (0, 10, 20, 30, 45, 60)  # each band ends with its age
_OPEN_SKY_1HZ = ("sept-static-5km", "mosaic-drive-5km", "l1l5-shanghai-a", "stromlo-weekroll-70m", "calgary-drive")
_COARSE_TRUTH_M = 0.1  # one that is no better says nothing of a protection level
_LEAST_EPOCHS = 20  # fewer cannot show a share of 95%


class Scores(NamedTuple):
    """One set's runs. Those that were not asked for, or that it is too short for, are None."""

    plain: Score
    restarted: Score | None
    alone: Score | None  # with no base
    silenced: Score | None


def measure(parts: Sequence[str], run: Run) -> Scores:
    """Solve a set in every way that these parts need."""
    plain = Score(run, solve(run))
    known = replace(run, antenna_m=plain.antenna_m)
    alone = replace(known, events=[event for event in run.events if event[0] != BASE])
    return Scores(
        plain,
        Score(run, solve(run.restarting())) if "sigma" in parts and run.restart_s else None,
        Score(alone, solve(alone)) if "sigma" in parts else None,
        Score(known, solve(alterations.silenced(run, _SILENT_S, _EVERY_S))) if "age" in parts else None,
    )


def truth_error_m(name: str) -> float:
    """What a set's description says that its truth is good to, or 0."""
    found = re.search(r"(?:good|rounded) to (?:about )?([\d.]+) (c?)m", listing()[name]["truth_from"])
    return float(found[1]) / (100 if found[2] else 1) if found else 0.0


def ageing(found: dict[str, Scores], write: bool) -> Iterator[Figure]:
    """Fixes and wrong fixes in each band of age, with the base silent for a minute in every three."""
    rows, totals, worst = [], np.zeros((len(_BANDS_S), 3), int), 0.0
    for name, scores in found.items():
        assert scores.silenced
        score, counts = scores.silenced, np.zeros_like(totals)
        band = np.searchsorted(_BANDS_S, np.round(score.age_s))
        for at in range(len(_BANDS_S)):
            counts[at] = [np.sum(flags & (band == at)) for flags in (band >= 0, score.fixed, score.wrong)]
        totals += counts
        worst = max(worst, *(percent(wrong, max(fixes, 1)) for _, fixes, wrong in counts))
        rows.append([name, *map(_age_cell, counts)])
        if name in _OPEN_SKY_1HZ:
            were_fixed = scores.plain.fixed & (band == 1)
            kept = percent(np.sum(score.fixed & were_fixed), np.sum(were_fixed)) if were_fixed.any() else 100
            yield Figure(f"{name}: fixes kept at 1 to 10 s of age", kept, "%", at_least=99)
    heads = [f"{low + 1} to {high} s" for low, high in zip(_BANDS_S, _BANDS_S[1:], strict=False)]
    publish("age, by set", ["Set", "Fresh", *heads], rows, write=False)
    publish("age", ["Set", "Fresh", *heads], [["**Pooled**", *map(_age_cell, totals)]], write)
    yield Figure("wrong fixes in the worst band of the worst set", worst, "%", at_most=0.1)


def _age_cell(counts: Ints) -> str:
    epochs, fixes, wrong = counts
    return f"{percent(fixes, epochs):.0f} ({wrong})" if epochs else ""


def sigmas(found: dict[str, Scores], write: bool) -> Iterator[Figure]:
    """For each set and quality, the errors inside three sigmas and the median error in sigmas: across, then up."""
    rows, dishonest = [], 0
    for name, scores in found.items():
        runs, cells = [score for score in scores[:3] if score], []
        for quality in (FIXED, FLOAT, DIFFERENTIAL, SINGLE):
            errors_m, sigmas_m = (np.concatenate(part) for part in zip(*(s.spread(quality) for s in runs), strict=True))
            if len(errors_m) < _LEAST_EPOCHS:
                cells.append("")
                continue
            inside = 100 * np.mean(errors_m <= 3 * sigmas_m + truth_error_m(name), axis=0).min()
            medians = np.median(errors_m / sigmas_m, axis=0)
            is_honest = inside >= 95 and medians.min() > 0.25
            dishonest += not is_honest
            cells.append(
                f"{'**' * (not is_honest)}{inside:.0f}; {medians[0]:.2f}, {medians[1]:.2f}{'**' * (not is_honest)}"
            )
        rows.append([name, *cells])
    heads = [QUALITY_NAMES[quality].capitalize() for quality in (FIXED, FLOAT, DIFFERENTIAL, SINGLE)]
    publish("sigma", ["Set", *heads], rows, write)
    yield Figure("sets and qualities whose sigma is not honest", dishonest, at_most=0)
    fine = [scores for name, scores in found.items() if truth_error_m(name) < _COARSE_TRUTH_M]
    for quality in (FIXED, FLOAT, SINGLE):
        flags = np.concatenate(
            [s.is_protected(quality) for scores in fine for s in scores[:3] if s] or [np.zeros(0, bool)]
        )
        label = f"{QUALITY_NAMES[quality]}: within the protection level, of {len(flags)}"
        yield Figure(label, percent(flags.sum(), len(flags)), "%", at_least=99.9 if quality == FIXED else None)


def _measure(parts: Sequence[str], name: str) -> Scores:
    return measure(parts, decode(name))


def main(words: Sequence[str] | None = None) -> int:
    """Print the tables, then the figures that have targets. Returns 1 if one is missed."""
    args = arguments(argparse.ArgumentParser(description=__doc__), words, PARTS)
    found = for_each_set(partial(_measure, args.only), args.sets, args.jobs)
    reports = {"age": ageing, "sigma": sigmas}
    return print_figures([figure for part in args.only for figure in reports[part](found, args.write)])


if __name__ == "__main__":
    sys.exit(main())

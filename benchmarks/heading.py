"""Headings from two antennas: through turns, from a cold start, under hard skies, and on real recordings."""

import argparse
import math
import sys
from collections.abc import Iterator, Sequence
from multiprocessing import Pool

import numpy as np

from benchmarks.decoded import listing
from benchmarks.heading_sets import Errors, errors_of
from benchmarks.heading_skies import WRONG_DEG, hard_sky, start, through_turns
from benchmarks.scoring import percent
from benchmarks.study import arguments, for_each_set, publish
from benchmarks.targets import Figure, print_figures
from lanefix.ppk import ppk

PARTS = ("turns", "starts", "skies", "sets")

_TURN_SEEDS, _START_SEEDS, _SKY_SEEDS = range(101, 121), range(101, 201), range(3001, 3401)
_STARTS = (("L1+L2", 24), ("L1+L2", 16), ("L1+L2", 12), ("L1", 24), ("L1", 16), ("L1", 12))
_FARTHEST_M = 6000  # of the sets that are shown; no longer one gives a heading worth the name


def _rms(values: "np.typing.ArrayLike") -> float:
    return math.sqrt(float(np.nanmean(np.square(values))))


def _driven(jobs: int, parts: Sequence[str], write: bool) -> Iterator[Figure]:
    rows = []
    for part, name, work, seeds in (
        ("turns", "Open sky between underpasses", through_turns, _TURN_SEEDS),
        ("skies", "Hard skies", hard_sky, _SKY_SEEDS),
    ):
        if part not in parts:
            continue
        with Pool(jobs) as pool:
            _, error_deg, sigma_deg, pitch_deg = np.concatenate(pool.map(work, seeds, chunksize=1), axis=1)
        share, wrong = percent(np.isfinite(error_deg).sum(), len(error_deg)), int((abs(error_deg) > WRONG_DEG).sum())
        angles = _rms(error_deg), _rms(sigma_deg), np.nanmax(abs(error_deg)), _rms(pitch_deg)
        rows.append([name, str(len(error_deg)), f"{share:.1f}", str(wrong), *(f"{one:.2f}" for one in angles)])
        yield Figure(f"{part}: wrong by over {WRONG_DEG:g} degrees", wrong, at_most=0)
        if part == "turns":
            yield Figure("turns: a heading", share, "%", at_least=99)
            yield Figure("turns: RMS", angles[0], "degrees", at_most=0.25)
    heads = ["Simulated", "Epochs", "With a heading, %", "Wrong", "RMS, °", "Stated σ, °", "Worst, °", "Pitch RMS, °"]
    publish("heading", heads, rows, write and len(rows) == 2)


def _starts(jobs: int, write: bool) -> Iterator[Figure]:
    rows, shares = [], {}
    with Pool(jobs) as pool:
        for bands, satellites in _STARTS:
            cells, wrong = list[str](), 0
            for distance_m in (None, 1.0):
                found = np.array(pool.starmap(start, [(seed, bands, satellites, distance_m) for seed in _START_SEEDS]))
                both = shares[bands, satellites, distance_m] = [100 * np.mean(found[:, 0] <= by_s) for by_s in (0, 10)]
                cells, wrong = cells + [f"{one:.0f}" for one in both], wrong + int(found[:, 1].sum())
            rows.append([f"{bands}, {satellites} satellites", *cells, str(wrong)])
            yield Figure(f"starts, {bands}, {satellites} satellites: wrong", wrong, at_most=0)
    heads = ["Starts, %", "First epoch", "Within 10 s", "With the distance: first epoch", "Within 10 s", "Wrong"]
    publish("heading starts", heads, rows, write)
    yield Figure("starts on two bands: in the first epoch", shares["L1+L2", 24, None][0], "%", at_least=95)
    yield Figure("starts on one band, with the distance: within 10 s", shares["L1", 24, 1.0][1], "%", at_least=100)


def _both_engines(name: str) -> tuple[Errors, Errors | None]:
    rovers = errors_of(name)
    return rovers, errors_of(name, ppk) if rovers.length_m < _FARTHEST_M else None


def _sets(names: Sequence[str], jobs: int, write: bool) -> Iterator[Figure]:
    found, rows = for_each_set(_both_engines, names, jobs), []
    for name, (rovers, ppks) in sorted(found.items(), key=lambda item: item[1][0].length_m):
        if ppks:
            cells = [cell for one in (rovers, ppks) for cell in (f"{100 * one.has_heading.mean():.1f}", str(one.wrong))]
            rows.append([name, f"{rovers.length_m:.0f}", *cells])
    publish("heading sets", ["Set", "Longest, m", "With a heading, %", "Wrong", "ppk, %", "Wrong"], rows, write)
    yield Figure("all sets: wrong baselines", sum(one.wrong for one, _ in found.values()), at_most=0)
    if standing := found.get("stromlo-weekroll-70m"):
        near = percent(int(np.sum(abs(standing[0].heading_deg) <= 0.01)), listing()["stromlo-weekroll-70m"]["epochs"])
        yield Figure("stromlo-weekroll-70m: a heading within 0.01 degrees", near, "%", at_least=99)
        yield Figure(
            "stromlo-weekroll-70m: worst", 1000 * np.nanmax(abs(standing[0].heading_deg)), "millidegrees", at_most=10
        )
    if walking := found.get("f9p-walk"):
        yield Figure("f9p-walk: within 10 cm of the truth's baseline", walking[0].within(0.1), "%", at_least=90)


def main(words: Sequence[str] | None = None) -> int:
    """Print the tables, and the figures beside their targets. Returns 1 if one is missed."""
    args = arguments(argparse.ArgumentParser(description=__doc__), words, PARTS)
    figures = list(_driven(args.jobs, args.only, args.write)) if {"turns", "skies"} & set(args.only) else []
    figures += _starts(args.jobs, args.write) if "starts" in args.only else []
    figures += _sets(args.sets, args.jobs, args.write) if "sets" in args.only else []
    return print_figures(figures)


if __name__ == "__main__":
    sys.exit(main())

"""Rapid static surveys on the recorded sets: how often they fix, how often wrongly, and how quickly.

python -m benchmarks.survey [minute] [sets] [revisit]
"""

import sys
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.occupations import dataset_of, errors_of, static_sets, tracks_of, visits_of
from benchmarks.targets import Figure, print_figures
from lanefix.ambiguity import RESOLVERS
from lanefix.survey import Settings, survey
from lanefix.survey.point import solve_point

_LENGTHS_S = (60, 300, 900)
_REVISIT_MINUTES = 70  # as Frei's


def minute() -> Iterator[Figure]:
    """Frei's test: the first twenty minutes of a set, one by one."""
    name = "l1l5-shanghai-a"
    dataset, visits = dataset_of(name), visits_of(name, 60)[:20]
    truth_m, base_m = np.array(static_sets()[name]["truth_ecef"]), np.array(dataset.base_ecef_m)
    for resolver in RESOLVERS:
        points, times_s = [], []
        for visit in visits:
            start_s = time.process_time()
            points += survey(dataset, [visit], Settings(resolver=resolver))
            times_s.append(time.process_time() - start_s)
        fixed_m, errors = np.array([point.ecef_m for point in points if point.fixed]), errors_of(name, points)
        length_m = np.linalg.norm(fixed_m - base_m, axis=1) - np.linalg.norm(truth_m - base_m)
        height_m = errors.enu_m[:, 2] + errors.height_offset_m
        held = resolver in ("lambda", "fara")
        yield Figure(f"{resolver}: fixed, of 20", len(fixed_m), at_least=20 if held else None)
        yield Figure(f"{resolver}: wrong", int(errors.wrong.sum()), at_most=0)
        largest_mm = 1000 * np.linalg.norm(fixed_m - truth_m, axis=1).max()
        yield Figure(f"{resolver}: largest error", largest_mm, "mm", at_most=20 if held else None)
        yield Figure(f"{resolver}: RMS in length", 1000 * np.sqrt(np.mean(length_m**2)), "mm")
        yield Figure(f"{resolver}: RMS in height", 1000 * np.sqrt(np.mean(height_m**2)), "mm")
        yield Figure(f"{resolver}: slowest", max(times_s), "s", at_most=1 if held else None)


def sets() -> Iterator[Figure]:
    """Every static set, cut from end to end into occupations of each length."""
    print("| Set |", *(f"{seconds // 60} min |" for seconds in _LENGTHS_S), "Wrong | RMS, mm | Error over σ |")
    accepted = wrong = 0
    for name in static_sets():
        cuts = [tracks_of(name, visits_of(name, seconds)) for seconds in _LENGTHS_S]
        points = [[solve_point([visit], [track], Settings()) for visit, track in cut] for cut in cuts]
        errors = errors_of(name, [point for some in points for point in some])
        accepted, wrong = accepted + len(errors.wrong), wrong + int(errors.wrong.sum())
        cells = [f"{sum(point.fixed for point in some)} of {len(some)}" if some else "-" for some in points]
        cells += [str(errors.wrong.sum()), "{:.0f} / {:.0f}".format(*np.multiply(errors.rms_m, 1000))]
        print(f"| {name} |", " | ".join(cells), f"| {np.sqrt(np.mean((errors.enu_m / errors.sigma_enu_m) ** 2)):.1f} |")
    yield Figure(f"wrong: {wrong} of {accepted} accepted", 100 * wrong / accepted, "%", at_most=0.1)


def revisit() -> Iterator[Figure]:
    """One minute on L1 alone, and the same with a second minute later on."""
    name = "f9p-static-1km"
    for systems in ("G", Settings.systems):
        settings = Settings(systems=systems, single_frequency=True)
        visits, tracks = zip(*tracks_of(name, visits_of(name, 60), settings), strict=True)
        alone = [solve_point([visit], [track], settings) for visit, track in zip(visits, tracks, strict=True)]
        pairs = [slice(at, at + _REVISIT_MINUTES + 1, _REVISIT_MINUTES) for at in range(len(alone) - _REVISIT_MINUTES)]
        together = [solve_point(visits[pair], tracks[pair], settings) for pair in pairs]
        needed = [point for point, pair in zip(together, pairs, strict=True) if not any(p.fixed for p in alone[pair])]
        for what, points in (("single visits", alone), ("pairs", together), ("pairs with no visit fixed", needed)):
            yield Figure(f"{systems}: fixed, of {len(points)} {what}", sum(point.fixed for point in points))
        yield Figure(f"{systems}: wrong", int(errors_of(name, alone + together).wrong.sum()), at_most=0)


def main() -> int:
    studies = {study.__name__: study for study in (minute, sets, revisit)}
    return max([print_figures(studies[name]()) for name in sys.argv[1:] or studies])


if __name__ == "__main__":
    sys.exit(main())

"""Hsieh and Wu's test: how often the best integers from two epochs, and from six, are all right.

    python -m benchmarks.survey_hsieh_wu

As theirs, it takes GPS above 15° and the whitening search, and asks for no validation. The true integers are taken to
be those of the whole hour, adjusted as one occupation.
"""

import math
from dataclasses import replace

import numpy as np

from benchmarks.occupations import errors_of, float_solution, static_sets, tracks_of, visits_of
from lanefix.ambiguity import integer_least_squares, whiten
from lanefix.gnss.arrays import Floats
from lanefix.survey import Settings, fixing
from lanefix.survey.adjustment import Estimate
from lanefix.survey.normal_points import NormalPoints
from lanefix.survey.point import solve_point
from lanefix.survey.tracks import Track

_THEIRS = Settings(systems="G", elevation_mask_deg=15)
_INTERVAL_S = 30

Phase = tuple[float, int, int]  # time, satellite and group


def _phases(track: Track) -> list[Phase]:
    columns = track.time_s[track.epoch], track.rows.satellite, track.rows.group
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _best(solution: Estimate) -> tuple[list[int], Floats]:
    """The best integers, and the offset of the position under them."""
    problem = fixing.as_problem(solution, np.arange(len(solution.ambiguities)))
    integers = integer_least_squares(problem.floats, problem.covariance, 1).integers[0]
    shift_m = solution.covariance[:3, 3:] @ np.linalg.solve(problem.covariance, problem.floats - integers)
    return integers.tolist(), solution.state[:3] - shift_m


def true_integers(name: str) -> tuple[dict[Phase, int], list[float]]:
    """Each phase's integer, but for one that is common to its group, and each hour's distance from the truth."""
    truth: dict[Phase, int] = {}
    misses_m = []
    for _, track in tracks_of(name, visits_of(name, 3600), _THEIRS):
        solution = float_solution(track, _THEIRS)
        integers, offset_m = _best(solution)
        of_arc = dict.fromkeys(solution.ambiguities.references.arc.tolist(), 0)
        of_arc |= zip(solution.ambiguities.arcs.arc.tolist(), integers, strict=True)
        arcs = zip(_phases(track), track.rows.arc.tolist(), strict=True)
        truth |= {phase: of_arc[arc] for phase, arc in arcs if arc in of_arc}
        misses_m.append(math.dist(track.origin_m + offset_m, static_sets()[name]["truth_ecef"]))
    return truth, misses_m


def is_right(track: Track, settings: Settings, truth: dict[Phase, int]) -> bool:
    """Whether the best integers are the true ones. Arcs too short to count in their hour are passed over."""
    solution = float_solution(track, settings)
    problem = fixing.as_problem(solution, np.arange(len(solution.ambiguities)))
    best = integer_least_squares(problem.floats, whiten(problem.covariance), 1).integers[0]
    phase_of = dict(zip(track.rows.arc.tolist(), _phases(track), strict=True))

    def true(arcs: NormalPoints) -> list[float]:
        return [truth.get(phase_of[arc], np.nan) for arc in arcs.arc.tolist()]

    errors = best - np.subtract(true(solution.ambiguities.arcs), true(solution.ambiguities.references))
    return bool(np.isfinite(errors).any() and not np.nan_to_num(errors).any())


def main() -> None:
    print("| Set | Epochs | Cases | Right, with | Right, without | Accepted | Wrong |")
    for name in ("paris-32km", "netherlands-35km", "netherlands-48km"):
        truth, misses_m = true_integers(name)
        for epochs in (2, 6):
            cuts = tracks_of(name, visits_of(name, epochs * _INTERVAL_S), _THEIRS)
            shares = [
                np.mean([is_right(track, settings, truth) for _, track in cuts])
                for settings in (_THEIRS, replace(_THEIRS, variance_components=False))
            ]
            points = [solve_point([visit], [track], replace(_THEIRS, resolver="whitening")) for visit, track in cuts]
            wrong = errors_of(name, points).wrong
            cells = [name, epochs, len(cuts), *(f"{share:.1%}" for share in (*shares, len(wrong) / len(cuts)))]
            print("|", " | ".join(map(str, cells)), f"| {wrong.sum()} |", flush=True)
        print(f"  the hours lie {min(misses_m):.3f} to {max(misses_m):.3f} m from the true position")


if __name__ == "__main__":
    main()

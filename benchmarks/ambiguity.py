"""The time of integer least squares on forty ambiguities from real data.

    python -m benchmarks.ambiguity

Each case is the forty strongest ambiguities of a one-second occupation. Its time, the least of five runs, takes in the
checks of the input, the reduction from scratch, and the search for the two best candidates.
"""

import statistics
import sys
import time
import timeit
from collections.abc import Iterator
from functools import partial

from benchmarks.occupations import float_solution, tracks_of, visits_of
from benchmarks.targets import Figure, print_figures
from lanefix.ambiguity import integer_least_squares
from lanefix.survey import Settings, fixing

_SIZE = 40
_SECONDS_BETWEEN_CASES = {"sept-static-5km": 5, "stromlo-weekroll-70m": 90, "forest-static-560m": 300}


def figures() -> Iterator[Figure]:
    for name, every_s in _SECONDS_BETWEEN_CASES.items():
        times_ms = []
        for _, track in tracks_of(name, visits_of(name, 1, every_s)):
            solution = float_solution(track, Settings())
            problem = fixing.as_problem(solution, next(fixing.subsets(solution.ambiguities))[:_SIZE])
            if len(problem.floats) == _SIZE:
                solve = partial(integer_least_squares, problem.floats, problem.covariance)
                times_ms.append(1000 * min(timeit.repeat(solve, timer=time.process_time, number=1, repeat=5)))
        yield Figure(f"{name}: median of {len(times_ms)} cases", statistics.median(times_ms), "ms", at_most=20)
        yield Figure(f"{name}: slowest", max(times_ms), "ms", at_most=20)


if __name__ == "__main__":
    sys.exit(print_figures(figures()))

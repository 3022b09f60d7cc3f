"""The time to a fix that `lanefix plan` predicts through a day, beside the time that `lanefix static` needed.

python -m benchmarks.survey_plan
"""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import spearmanr

from benchmarks.occupations import dataset_of, errors_of, static_sets, tracks_of
from lanefix.gnss.arrays import Floats
from lanefix.survey import Forecast, Outlook, Point, Settings, Visit, plan
from lanefix.survey.planning import DURATIONS_S
from lanefix.survey.point import solve_point

_SYSTEMS = {"netherlands-35km": "GR", "hawaii-20km": "G"}  # those that both receivers track
_INTERVAL_S = 30


def first_fixes(name: str, starts: Sequence[dt.datetime]) -> dict[dt.datetime, tuple[int, Point]]:
    """For each start that has one, the shortest of the plan's durations that gives a fix, and that fix."""
    found: dict[dt.datetime, tuple[int, Point]] = {}
    for seconds in (seconds for seconds in DURATIONS_S if seconds >= _INTERVAL_S):
        stride = math.ceil(seconds / Outlook.step_s)  # the visits of one pass must not overlap
        for some in (starts[first::stride] for first in range(stride)):
            for visit, track in tracks_of(name, [Visit(start, seconds) for start in some if start not in found]):
                if visit.start and (point := solve_point([visit], [track], Settings())).fixed:
                    found[visit.start] = seconds, point
    return found


def in_hindsight(name: str, outlook: Outlook, starts: Sequence[dt.datetime]) -> list[Forecast]:
    """The plan for each start, given the ionosphere that the base's carriers showed until the next."""
    measured = tracks_of(name, [Visit(start, outlook.step_s) for start in starts])
    ppms = [track.ionosphere_ppm for _, track in measured]
    print(f"  the ionosphere was {min(ppms):.1f} to {max(ppms):.1f} ppm, median {np.median(ppms):.1f}")
    told = [replace(outlook, start=start, ionosphere_ppm=ppm) for start, ppm in zip(starts, ppms, strict=True)]
    return [next(plan(dataset_of(name).inputs.nav, one)) for one in told]


def row(what: str, times_s: Floats, observed_s: Floats) -> str:
    """Medians of the day and of each three hours, the share of starts fixed by then, and the rank correlation."""
    medians_s = [np.quantile(some_s, 0.5, method="lower") for some_s in (times_s, *times_s.reshape(8, -1))]
    in_time = np.mean(np.isfinite(observed_s) & (observed_s <= times_s))
    cells = [what, *(f"{value:g}" for value in medians_s), f"{in_time:.0%}", f"{spearmanr(times_s, observed_s)[0]:.2f}"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    for name, systems in _SYSTEMS.items():
        spec = static_sets()[name]
        place_m, baseline_m = tuple(spec["truth_ecef"]), math.dist(spec["truth_ecef"], spec["base_ecef"])
        day = spec["span"][0]
        outlook = Outlook(ecef_m=place_m, baseline_m=baseline_m, systems=systems, interval_s=_INTERVAL_S, start=day)
        forecasts = list(plan(dataset_of(name).inputs.nav, outlook))
        starts = [one.start for one in forecasts]
        fixes = first_fixes(name, starts)
        observed_s = np.array([fixes[start][0] if start in fixes else np.inf for start in starts])
        wrong = errors_of(name, [point for _, point in fixes.values()]).wrong.sum()
        print(f"{name}: {len(starts)} starts, {len(fixes)} fixed within an hour, {wrong} wrong")
        plans = {"Predicted": forecasts, "Ionosphere known": in_hindsight(name, outlook, starts)}
        print(row("Observed", observed_s, observed_s))
        for what, some in plans.items():
            print(row(what, np.array([one.time_to_fix_s or np.inf for one in some]), observed_s))


if __name__ == "__main__":
    main()

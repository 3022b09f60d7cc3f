"""The time to a fix that `lanefix plan` predicts through a day, beside the time that `lanefix static` needed.

python -m benchmarks.survey_plan
"""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np
from scipy.stats import spearmanr

from benchmarks.occupations import dataset_of, errors_of, static_sets, tracks_of
from lanefix.survey import Outlook, Point, Settings, Visit, plan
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


def main() -> None:
    for name, systems in _SYSTEMS.items():
        spec = static_sets()[name]
        place_m, baseline_m = tuple(spec["truth_ecef"]), math.dist(spec["truth_ecef"], spec["base_ecef"])
        day = spec["span"][0]
        outlook = Outlook(ecef_m=place_m, baseline_m=baseline_m, systems=systems, interval_s=_INTERVAL_S, start=day)
        forecasts = list(plan(dataset_of(name).inputs.nav, outlook))
        fixes = first_fixes(name, [one.start for one in forecasts])
        predicted_s = np.array([one.time_to_fix_s or np.inf for one in forecasts])
        observed_s = np.array([fixes[one.start][0] if one.start in fixes else np.inf for one in forecasts])
        wrong = errors_of(name, [point for _, point in fixes.values()]).wrong.sum()
        print(f"{name}: {len(forecasts)} starts, {len(fixes)} fixed within an hour, {wrong} wrong")
        for what, times_s in (("predicted", predicted_s), ("observed", observed_s)):
            print(f"  {what}: median and 90%, s:", *np.quantile(times_s, [0.5, 0.9], method="lower"))
        print(f"  fixed by the predicted time: {np.mean(np.isfinite(observed_s) & (observed_s <= predicted_s)):.0%}")
        print(f"  by twice that: {np.mean(np.isfinite(observed_s) & (observed_s <= 2 * predicted_s)):.0%}")
        print(f"  rank correlation: {spearmanr(predicted_s, observed_s)[0]:.2f}")
        for what, times_s in (("predicted", predicted_s), ("observed", observed_s)):
            print(f"  {what}: medians of 3 hours, s:", *np.quantile(times_s.reshape(8, -1), 0.5, 1, method="lower"))


if __name__ == "__main__":
    main()

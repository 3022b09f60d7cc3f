"""How long a solution takes to settle, by the measure of Abdel-salam (2005, section 6.2)."""

import numpy as np

from lanefix.gnss.arrays import Floats
from lanefix.ppp.result import Result
from lanefix.ppp.tracks import runs


def convergence_s(result: Result, truth_m: Floats, limit_m: float = 0.1) -> Floats:
    """For each start, the time after which the east, north and up errors never again exceed a limit.

    NaN stands for an error that is still above the limit at the start's last epoch.
    """
    outside = np.abs(result.errors_enu_m(truth_m)) > limit_m
    rows = []
    for run in runs(result.start):
        since_s = np.append((result.time_ns[run] - result.time_ns[run.start]) / 1e9, np.nan)
        after_last = (outside[run] * np.arange(1, len(since_s))[:, None]).max(axis=0)
        rows.append(since_s[after_last])
    return np.array(rows)

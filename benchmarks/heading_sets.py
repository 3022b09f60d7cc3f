"""Headings on real recordings: each set's rover as the first antenna, and its base as the second.

No set was recorded with two antennas on one vehicle. The engine is not told that the second one stands still.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.decoded import listing, time_ms, truth_of
from benchmarks.sets import inputs_of_set
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import enu_axes
from lanefix.replay import EpochResult, Inputs, replay

_ANTENNA_OFFSET_M = 0.15  # the most that uncalibrated antennas shift a run's height


class Errors(NamedTuple):
    """A row for each epoch, with NaN where there is no heading or no truth."""

    has_heading: "np.typing.NDArray[np.bool_]"
    enu_m: Floats  # of the baseline
    heading_deg: Floats
    length_m: float  # the longest true one
    wrong: int  # by the set's own limits, less the median error in height

    def within(self, reach_m: float) -> float:
        """The percentage of all epochs whose baseline is so near the truth's, in three dimensions."""
        return 100 * float(np.mean(np.linalg.norm(self.enu_m, axis=1) <= reach_m))


def errors_of(name: str, solve: Callable[[Inputs], Iterator[EpochResult]] = replay, restart: bool = False) -> Errors:
    """With no base and no distance."""
    spec, inputs = listing()[name], inputs_of_set(name, restart)
    solutions = [one.solution for one in solve(replace(inputs, base=(), base_ecef_m=None, second_antenna=inputs.base))]
    first_m = truth_of(spec)(np.array([time_ms(one) for one in solutions]) / 1000)
    east, north, up = np.einsum("nij,nj->in", enu_axes(first_m), spec["base_ecef"] - first_m)
    columns = np.array([(one.heading_deg, one.pitch_deg, one.antenna_distance_m) for one in solutions], np.float64).T
    (heading, pitch), length_m = np.radians(columns[:2]), columns[2]
    found_m = length_m * np.array([np.sin(heading) * np.cos(pitch), np.cos(heading) * np.cos(pitch), np.sin(pitch)])
    enu_m, (across_m, up_m) = (found_m - [east, north, up]).T, spec.get("wrong_m", (0.1, 0.2))
    judged_m = enu_m[np.isfinite(enu_m[:, 0])]
    offset_m = np.median(judged_m[:, 2]).clip(-_ANTENNA_OFFSET_M, _ANTENNA_OFFSET_M) if len(judged_m) else 0.0
    wrong = (np.hypot(*judged_m.T[:2]) > across_m) | (abs(judged_m[:, 2] - offset_m) > up_m)
    turn_deg = (np.degrees(heading - np.arctan2(east, north)) + 180) % 360 - 180
    return Errors(np.isfinite(heading), enu_m, turn_deg, float(np.nanmax(np.hypot(east, north))), int(wrong.sum()))

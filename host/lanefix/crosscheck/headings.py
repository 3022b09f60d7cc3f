"""Whether the firmware's heading agrees with the reference engine's baseline between the two antennas."""

import math
from collections.abc import Sequence

import numpy as np

from lanefix.crosscheck.positions import PositionCheck
from lanefix.crosscheck.verdicts import Finding
from lanefix.formats.coordinates import to_01mm, to_metres
from lanefix.gnss.geometry import enu_axes
from lanefix.reference.results import ReferenceEpoch
from lanefix_rover.solution import FIXED, Solution


class HeadingCheck:
    """The reference takes the second antenna to stand at `second_m`, so a baseline is judged as a position is."""

    def __init__(self, second_m: Sequence[float]) -> None:
        self._second_m, self._positions = np.array(second_m), PositionCheck("the baseline between the antennas")

    def check(self, ours: Solution, theirs: ReferenceEpoch | None) -> Finding:
        """One heading is `compared` if the reference is fixed."""
        if ours.heading_deg is None or not theirs:
            return Finding()
        heading, pitch = math.radians(ours.heading_deg), math.radians(ours.pitch_deg or 0.0)
        length_m = ours.antenna_distance_m or 0.0
        direction = np.array(
            [math.sin(heading) * math.cos(pitch), math.cos(heading) * math.cos(pitch), math.sin(pitch)]
        )
        first = Solution(ours.week, ours.tow_ms)
        first.ecef_01mm = to_01mm(
            (self._second_m - length_m * direction @ enu_axes(to_metres(ours.ecef_01mm))).tolist()
        )
        side_m2, up_m2 = (
            (length_m * math.radians(one or 0.0)) ** 2 for one in (ours.heading_sigma_deg, ours.pitch_sigma_deg)
        )
        first.covariance_enu_m2 = (side_m2, side_m2, up_m2, 0.0, 0.0, 0.0)
        return Finding(int(theirs.solution.quality == FIXED), self._positions.objections(first, theirs))

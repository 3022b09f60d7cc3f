"""Whether a fixed position lies too far from the reference engine's."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from lanefix.crosscheck.acceptance import whole_cycle_score
from lanefix.gnss.geometry import enu_axes
from lanefix.reference.results import ReferenceEpoch
from lanefix_rover.solution import FIXED, FLOAT, Solution


class _Limit(NamedTuple):
    """A distance is too far if it is past both its metres and so many σ."""

    across_m: float
    up_m: float
    sigmas: float


# Two right fixes of the same data differ only by their weights, so they part briefly when one signal is reflected.
# A fault in the geometry lasts, and is held to the tighter limit. A float's errors have long tails.
_LASTING = _Limit(0.03, 0.04, 3.0)
_AT_ONCE = {FIXED: _Limit(0.06, 0.10, 5.0), FLOAT: _Limit(1.0, 2.0, 10.0)}
_MOST_SIGMAS_M = (0.033, 0.066)  # across and up: three of these make a fix wrong
_BETTER = 3.0  # by which a whole-cycle score must be higher to tell
_BEYOND_CHANCE = 30.0  # no wrong position scores this: it takes some fifteen phases, all near whole cycles
_LASTING_FIXES = 5  # an offset lasts if most of this many are past the limit


def offset_enu_m(ours: Solution, reference: Solution) -> tuple[float, float, float]:
    """One position less the other."""
    origin_m = np.array(reference.ecef_01mm) / 1e4
    east, north, up = (enu_axes(origin_m) @ (np.array(ours.ecef_01mm) / 1e4 - origin_m)).tolist()
    return east, north, up


class PositionCheck:
    """Judges one run's fixes in turn. `whose` names them in an objection."""

    def __init__(self, whose: str) -> None:
        self._whose = whose
        self._past: deque[bool] = deque(maxlen=_LASTING_FIXES)

    def objections(self, fix: Solution, theirs: ReferenceEpoch) -> tuple[str, ...]:
        """Words for a fix that lies too far from the reference's position, unless the phases side with the fix."""
        reference = theirs.solution
        if reference.quality not in _AT_ONCE:
            return ()
        east, north, up_m = offset_enu_m(fix, reference)
        # The fix's own sigma counts too, but a wrong fix must not excuse itself by a large one.
        across_m, own, its = math.hypot(east, north), fix.covariance_enu_m2, reference.covariance_enu_m2
        across_m2 = max(min(own[0] + own[1], _MOST_SIGMAS_M[0] ** 2), its[0] + its[1])
        up_m2 = max(min(own[2], _MOST_SIGMAS_M[1] ** 2), its[2])

        def past(limit: _Limit) -> bool:
            across = across_m > max(limit.across_m, limit.sigmas * math.sqrt(across_m2))
            return across or abs(up_m) > max(limit.up_m, limit.sigmas * math.sqrt(up_m2))

        lasting = False
        if reference.quality == FIXED:
            self._past.append(past(_LASTING))
            lasting = self._past[-1] and 2 * sum(self._past) > _LASTING_FIXES
        if not (lasting or past(_AT_ONCE[reference.quality])):
            return ()
        ours, rival = (whole_cycle_score(theirs.differenced, np.array(one.ecef_01mm) / 1e4) for one in (fix, reference))
        if ours > (rival + _BETTER if reference.quality == FIXED else _BEYOND_CHANCE):
            return ()
        kind = "fix" if reference.quality == FIXED else "float"
        distance = f"{100 * across_m:.1f} cm across and {100 * up_m:+.1f} cm up"
        return (f"{self._whose} is {distance} from the reference's {kind}",)

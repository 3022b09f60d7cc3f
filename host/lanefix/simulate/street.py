"""A street from south to north, between two walls that block and reflect."""

from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Flags, Floats
from lanefix.simulate.scenario import Street

_HALF_WIDTH_M = 10.0
_WEAVE_M, _WEAVE_S = 3.0, 23.0  # the rover's distance from the middle, and its period
_ROOF_SHARE, _ROOF_S = 0.5, 11.0  # by which the walls' height changes from house to house
_REFLECTION_LOSS_DB = 12.0


class Paths(NamedTuple):
    """For each epoch and signal."""

    is_lost: Flags
    extra_m: Floats
    loss_db: Floats


def paths(streets: tuple[Street, ...], time_s: Floats, sight: Floats, east_m: Floats) -> Paths:
    """A satellite behind one wall is heard by way of the other, unless the first hides that too.

    `sight` is the unit vector to it, east, north and up. The streets go with the rover, whichever way that heads.
    `east_m` is how far the antenna is east of the rover's first, at each time.
    """
    at_s = time_s[:, None]
    wall_m = sum(one.wall_m * ((one.start_s <= at_s) & (at_s < one.start_s + one.duration_s)) for one in streets)
    side, across, up = np.sign(sight[..., 0]), abs(sight[..., 0]), sight[..., 2]
    wall_m = wall_m * (1 + _ROOF_SHARE * np.sin(2 * np.pi * at_s / _ROOF_S + side))
    near_m = _HALF_WIDTH_M - side * (_WEAVE_M * np.sin(2 * np.pi * at_s / _WEAVE_S) + east_m[:, None])
    far_m = 2 * _HALF_WIDTH_M - near_m
    is_behind = up * near_m < wall_m * across
    is_lost = is_behind & (up * (near_m + 2 * far_m) < wall_m * across)
    return Paths(is_lost, is_behind * 2 * far_m * across, np.where(is_behind, _REFLECTION_LOSS_DB, 0.0))

"""Differences between satellites. Within a group of rows, they remove the receivers' clocks."""

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.grouping import firsts


def pivots_of(group: Ints, *merits: Floats | Ints) -> Ints:
    """For each row, its group's pivot: the first row of most merit. Later merits break ties."""
    pivots = firsts(group, *(-merit for merit in merits))
    return pivots[np.searchsorted(group[pivots], group)]


def double_differences(group: Ints, merit: Floats) -> tuple[Ints, Ints]:
    """Each row that is not its group's pivot, and beside it that pivot."""
    pivots = pivots_of(group, merit)
    others = np.flatnonzero(pivots != np.arange(len(group)))
    return others, pivots[others]


def differencing(others: Ints, pivots: Ints, size: int) -> Ints:
    """The matrix that takes the pivots from the others, out of `size` values."""
    identity = np.eye(size, dtype=np.int64)
    return identity[others] - identity[pivots]


def less_group_mean(values: Floats, group: Ints, weight: Floats) -> Floats:
    """Rows of values less their group's weighted mean, which is the receivers' clock term."""
    same = (group[:, None] == group) * weight
    return np.asarray(values - same / same.sum(axis=1, keepdims=True) @ values)

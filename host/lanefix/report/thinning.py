"""Fewer points than a long run has, chosen so that a chart still shows every spike."""

import numpy as np
from numpy.typing import NDArray


def extremes(values: NDArray[np.floating], limit: int) -> NDArray[np.intp]:
    """At most `limit` indices, in order: the lowest and the highest value of each stretch. NaN is chosen last."""
    if len(values) <= limit:
        return np.arange(len(values))
    size = -(-len(values) // (limit // 2))
    stretches = np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size)
    lowest = np.nan_to_num(stretches, nan=np.inf).argmin(axis=1)
    highest = np.nan_to_num(stretches, nan=-np.inf).argmax(axis=1)
    starts = size * np.arange(len(stretches))
    return np.union1d(starts + lowest, starts + highest)


def thinned_note(held: int, total: int) -> str:
    """What a chart says if `extremes` has left values out."""
    return f" This page holds {held:,} of the {total:,} values: each stretch's lowest and highest." * (held < total)


def evenly(count: int, limit: int) -> slice:
    """At most `limit` of `count` items, at equal steps."""
    return slice(None, None, max(1, -(-count // limit)))

"""A long log in overlapping windows, so that time grows in step with its length and memory does not grow."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lanefix.gnss.differences import DifferencedEpoch
from lanefix.gnss.times import SECOND_NS

# A window is full at this many rows, or at this many epochs of which no second counts more than one.
_FULL_ROWS, _FULL_EPOCHS = 250_000, 2400
_MARGIN = 0.04  # of a full window, on each side: solved with it, but reported by its neighbour
_LEAST_REST = 0.5  # of a full window; less than that is not cut off


class Window(NamedTuple):
    """Epochs that are solved together, and which of them this window reports."""

    epochs: list[DifferencedEpoch]
    own: slice


def windows(epochs: Iterable[DifferencedEpoch]) -> Iterator[Window]:
    """Each epoch is one window's own."""
    held: list[DifferencedEpoch] = []
    filled: list[float] = []  # at each epoch, in full windows
    first = 0

    def index(share: float) -> int:
        return next(at for at, value in enumerate(filled) if value >= filled[first] + share)

    for epoch in epochs:
        step_s = (epoch.time_ns - held[-1].time_ns) / SECOND_NS if held else 0.0
        size = max(len(epoch.rover.signal) / _FULL_ROWS, min(step_s, 1.0) / _FULL_EPOCHS)
        filled.append((filled[-1] if filled else 0.0) + size)
        held.append(epoch)
        if filled[-1] > filled[first] + 1 + _LEAST_REST:
            kept, last, end = (index(1 + side * _MARGIN) for side in (-1, 0, 1))
            yield Window(held[:end], slice(first, last))
            held, filled, first = held[kept:], filled[kept:], last - kept
    if held:
        yield Window(held, slice(first, len(held)))

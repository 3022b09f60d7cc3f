"""One receiver's files as a single run in time order."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats.files import Content
from lanefix.formats.observations import LeftOut, Setup, Site
from lanefix.formats.setups import SAME_MARKER_M, distinct
from lanefix.formats.text import printable
from lanefix.gnss import times
from lanefix.gnss.epochs import ObservationEpoch

OVERLAP = "epochs that another file has too"

# A log and its conversion tag one epoch alike to within the receiver's clock error, yet 100 Hz data stay apart.
_SAME_EPOCH_NS = 5 * times.MILLISECOND_NS
_SAME_RECEIVER_M = 5.0  # smoothing may part two copies of one receiver's code by this much


@dataclass
class Part:
    """One file of a run. It is unpacked again when its turn comes, so a long run holds few files open."""

    name: str
    first_ns: int
    setups: Sequence[Setup]
    read_epochs: Callable[[Site], Iterator[ObservationEpoch]]  # given the run's site, for its GLONASS channels
    left_out: LeftOut

    @property
    def site(self) -> Site:
        """As its first epoch has it."""
        return self.setups[0].site


def common_setups(parts: Sequence[Part]) -> list[Setup]:
    """The set-ups of all the files. The first has every GLONASS channel that any tells of."""
    first, *later = sorted(parts, key=lambda part: part.first_ns)
    for part in later:
        here_m, there_m = first.site.marker_ecef_m, part.site.marker_ecef_m
        if here_m and there_m and part.site.name != first.site.name and math.dist(here_m, there_m) > SAME_MARKER_M:
            notices.warn(f"{part.name}: its marker lies {math.dist(here_m, there_m):.0f} m from that of {first.name}")
    stated = [setup for part in (first, *later) for setup in part.setups]
    channels = {slot: number for setup in reversed(stated) for slot, number in setup.site.glonass_channels.items()}
    opening, *changed = distinct(stated)
    return [replace(opening, site=replace(opening.site, glonass_channels=channels)), *changed]


def forward(content: Content, epochs: Iterator[ObservationEpoch], left_out: LeftOut) -> Iterator[ObservationEpoch]:
    """One file's epochs, less those that go back, and any that leaps ahead of its two neighbours.

    Records that share a time are one epoch: some converters write one for each system.
    """
    last_ns, counts = -1, Counter[str]()

    def whole() -> Iterator[ObservationEpoch]:
        for _, (epoch, *others) in groupby(epochs, lambda epoch: epoch.time_ns):
            for other in others:
                is_new = ~np.isin(other.keys, epoch.keys)
                counts["observations that an epoch has twice"] += int(np.count_nonzero(~is_new))
                epoch = _joined(epoch, other, is_new)
            yield epoch

    for epoch, following in pairwise(chain(whole(), [None])):
        assert epoch is not None
        is_astray = epoch.time_ns <= last_ns or bool(following and last_ns < following.time_ns < epoch.time_ns)
        if is_astray:
            counts["epochs out of time order"] += 1
            content.warn("some epochs are out of time order, and are left out; if files were joined, name each one")
        left_out.note(counts)
        if not is_astray:
            last_ns = epoch.time_ns
            yield epoch


def merge(parts: Sequence[Part], site: Site) -> Iterator[ObservationEpoch]:
    """The parts in time order, each opened only when the run reaches it.

    Of equal times, the earlier file's epoch is kept. It gains the satellites that only the other has.
    """
    parts = sorted(parts, key=lambda part: part.first_ns)
    heap: list[tuple[int, int, ObservationEpoch | None, Iterator[ObservationEpoch] | None]] = [
        (part.first_ns, index, None, None) for index, part in enumerate(parts)
    ]
    last, last_index, overlaps = None, -1, Counter[int]()
    while heap:
        time_ns, index, epoch, epochs = heapq.heappop(heap)
        if epoch and last and index != last_index and time_ns - last.time_ns < _SAME_EPOCH_NS:
            if _differ(last, epoch):
                names = f"{parts[last_index].name} and {parts[index].name}"
                raise InputError(printable(f"{names}: are from two receivers: both have {times.iso(time_ns)}"))
            is_new = ~np.isin(epoch.satellite, last.satellite) & (time_ns == last.time_ns)
            last = _joined(last, epoch, is_new)
            overlaps[index] += not is_new.any()
            parts[index].left_out.note({OVERLAP: overlaps[index]})
        elif epoch:
            if last:
                yield last
            last, last_index = epoch, index
        epochs = epochs or parts[index].read_epochs(site)
        if following := next(epochs, None):
            heapq.heappush(heap, (following.time_ns, index, following, epochs))
    if last:
        yield last


def _joined(epoch: ObservationEpoch, other: ObservationEpoch, rows: NDArray[np.bool_]) -> ObservationEpoch:
    """An epoch with some rows of another."""
    if not rows.any():
        return epoch
    order = np.argsort(np.concatenate([epoch.keys, other.keys[rows]]))
    columns = zip(epoch.columns(), other.columns(), strict=True)
    return ObservationEpoch(epoch.time_ns, *[np.concatenate([own, more[rows]])[order] for own, more in columns])


def _differ(one: ObservationEpoch, other: ObservationEpoch) -> bool:
    """Whether two epochs of one instant have pseudoranges that no single receiver would give."""
    if one.time_ns != other.time_ns:
        return False
    _, here, there = np.intersect1d(one.keys, other.keys, return_indices=True)
    return bool(2 * np.count_nonzero(np.abs(one.code_m[here] - other.code_m[there]) > _SAME_RECEIVER_M) > len(here))

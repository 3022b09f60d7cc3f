"""One receiver's files as a single run in time order."""

import heapq
import logging
import math
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from lanefix.errors import InputError
from lanefix.formats import times
from lanefix.formats.files import Content
from lanefix.formats.observations import ObservationEpoch, Site
from lanefix.formats.text import printable

_LOG = logging.getLogger("lanefix")

# A log and its conversion tag one epoch alike to within the receiver's clock error, yet 100 Hz data stay apart.
_SAME_EPOCH_NS = 5 * times.MILLISECOND_NS
_SAME_RECEIVER_M = 5.0  # smoothing may part two copies of one receiver's code by this much
_SAME_MARKER_M = 100.0  # a header's position may be a single-point one


@dataclass
class Part:
    """One file of a run. It is unpacked again when its turn comes, so a long run holds few files open."""

    name: str
    first_ns: int
    site: Site
    read_epochs: Callable[[Site], Iterator[ObservationEpoch]]  # given the run's site, for its GLONASS channels


def common_site(parts: Sequence[Part]) -> Site:
    """The earliest file's site, with what the later ones add."""
    first, *later = sorted(parts, key=lambda part: part.first_ns)
    site = deepcopy(first.site)
    for part in later:
        other = part.site
        site.glonass_channels = other.glonass_channels | site.glonass_channels
        if site.marker_ecef_m is None:
            site.marker_ecef_m, site.antenna_delta_enu_m = other.marker_ecef_m, other.antenna_delta_enu_m
        elif other.marker_ecef_m and other.name != site.name:
            apart_m = math.dist(site.marker_ecef_m, other.marker_ecef_m)
            if apart_m > _SAME_MARKER_M:
                cause = f"its marker lies {apart_m:.0f} m from that of {first.name}"
                _LOG.warning("%s", printable(f"warning: {part.name}: {cause}"))
    return site


def forward(content: Content, epochs: Iterator[ObservationEpoch]) -> Iterator[ObservationEpoch]:
    """One file's epochs, less those that repeat or go back, and any that leaps ahead of its two neighbours."""
    last_ns = -1
    for epoch, following in pairwise(chain(epochs, [None])):
        assert epoch is not None
        if epoch.time_ns < last_ns or (following and last_ns < following.time_ns < epoch.time_ns):
            content.warn("some epochs are out of time order, and are left out; if files were joined, name each one")
        elif epoch.time_ns > last_ns:
            last_ns = epoch.time_ns
            yield epoch


def merge(parts: Sequence[Part], site: Site) -> Iterator[ObservationEpoch]:
    """The parts in time order, each opened only when the run reaches it. Of equal times, the earlier file's is kept."""
    parts = sorted(parts, key=lambda part: part.first_ns)
    heap: list[tuple[int, int, ObservationEpoch | None, Iterator[ObservationEpoch] | None]] = [
        (part.first_ns, index, None, None) for index, part in enumerate(parts)
    ]
    last, last_index = None, -1
    while heap:
        time_ns, index, epoch, epochs = heapq.heappop(heap)
        if epoch and last and index != last_index and time_ns - last.time_ns < _SAME_EPOCH_NS:
            if _differ(last, epoch):
                names = f"{parts[last_index].name} and {parts[index].name}"
                raise InputError(printable(f"{names}: are from two receivers: both have {times.iso(time_ns)}"))
        elif epoch:
            last, last_index = epoch, index
            yield epoch
        epochs = epochs or parts[index].read_epochs(site)
        if following := next(epochs, None):
            heapq.heappush(heap, (following.time_ns, index, following, epochs))


def _differ(one: ObservationEpoch, other: ObservationEpoch) -> bool:
    """Whether two epochs of one instant have pseudoranges that no single receiver would give."""
    if one.time_ns != other.time_ns:
        return False
    _, here, there = np.intersect1d(one.keys, other.keys, return_indices=True)
    return bool(2 * np.count_nonzero(np.abs(one.code_m[here] - other.code_m[there]) > _SAME_RECEIVER_M) > len(here))

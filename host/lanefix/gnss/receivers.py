"""A rover and a base, with all that it takes to difference them."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import Selection
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.orbits import Orbits


class Stretch(NamedTuple):
    """The epochs of both receivers while the base stood in one place."""

    rover: Iterable[ObservationEpoch]
    base: Iterable[ObservationEpoch]
    base_m: Floats


@dataclass(frozen=True)
class Receivers:
    """`places` are the base's antenna reference points, each with the nanosecond from which it serves, in order."""

    rover: Iterable[ObservationEpoch]
    base: Iterable[ObservationEpoch]
    places: Sequence[tuple[int, Sequence[float]]]
    orbits: Orbits
    selection: Selection

    def stretches(self) -> Iterator[Stretch]:
        """One for each position in turn, in one pass over both receivers. Each is to be used up before the next."""
        starts_ns, places_m = zip(*(next(same) for _, same in groupby(self.places, itemgetter(1))), strict=True)

        def place_of(epoch: ObservationEpoch) -> int:
            return max(bisect_right(starts_ns, epoch.time_ns) - 1, 0)

        bases = groupby(self.base, place_of)
        at, base = -1, iter(list[ObservationEpoch]())
        for place, rover in groupby(self.rover, place_of):
            while at < place:
                at, base = next(bases, (len(places_m), base))
            yield Stretch(rover, base if at == place else (), np.array(places_m[place], np.float64))

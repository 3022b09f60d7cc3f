"""A rover and a base, with all that it takes to difference them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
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
    """`base_m` gives the base's antenna reference point for a time in nanoseconds."""

    rover: Iterable[ObservationEpoch]
    base: Iterable[ObservationEpoch]
    base_m: Callable[[int], Sequence[float]]
    orbits: Orbits
    selection: Selection

    def stretches(self) -> Iterator[Stretch]:
        """One for each place in turn. Each goes through `base` again."""
        for place_m, rover in groupby(self.rover, lambda epoch: self.base_m(epoch.time_ns)):
            yield Stretch(rover, self._base_at(place_m), np.array(place_m, np.float64))

    def _base_at(self, place_m: Sequence[float]) -> Iterator[ObservationEpoch]:
        return (epoch for epoch in self.base if self.base_m(epoch.time_ns) == place_m)

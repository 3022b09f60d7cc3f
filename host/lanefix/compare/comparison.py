"""Two tracks, matched epoch by epoch."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanefix import notices
from lanefix.compare.matching import Indices, Pairs, pair_up
from lanefix.compare.reading import read_tracks
from lanefix.compare.track import Milliseconds, Track, usual_step_ms
from lanefix.formats.atomic import StrPath
from lanefix.formats.cadence import GAP_STEPS

FIXED_BY = ("both", "only_a", "only_b", "neither")
BOTH = FIXED_BY.index("both")


@dataclass(frozen=True)
class Comparison:
    """What `compare` found. `a` and `b` are the tracks, each with the arrays `time_ms`, `quality` and `ecef_m`."""

    a: Track
    b: Track
    pairs: Pairs
    inputs: tuple[StrPath, ...]
    warnings: tuple[str, ...]

    @cached_property
    def time_ms(self) -> Milliseconds:
        """A's time at each common epoch: milliseconds of GPS time since 1980-01-06."""
        return self.a.time_ms[self.pairs.in_a]

    @property
    def enu_m(self) -> NDArray[np.float64]:
        """B less A at each common epoch: metres east, north and up. NaN unless both have a position."""
        return self.pairs.enu_m

    @cached_property
    def fixed_by(self) -> NDArray[np.int8]:
        """Who is fixed at each common epoch: 0 both, 1 only A, 2 only B, 3 neither."""
        return np.asarray(2 * ~self.a.is_fixed[self.pairs.in_a] + ~self.b.is_fixed[self.pairs.in_b], np.int8)


def compare(a: StrPath, b: StrPath | None = None) -> Comparison:
    """Set the tracks of two files side by side: `.pos`, Lanefix's CSV, NMEA, a UBX log or a board's recording.

    A recording alone, or named twice, gives the board's track as A and its receiver's as B. Beside another file it
    gives the board's. Raises InputError for a file that holds no track, and for tracks with no epoch in common.
    """
    with notices.collected([]) as warnings:
        tracks = read_tracks(a, b)
    return Comparison(*tracks, pair_up(*tracks), (a,) if b is None else (a, b), tuple(warnings))


class Stretches(NamedTuple):
    """The index of the first and of the last epoch of each."""

    first: Indices
    last: Indices


def stretches_of(time_ms: Milliseconds, states: NDArray[np.int8]) -> Stretches:
    """The runs of epochs with one state and no gap."""
    ends = np.flatnonzero((np.diff(states) != 0) | (np.diff(time_ms) > GAP_STEPS * usual_step_ms(time_ms)))
    return Stretches(np.append(0, ends + 1), np.append(ends, len(states) - 1))

"""The codes and phases, plain or combined, that a strategy gives its filter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.differences import Differences
from lanefix.reference.method import Phases

_GROUP_SHIFT = 16  # a group of `Differences` is below 2^16

# For each system, the band that plays the part of Liu's L1, and those that may play his L2, best first.
FIRST_BAND = np.array([1, 1, 1, 2, 1])
_SECOND_BANDS = ((2, 5), (2, 3), (5, 7, 8, 6), (6, 7, 5), (2, 5, 6))
_SECOND_RANK = np.array([[bands.index(b) if b in bands else -1 for b in range(9)] for bands in _SECOND_BANDS])


@dataclass(frozen=True, slots=True)
class Carriers:
    """Phase observables, each `weight` times the row `first` of `Differences` plus the rest times the row `second`.

    Geometry passes through unchanged. A plain phase has the same row twice.
    """

    first: Ints
    second: Ints
    weight: Floats
    wavelength_m: Floats  # of one unit of its ambiguity

    def __len__(self) -> int:
        return len(self.first)

    def combine(self, values: Floats) -> Floats:
        """Any column of the rows that is linear in metres."""
        return self.weight * values[self.first] + (1 - self.weight) * values[self.second]

    def combine_variances(self, variances: Floats) -> Floats:
        """The same for variances of independent errors."""
        return self.weight**2 * variances[self.first] + (1 - self.weight) ** 2 * variances[self.second]

    def groups(self, rows: Differences) -> Ints:
        """Equal for observables that share a receiver clock term."""
        return rows.group[self.first] << _GROUP_SHIFT | rows.group[self.second]

    def arcs(self, rows: Differences) -> list[tuple[int, int]]:
        """What identifies each ambiguity from one epoch to the next."""
        return list(zip(rows.arc[self.first].tolist(), rows.arc[self.second].tolist(), strict=True))


def choose(rows: Differences, phases: Phases, code_only: bool = False) -> tuple[Ints, Carriers]:
    """The rows whose code is used, and the phase observables."""
    wanted = _is_first_band(rows) if phases == "first band" else np.ones(len(rows), dtype=bool)
    codes = np.flatnonzero(wanted & np.isfinite(rows.code_m))
    with_phase = np.flatnonzero(wanted & (rows.arc > 0) & (not code_only))
    return codes, _CARRIERS[phases](rows, with_phase)


def band_pairs(rows: Differences, among: Ints, every: bool = False) -> tuple[Ints, Ints]:
    """For each satellite with both among these rows, its first band's row and its best second's, or every second's."""
    firsts = among[_is_first_band(rows)[among]]
    rank = _SECOND_RANK[rows.satellite[among] >> 6, rows.band[among]]
    seconds = among[np.lexsort((rank, rows.satellite[among]))]
    seconds = seconds[_SECOND_RANK[rows.satellite[seconds] >> 6, rows.band[seconds]] >= 0]
    if not every:
        seconds = seconds[np.unique(rows.satellite[seconds], return_index=True)[1]]
    ours, theirs = np.nonzero(rows.satellite[firsts, None] == rows.satellite[seconds])
    return firsts[ours], seconds[theirs]


def _is_first_band(rows: Differences) -> Flags:
    return np.asarray(rows.band == FIRST_BAND[rows.satellite >> 6])


def _plain(rows: Differences, among: Ints) -> Carriers:
    return Carriers(among, among, np.ones(len(among)), rows.wavelength_m[among])


def _wide_lane(rows: Differences, among: Ints) -> Carriers:
    """Its ambiguity is N1 - N2."""
    first, second = band_pairs(rows, among)
    f1, f2 = 1 / rows.wavelength_m[first], 1 / rows.wavelength_m[second]
    return Carriers(first, second, f1 / (f1 - f2), 1 / (f1 - f2))


def _ionosphere_free(rows: Differences, among: Ints) -> Carriers:
    """Its ambiguity, in narrow lanes of 10.7 cm for GPS, is N1 + f2 / (f1 - f2) * (N1 - N2)."""
    first, second = band_pairs(rows, among)
    f1, f2 = 1 / rows.wavelength_m[first], 1 / rows.wavelength_m[second]
    return Carriers(first, second, f1**2 / (f1**2 - f2**2), 1 / (f1 + f2))


_CARRIERS: dict[Phases, Callable[[Differences, Ints], Carriers]] = {
    "first band": _plain,
    "each band": _plain,
    "wide lane": _wide_lane,
    "ionosphere-free": _ionosphere_free,
}

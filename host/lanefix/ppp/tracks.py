"""A receiver's code and phase on two carriers, as one table for the whole run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from lanefix.errors import InputError
from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.pairing import BANDS, TrackedEpoch, track_arcs
from lanefix.ppp.notes import Notes
from lanefix.ppp.options import Options
from lanefix_models import combinations, signals

# The band beside L1 or E1. Precise clocks refer to the first; receivers that lack it may have the second.
SECOND_BANDS = {signals.GPS: (2, 5), signals.GALILEO: (5, 7)}

_PREFERENCE = "WPCQLXSIBZA"  # tracking modes, best first: GPS clocks refer to W, and pilots come before data
_RANKS = np.array(
    [[_PREFERENCE.find(signals.signal_code(system, n)[1:]) % 32 if n else 31 for n in range(33)] for system in range(5)]
)
_BLOCK_EPOCHS = 1000
_EARLY_NS = 15_000_000  # a time tag may come this long before its nominal second


@dataclass(frozen=True)
class Rows:
    """Arrays of one length."""

    def take(self, rows: Ints | Flags | slice) -> Self:
        """Some of the rows."""
        return replace(self, **{column.name: getattr(self, column.name)[rows] for column in fields(self)})


@dataclass(frozen=True)
class Tracks(Rows):
    """A row for each satellite at each epoch, sorted by satellite and then by time."""

    epoch: Ints
    satellite: Ints
    ranges_m: Floats  # P1, P2, Φ1 and Φ2, where 2 stands for the second band, whichever it is
    code_signals: Ints  # how P1 and P2 were tracked
    second_band: Ints
    wavelengths_m: Floats
    arc: Ints  # rises wherever a phase begins again or a signal changes

    @property
    def spread(self) -> Floats:
        """f2² / (f1² − f2²), the thesis's b: L1's ionospheric delay over the difference of the two delays."""
        first, second = self.wavelengths_m.T**2
        return np.asarray(first / (second - first))

    @property
    def ionosphere_free_code_m(self) -> Floats:
        """The combination of the two codes that the ionosphere does not delay."""
        return np.asarray(self.ranges_m[:, 0] + self.spread * (self.ranges_m[:, 0] - self.ranges_m[:, 1]))


class _Band(NamedTuple):
    """The best code and the best phase on one band, for each satellite and epoch that has both."""

    place: Ints  # the satellite in the upper half, the epoch in the lower
    code_m: Floats
    code_signal: Ints
    phase_cycles: Floats
    arc: Ints


def runs(values: Ints) -> list[slice]:
    """The stretches over which a value stays the same."""
    edges = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]
    return [slice(start, stop) for start, stop in zip(edges, edges[1:], strict=False) if stop > start]


def periods(time_ns: ArrayLike, period_s: float) -> Ints:
    """How many whole periods of GPS time have passed at each time tag."""
    return np.asarray((np.asarray(time_ns) + _EARLY_NS) // max(period_s * 1e9, 1.0), np.int64)


def read_tracks(epochs: Iterable[ObservationEpoch], name: str, options: Options, notes: Notes) -> tuple[Ints, Tracks]:
    """The time tag of each epoch, and the table. Raises InputError if no satellite has two carriers."""
    systems = [system for system in SECOND_BANDS if signals.SYSTEM_LETTERS[system] in options.systems]
    parts: dict[tuple[int, int], list[_Band]] = {(s, band): [] for s in systems for band in (1, *SECOND_BANDS[s])}
    time_ns: list[int] = []
    tracked = _thinned(track_arcs(epochs), options.interval_s)
    while block := list(islice(tracked, _BLOCK_EPOCHS)):
        _add_block(parts, block, len(time_ns))
        time_ns += [each.epoch.time_ns for each in block]
    if not time_ns:
        raise InputError(f"{name}: has no observations")
    bands = {key: _Band(*map(np.concatenate, zip(*part, strict=True))) for key, part in parts.items()}
    tables = [_pair(system, bands, notes) for system in systems]
    tracks = Tracks(*(np.concatenate([getattr(table, column.name) for table in tables]) for column in fields(Tracks)))
    if not len(tracks.epoch):
        wanted = " or ".join(signals.SYSTEM_NAMES[system] for system in systems)
        raise InputError(
            f"{name}: no {wanted} satellite has code and phase on two bands; precise point positioning needs "
            "L1 with L2 or L5, or E1 with E5a or E5b"
        )
    return np.array(time_ns), replace(tracks, arc=np.cumsum(tracks.arc))


def _thinned(epochs: Iterable[TrackedEpoch], interval_s: float) -> Iterator[TrackedEpoch]:
    """The first epoch of each interval. Arcs were numbered before, so a slip in a skipped epoch still shows."""
    last = None
    for tracked in epochs:
        interval = periods(tracked.epoch.time_ns, interval_s) if interval_s else tracked.epoch.time_ns
        if interval != last:
            last = interval
            yield tracked


def _add_block(parts: dict[tuple[int, int], list[_Band]], block: list[TrackedEpoch], first_epoch: int) -> None:
    satellite, signal, code_m, phase_cycles = (
        np.concatenate([getattr(each.epoch, column) for each in block])
        for column in ("satellite", "signal", "code_m", "phase_cycles")
    )
    arc = np.concatenate([each.arc for each in block])
    place = satellite << 32 | first_epoch + np.repeat(np.arange(len(block)), [len(each.arc) for each in block])
    system = satellite >> 6
    band, rank = BANDS[system, signal], _RANKS[system, signal]

    def best(wanted: Flags) -> Ints:
        rows = np.flatnonzero(wanted)
        rows = rows[np.lexsort((rank[rows], place[rows]))]
        return np.extract(np.diff(place[rows], prepend=-1), rows)

    for key, part in parts.items():
        on_band = (system == key[0]) & (band == key[1])
        codes, phases = best(on_band & (code_m > 0)), best(on_band & (arc > 0))
        both, c, p = np.intersect1d(place[codes], place[phases], assume_unique=True, return_indices=True)
        part.append(_Band(both, code_m[codes[c]], signal[codes[c]], phase_cycles[phases[p]], arc[phases[p]]))


def _pair(system: int, bands: dict[tuple[int, int], _Band], notes: Notes) -> Tracks:
    """One system's table, whose `arc` is 1 where an arc begins and 0 elsewhere."""
    usual, other = SECOND_BANDS[system]
    band = usual if 2 * len(bands[system, usual].place) >= len(bands[system, other].place) else other
    if (system, band) == (signals.GPS, 5):
        notes.warn("GPS is used on L1 and L5, but precise clocks refer to L1 and L2: expect errors of centimetres")
    one, two = bands[system, 1], bands[system, band]
    place, i, j = np.intersect1d(one.place, two.place, assume_unique=True, return_indices=True)
    notes.count("left out: only one band", len(one.place) - len(place))
    wavelengths_m = np.array([combinations.wavelength_m(signals.carrier_500hz(system, each)) for each in (1, band)])
    phases_m = np.column_stack([one.phase_cycles[i], two.phase_cycles[j]]) * wavelengths_m
    code_signals = np.column_stack([one.code_signal[i], two.code_signal[j]])
    identity = np.column_stack([one.arc[i], two.arc[j], code_signals])
    return Tracks(
        place & 0xFFFFFFFF,
        place >> 32,
        np.column_stack([one.code_m[i], two.code_m[j], phases_m]),
        code_signals,
        np.full(len(place), band),
        np.tile(wavelengths_m, (len(place), 1)),
        np.asarray(np.diff(identity, axis=0, prepend=0).any(axis=1), np.int64),
    )

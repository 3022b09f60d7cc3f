"""A virtual base: the nearest station's observations, moved to another place and corrected for it."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.carriers import MILLISECOND_M, SATELLITES, cycles_in_ms
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.ionosphere import dispersion
from lanefix.gnss.orbits import LIGHT_MPS
from lanefix.gnss.place import Place
from lanefix.gnss.times import SECOND_NS
from lanefix.network.collocation import surrounding
from lanefix.network.sightings import Sighting
from lanefix.network.solver import MISPLACED, SILENT, Cell, Network

# For this long after the network starts, a place inside it waits for the first fix rather than change base soon after.
WARM_UP_S = 180
_DATUM_LEAK = 0.001  # of the corrections' mean, each epoch: keeps the datum near zero without a step


@dataclass(frozen=True, slots=True)
class BaseEpoch:
    """What a rover at some place is to be sent."""

    epoch: ObservationEpoch
    station: int  # whose observations these are
    stations: tuple[int, ...]  # those that corrected them, nearest first; empty for a real base
    reason: str = ""  # why it is a real base
    ionosphere_sigma_m: float = 0.0  # the error that the collocation expects to leave, on L1 at the zenith
    geometry_sigma_m: float = 0.0


class VirtualBase:
    """Call `observe` once after each update of the network."""

    def __init__(self, network: Network, ecef_m: ArrayLike) -> None:
        self.network = network
        self.place = Place(ecef_m)
        self._offsets_m = np.array([self.place.axes @ (one.ecef_m - self.place.ecef_m) for one in network.places])
        self._by_distance = np.linalg.norm(self._offsets_m, axis=1).argsort().tolist()
        self._groups = surrounding(self._offsets_m[:, :2], [*network.triangles, *network.links])
        self._stations: tuple[int, ...] = ()
        self._corrections_m = np.full((SATELLITES, 2), np.nan)  # those last sent
        self._has_begun = False

    def observe(self) -> BaseEpoch | None:
        """This epoch's observations, or None if the station that gives them has none."""
        return observe_all([self])[0]

    def _choose(self) -> tuple[int, ...]:
        """The best group that is fixed. A change breaks the rover's arcs, so the one in use yields only to an equal."""
        current = self.network.cell(self._stations) if self._stations else None
        for group in self._groups:
            cell = self.network.cell(group)
            if cell is not None and (current is None or len(cell.satellite) >= len(current.satellite)):
                self._has_begun = True
                return group
        return ()

    def _stand_in(self) -> BaseEpoch | None:
        """The nearest real base, for a place that no group of stations can serve."""
        network, self._stations = self.network, ()
        usable = [one for one in self._by_distance if network.status[one] not in (SILENT, MISPLACED)]
        if len(usable) == 1:
            reason = "only one station is left"
        elif not any(set(group) <= set(usable) for group in self._groups):
            reason = "the place is outside the network"
        elif self._has_begun or network.time_ns - network.start_ns >= WARM_UP_S * SECOND_NS:
            reason = "too few satellites are fixed across the network"
        else:
            return None
        self._has_begun = True
        return (
            BaseEpoch(network.epochs[usable[0]], usable[0], (), reason)
            if usable and usable[0] in network.epochs
            else None
        )


def observe_all(bases: Sequence[VirtualBase]) -> list[BaseEpoch | None]:
    """What `observe` gives for each of one network's bases. Those among the same stations are computed together."""
    chosen = [base._choose() for base in bases]
    observed = {base: base._stand_in() for base, stations in zip(bases, chosen, strict=True) if not stations}
    for stations in set(chosen) - {()}:
        group = [base for base, choice in zip(bases, chosen, strict=True) if choice == stations]
        network = group[0].network
        if stations[0] in network.epochs and (cell := network.cell(stations)):
            observed.update(zip(group, _virtual(network, group, stations, cell), strict=True))
    return [observed.get(base) for base in bases]


def _virtual(network: Network, bases: list[VirtualBase], stations: tuple[int, ...], cell: Cell) -> Iterator[BaseEpoch]:
    """The first station's epoch at each base. Arrays have a row for each base."""
    epoch, sighting = network.epochs[stations[0]], network.sightings[stations[0]]
    satellite, fixed, seen = np.intersect1d(cell.satellite, sighting.satellite, True, return_indices=True)
    offsets_m = np.array([base._offsets_m for base in bases])[:, stations, :2]
    (geometry, geometry_m), (ionosphere, ionosphere_m) = (one.predict(offsets_m) for one in network.covariances)
    errors_m = np.einsum("kbs,snk->bnk", np.array([geometry, ionosphere]), cell.errors_m[:, fixed])
    changed = np.array([base._stations != stations for base in bases])
    before_m = np.array([base._corrections_m[satellite] for base in bases])
    before_m[changed] = np.nan
    _keep_datum(satellite, errors_m, before_m)
    shift_m, rate_mps = _move(sighting, seen, np.array([[base.place.ecef_m] for base in bases]), epoch.time_ns)

    rows = np.flatnonzero(np.isin(epoch.satellite, satellite))
    kept = ObservationEpoch(epoch.time_ns, *(column[rows] for column in epoch.columns()))
    at = np.searchsorted(satellite, kept.satellite)
    wavelength_m = MILLISECOND_M / cycles_in_ms(kept.keys, {})
    shift_m, delay_m = (shift_m + errors_m[..., 0])[:, at], dispersion(wavelength_m) * errors_m[:, at, 1]
    for row, base in enumerate(bases):
        base._stations = stations
        base._corrections_m[:] = np.nan
        base._corrections_m[satellite] = errors_m[row]
        moved = dataclasses.replace(
            kept,
            code_m=kept.code_m + shift_m[row] + delay_m[row],
            phase_cycles=kept.phase_cycles + (shift_m[row] - delay_m[row]) / wavelength_m,
            doppler_hz=kept.doppler_hz - rate_mps[row, at] / wavelength_m,
            slip=kept.slip | changed[row],
        )
        yield BaseEpoch(moved, stations[0], stations, "", float(ionosphere_m[row]), float(geometry_m[row]))


def _move(sighting: Sighting, seen: Ints, places_m: Floats, time_ns: int) -> tuple[Floats, Floats]:
    """How much longer the ranges to the `seen` satellites are at each place, and how fast that grows."""
    # A signal that reaches the new place at the same instant left the satellite a little earlier or later.
    satellite_m, satellite_mps = sighting.satellite_m[seen], sighting.satellite_mps[seen]
    later_s = (np.linalg.norm(satellite_m - places_m, axis=-1) - sighting.range_m[seen]) / LIGHT_MPS
    range_m, line, *_ = Place(places_m).view(satellite_m - satellite_mps * later_s[..., None], time_ns)
    return range_m - sighting.range_m[seen], np.einsum("bni,ni->bn", line - sighting.line[seen], satellite_mps)


def _keep_datum(satellite: Ints, errors_m: Floats, before_m: Floats) -> None:
    """Shift each system's corrections, which rovers take for a clock, so that they never step together.

    `before_m` has those last sent, or NaN. A system with none begins at a mean of zero.
    """
    for system in set((satellite >> 6).tolist()):
        members = satellite >> 6 == system
        aims_m = (1 - _DATUM_LEAK) * before_m[:, members]
        aims_m[np.isnan(aims_m).all(axis=(1, 2))] = 0.0
        errors_m[:, members] -= np.nanmean(errors_m[:, members] - aims_m, axis=1, keepdims=True)

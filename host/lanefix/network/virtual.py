"""A virtual base: the nearest station's observations, moved to another place and corrected for it."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lanefix.formats.carriers import MILLISECOND_M, SATELLITES, cycles_in_ms
from lanefix.formats.observations import ObservationEpoch
from lanefix.formats.times import SECOND_NS
from lanefix.network.collocation import surrounding
from lanefix.network.sightings import Place, dispersion
from lanefix.network.solver import MISPLACED, SILENT, Cell, Network
from lanefix.reference.arrays import Floats, Ints
from lanefix.reference.orbits import LIGHT_MPS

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
        network = self.network
        stations, cell = self._choose()
        if cell is not None:
            self._has_begun = True
            return self._virtual(stations, cell) if stations[0] in network.epochs else None
        self._stations = ()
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

    def _choose(self) -> tuple[tuple[int, ...], Cell | None]:
        """The best group that is fixed. A change breaks the rover's arcs, so the one in use yields only to an equal."""
        current = self.network.cell(self._stations) if self._stations else None
        for group in self._groups:
            cell = self.network.cell(group)
            if cell is not None and (current is None or len(cell.satellite) >= len(current.satellite)):
                return group, cell
        return (), None

    def _virtual(self, stations: tuple[int, ...], cell: Cell) -> BaseEpoch:
        network, nearest = self.network, stations[0]
        epoch, sighting = network.epochs[nearest], network.sightings[nearest]
        satellite, fixed, seen = np.intersect1d(cell.satellite, sighting.satellite, True, return_indices=True)
        offsets_m = self._offsets_m[list(stations), :2]
        (geometry, geometry_m), (ionosphere, ionosphere_m) = (one.predict(offsets_m) for one in network.covariances)
        errors_m = np.einsum("ks,snk->nk", np.array([geometry, ionosphere]), cell.errors_m[:, fixed])
        changed = stations != self._stations
        self._stations = stations
        errors_m = self._keep_datum(satellite, errors_m, changed)

        # A signal that reaches the new place at the same instant left the satellite a little earlier or later.
        satellite_m, satellite_mps = sighting.satellite_m[seen], sighting.satellite_mps[seen]
        longer_m = np.linalg.norm(satellite_m - self.place.ecef_m, axis=1) - sighting.range_m[seen]
        range_m, line, _ = self.place.view(satellite_m - satellite_mps * (longer_m / LIGHT_MPS)[:, None], epoch.time_ns)
        shift_m = range_m - sighting.range_m[seen] + errors_m[:, 0]
        rate_mps = np.einsum("ni,ni->n", line - sighting.line[seen], satellite_mps)

        rows = np.flatnonzero(np.isin(epoch.satellite, satellite))
        at = np.searchsorted(satellite, epoch.satellite[rows])
        wavelength_m = MILLISECOND_M / cycles_in_ms(32 * epoch.satellite[rows] + epoch.signal[rows] - 1, {})
        delay_m = dispersion(wavelength_m) * errors_m[at, 1]
        moved = dataclasses.replace(
            epoch,
            satellite=epoch.satellite[rows],
            signal=epoch.signal[rows],
            code_m=epoch.code_m[rows] + shift_m[at] + delay_m,
            phase_cycles=epoch.phase_cycles[rows] + (shift_m[at] - delay_m) / wavelength_m,
            doppler_hz=epoch.doppler_hz[rows] - rate_mps[at] / wavelength_m,
            cn0_dbhz=epoch.cn0_dbhz[rows],
            slip=epoch.slip[rows] | changed,
            half_cycle=epoch.half_cycle[rows],
        )
        return BaseEpoch(moved, nearest, stations, "", ionosphere_m, geometry_m)

    def _keep_datum(self, satellite: Ints, errors_m: Floats, changed: bool) -> Floats:
        """Shift each system's corrections, which rovers take for a clock, so that they never step together."""
        before_m = self._corrections_m[satellite]
        for system in set((satellite >> 6).tolist()):
            members = satellite >> 6 == system
            known = members & ~np.isnan(before_m[:, 0])
            if changed or not known.any():
                errors_m[members] -= errors_m[members].mean(axis=0)
            else:
                errors_m[members] -= (errors_m[known] - (1 - _DATUM_LEAK) * before_m[known]).mean(axis=0)
        self._corrections_m[:] = np.nan
        self._corrections_m[satellite] = errors_m
        return errors_m

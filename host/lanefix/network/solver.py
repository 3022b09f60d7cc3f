"""The network solution: every link between neighbouring stations, solved once an epoch and forward in time only."""

import itertools
import logging
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay

from lanefix.gnss import times
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.carriers import SATELLITES
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.orbits import Orbits
from lanefix.gnss.place import Place
from lanefix.gnss.times import SECOND_NS
from lanefix.network.collocation import Covariance
from lanefix.network.link import Link, Residuals
from lanefix.network.sightings import BandPlan, Sighting, Tracker
from lanefix.network.stations import Station, check_stations

_LOG = logging.getLogger("lanefix")
_ROUND_NS = SECOND_NS // 20  # so stations may run at up to 20 Hz
_NEIGHBOURS = 4  # links from each station, so that triangles remain when one drops out
_SILENT_S, _SILENT_INTERVALS = 3.0, 1.5  # a station is silent after the longer of these
_UNKNOWN_INTERVAL_S = 30.0
_GROSS_SCATTER_M = 30.0  # of pseudoranges about the model: more than any ionosphere explains
_LOOP_M = 0.01  # a loop closes exactly or misses by centimetres, since its links share their observations
_AROUND = (1, 1, -1)  # the signs of the links ab, bc and ac on the way round a triangle
_LEAST_DIFFERENCES = 4  # satellites beyond one for each system, without which a rover cannot fix

# The slope of the ionosphere, from its rate over one station: as if it were a frozen pattern drifting this fast.
_IONOSPHERE_DRIFT_MPS = 400.0
_CALMEST_SLOPE, _UNKNOWN_SLOPE = 0.3e-6, 10e-6

_MISFIT = "warning: from %s, %s seems to be %.2f m east, %.2f m north and %.2f m up of its coordinates, at %s"

OK, SILENT, MISPLACED, ONE_BAND = "ok", "silent", "wrong coordinates", "no two bands in common with the others"


@dataclass(frozen=True, slots=True)
class Cell:
    """The satellites fixed on every link among some stations, and each station's errors less the first's."""

    satellite: Ints
    errors_m: Floats  # by station, satellite and kind: geometry, then ionosphere


class Network:
    """Give it ephemerides with `learn` and epochs with `update`. Any number of `VirtualBase`s then read it.

    `status` has one of "ok", "silent", "wrong coordinates" and "no two bands..." for each station. Each change is
    logged with the station's name.
    """

    def __init__(self, stations: Sequence[Station]) -> None:
        check_stations(stations)
        self.stations = tuple(stations)
        self.places = [Place(station.ecef_m) for station in stations]
        self.status = [OK] * len(stations)
        self.epochs: Mapping[int, ObservationEpoch] = {}  # of the latest update, by station
        self.sightings: dict[int, Sighting] = {}
        self._begin()
        self.triangles = [
            (a, b, c)
            for a, b in self.links
            for c in range(b + 1, len(stations))
            if {(a, c), (b, c)} <= self.links.keys()
        ]
        self.open_loops = 0  # satellites whose integers did not close around a triangle
        self.covariances = (Covariance(1e-12, 1.0), Covariance(1e-12, 1.0))  # of geometry, and of ionosphere
        self.glonass_channels: dict[int, int] = {}
        self._records: list[array[int]] = []
        self._orbits = Orbits([])
        self._ephemeris: Ints = np.full(SATELLITES, -1)
        self._cells: dict[tuple[int, ...], Cell | None] = {}

    def _begin(self) -> None:
        self.start_ns = self.time_ns = 0
        self.links = {pair: Link(self.places[pair[0]], self.places[pair[1]]) for pair in _neighbours(self.places)}
        self._trackers = [Tracker(place) for place in self.places]
        self._plan = BandPlan()
        self._latest: dict[int, ObservationEpoch] = {}
        self._heard_ns = [0] * len(self.stations)
        self._interval_s = [_UNKNOWN_INTERVAL_S] * len(self.stations)
        self._code_scatter_m = [0.0] * len(self.stations)

    def learn(self, ephemerides: Iterable["array[int]"]) -> None:
        """Use these ephemerides from now on, in place of any given before."""
        self._records = list(ephemerides)
        self._orbits = Orbits(self._records)
        self.glonass_channels.update(self._orbits.glonass_channels)
        self._select_ephemerides()

    def ephemeris(self, satellite: int) -> "array[int] | None":
        """The record in use for a satellite."""
        index = int(self._ephemeris[satellite])
        return self._records[index] if index >= 0 else None

    def has_orbits(self, epoch: ObservationEpoch) -> bool:
        """Whether there is an ephemeris for any of an epoch's satellites."""
        return bool((self._orbits.select(epoch.satellite, epoch.time_ns) >= 0).any())

    def update(self, time_ns: int, epochs: Mapping[int, ObservationEpoch]) -> None:
        """Solve the epochs that stations, given by index, made at one time. If time goes back, all begins again."""
        if time_ns <= self.time_ns:
            self._begin()
        self.start_ns, self.time_ns, self.epochs = self.start_ns or time_ns, time_ns, epochs
        self._cells = {}
        self._select_ephemerides()
        self._latest.update(epochs)
        self._plan.update(self._latest.values())
        self.sightings = {}
        for index, epoch in epochs.items():
            if self._heard_ns[index]:  # an outage raises the interval only by degrees
                self._interval_s[index] = min(
                    (time_ns - self._heard_ns[index]) / SECOND_NS, 2 * self._interval_s[index]
                )
            self._heard_ns[index] = time_ns
            sighting = self._trackers[index].sight(epoch, self._plan, self._orbits, self._ephemeris)
            self.sightings[index], self._code_scatter_m[index] = sighting, sighting.code_scatter_m

        rates = [one.ionosphere_mps for one in self._trackers if one.ionosphere_mps is not None]
        slope = max(float(np.median(rates)) / _IONOSPHERE_DRIFT_MPS, _CALMEST_SLOPE) if rates else _UNKNOWN_SLOPE
        for (a, b), link in self.links.items():
            if a in epochs and b in epochs and max(self._code_scatter_m[a], self._code_scatter_m[b]) < _GROSS_SCATTER_M:
                was_misplaced = link.misplaced
                link.update(self.sightings[a], self.sightings[b], time_ns, slope)
                if link.misplaced and not was_misplaced:
                    names = (self.stations[a].name, self.stations[b].name)
                    _LOG.warning(_MISFIT, *names, *link.offset_enu_m, times.iso(time_ns))
        self._close_loops()
        self._complete_loops()
        self._judge_stations()
        self._fit_covariances()

    def cell(self, stations: tuple[int, ...]) -> Cell | None:
        """What two or three linked stations know together, or None if that is too little to serve a rover."""
        if stations not in self._cells:
            self._cells[stations] = self._make_cell(stations)
        return self._cells[stations]

    def _make_cell(self, stations: tuple[int, ...]) -> Cell | None:
        links = [self.links[pair] for pair in itertools.combinations(sorted(stations), 2)]
        patience_ns = max(patience_s(self._interval_s[one]) for one in stations) * SECOND_NS
        if any(self.status[one] != OK for one in stations) or any(
            self.time_ns - link.time_ns > patience_ns for link in links
        ):
            return None
        satellite = _common([link.residuals for link in links])
        systems, counts = np.unique(satellite >> 6, return_counts=True)
        if (counts - 1).sum() < _LEAST_DIFFERENCES:
            return None
        satellite = satellite[np.isin(satellite >> 6, systems[counts > 1])]
        first, *others = stations
        errors_m = [np.zeros((len(satellite), 2))]
        for other in others:
            residuals = self.links[min(first, other), max(first, other)].residuals
            errors_m.append(np.sign(other - first) * _errors_of(residuals, satellite))
        return Cell(satellite, np.array(errors_m))

    def _select_ephemerides(self) -> None:
        self._ephemeris = np.full(SATELLITES, -1)
        self._ephemeris[self._orbits.satellites] = self._orbits.select(self._orbits.satellites, self.time_ns)

    def _loops(self) -> list[list[Link]]:
        """The sides of each triangle that was solved in this epoch, in the order of `_AROUND`."""
        loops = [[self.links[pair] for pair in ((a, b), (b, c), (a, c))] for a, b, c in self.triangles]
        return [links for links in loops if all(link.time_ns == self.time_ns for link in links)]

    def _complete_loops(self) -> None:
        """Give a triangle's third side the satellites that are fixed on the other two."""
        for links in self._loops():
            sides = [link.residuals for link in links]
            closed, loop_m = _loop(sides, _AROUND)
            # Each link has a datum of its own for each system, so a closed loop sums to a constant.
            systems, first, counts = np.unique(closed >> 6, return_index=True, return_counts=True)
            for at, link in enumerate(links):
                satellite, sum_m = _loop(sides[:at] + sides[at + 1 :], _AROUND[:at] + _AROUND[at + 1 :])
                if len(satellite) > len(closed):
                    tied = np.isin(satellite >> 6, systems[counts > 1])
                    datum_m = loop_m[first[np.searchsorted(systems, satellite[tied] >> 6)]]
                    link.adopt(Residuals(satellite[tied], _AROUND[at] * (datum_m - sum_m[tied])))

    def _close_loops(self) -> None:
        """Release each satellite whose residuals, summed around a triangle, differ from most others of its system."""
        for links in self._loops():
            satellite, loop_m = _loop([link.residuals for link in links], _AROUND)
            same_system = satellite[:, None] >> 6 == satellite >> 6
            agreeing = same_system & (np.abs(loop_m[:, None] - loop_m).max(axis=2, initial=0) < _LOOP_M)
            wrong = satellite[2 * agreeing.sum(axis=1) <= same_system.sum(axis=1)]
            if len(wrong):
                self.open_loops += len(wrong)
                for link in links:
                    link.release(wrong)

    def _judge_stations(self) -> None:
        silent = {
            index
            for index, heard_ns in enumerate(self._heard_ns)
            if self.time_ns - (heard_ns or self.start_ns) > patience_s(self._interval_s[index]) * SECOND_NS
        }
        # A station is to blame when two or more of its links find the baseline wrong, and none finds it right.
        links = [(pair, link) for pair, link in self.links.items() if link.time_ns and not silent & set(pair)]
        accused = Counter(index for pair, link in links if link.misplaced for index in pair)
        cleared = {index for pair, link in links if len(link.residuals.satellite) for index in pair}
        for index, station in enumerate(self.stations):
            sighting = self.sightings.get(index)
            if index in silent:
                status = SILENT
            elif self._code_scatter_m[index] >= _GROSS_SCATTER_M or (accused[index] > 1 and index not in cleared):
                status = MISPLACED
            elif sighting is None:
                continue
            else:
                status = OK if sighting.has_two_bands else ONE_BAND
            if status != self.status[index]:
                self.status[index] = status
                prefix = "" if status == OK else "warning: "
                _LOG.warning("%s%s: %s at %s", prefix, station.name, status, times.iso(self.time_ns))

    def _fit_covariances(self) -> None:
        links = [one for one in self.links.values() if one.variance_m2 is not None and len(one.residuals.satellite)]
        if links:
            lengths_m, variances_m2 = (
                np.array([one.length_m for one in links]),
                np.array([one.variance_m2 for one in links]),
            )
            self.covariances = (
                Covariance.fitted(lengths_m, variances_m2[:, 0]),
                Covariance.fitted(lengths_m, variances_m2[:, 1]),
            )


def round_time_ns(tag_ns: int) -> int:
    """The time that a receiver meant by a tag, which its clock may have moved by some milliseconds."""
    return (tag_ns + _ROUND_NS // 2) // _ROUND_NS * _ROUND_NS


def patience_s(interval_s: float) -> float:
    """How long a station with this interval between its epochs may be unheard before it counts as silent."""
    return max(_SILENT_S, _SILENT_INTERVALS * interval_s)


def _neighbours(places: list[Place]) -> list[tuple[int, int]]:
    """Pairs of indices: each station with its nearest few, and the sides of the Delaunay triangles."""
    plane_m = np.array([places[0].axes[:2] @ (place.ecef_m - places[0].ecef_m) for place in places])
    nearest = np.linalg.norm(plane_m[:, None] - plane_m, axis=2).argsort(axis=1)[:, : _NEIGHBOURS + 1]
    pairs = {(a, b) for a, row in enumerate(nearest.tolist()) for b in row if a != b}
    if len(places) > _NEIGHBOURS + 1:
        for corners in Delaunay(plane_m, qhull_options="QJ").simplices.tolist():
            pairs.update(itertools.combinations(corners, 2))
    return sorted({(min(pair), max(pair)) for pair in pairs})


def _common(residuals: list[Residuals]) -> Ints:
    return np.array(sorted(set.intersection(*(set(one.satellite.tolist()) for one in residuals))), dtype=np.int64)


def _loop(sides: list[Residuals], signs: tuple[int, ...]) -> tuple[Ints, Floats]:
    """The satellites fixed on all these links, and the signed sums of their residuals."""
    satellite = _common(sides)
    return satellite, np.sum([sign * _errors_of(one, satellite) for one, sign in zip(sides, signs, strict=True)], 0)


def _errors_of(residuals: Residuals, satellite: Ints) -> Floats:
    return residuals.errors_m[np.searchsorted(residuals.satellite, satellite)]

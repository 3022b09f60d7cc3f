"""The float solution: a Kalman filter on double differences of code and phase.

Its states are single differences, so a change of pivot needs no care: motion, zenith troposphere, each satellite's
ionosphere, each arc's ambiguity, and each observable's multipath. The last are what keeps it from believing, at
1 Hz, that sixty epochs hold sixty times the knowledge of one.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from lanefix.gnss import geometry
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.differences import DifferencedEpoch, Differences
from lanefix.gnss.double_differences import differencing, double_differences, less_group_mean
from lanefix.gnss.kalman import Innovation, integrated_random_walk
from lanefix.gnss.quality import Screening, screen_groups
from lanefix.reference.method import MOTIONS, Method, Strategy
from lanefix.reference.noise import Variances
from lanefix.reference.observables import Carriers, choose
from lanefix.reference.states import Members, States

_START_SIGMAS = (60.0, 30.0, 10.0)  # of a single-point position at its worst, of a speed and of an acceleration
_AMBIGUITY_SIGMA_M = 100.0  # a new ambiguity starts from that same position
_LOST_M = 200.0  # a prediction this far from the single-point position, or this uncertain, is given up
_HELD_HEIGHT_SIGMA_M = 0.001
_PROBATION_EPOCHS = 3  # a phase that jumped may be a drifting reflection, so it stays float until it has held still
_SPARE_SATELLITES = 3  # with fewer, a slip on one satellite can pass for slips on others and a move
_ABSENT_S = 10.0  # an ambiguity outlives its phase this long, in case the arc goes on

_TROPOSPHERE_PPM, _TROPOSPHERE_PER_HEIGHT = 0.15, 6e-5  # of the zenith delay that the model misses
_TROPOSPHERE_TIME_S, _IONOSPHERE_TIME_S = 10_000.0, 1800.0
_CODE_MULTIPATH_TIME_S, _PHASE_MULTIPATH_TIME_S = 300.0, 60.0
_CODE_WHITE_SHARE, _PHASE_WHITE_SHARE = 0.4, 0.6  # of the variance; the rest is multipath
_IGNORED_IONOSPHERE_CYCLES = 0.04 * math.sqrt(2)  # Liu's phase σ where the ionosphere is not estimated


@dataclass(frozen=True, slots=True)
class FloatSolution:
    """The filter after an epoch, multipath left out. The first three values are the rover less the base.

    The ambiguity of `carriers[i]` is `offsets[i] + values[ambiguities][i]`. Observables are the codes, then the phases.
    """

    rows: Differences
    codes: Ints
    carriers: Carriers
    values: Floats
    covariance: Floats
    ambiguities: slice
    offsets: Ints
    screening: Screening
    model: "_Model"

    def residuals_m(self, values: Floats) -> Floats:
        """What these values leave of each observable, multipath included."""
        model = self.model
        misfit_m = model.observed_m - model.design[:, : len(values)] @ values
        return less_group_mean(misfit_m, model.group, 1 / model.white_m2)


@dataclass(frozen=True, slots=True)
class _Model:
    """Single differences: `observed_m` = `design` @ states + a clock term for each group + white noise."""

    observed_m: Floats
    design: Floats
    white_m2: Floats
    group: Ints


class FloatFilter:
    """One run of the filter. To restart, make another."""

    def __init__(self, method: Method, strategy: Strategy, base_m: Floats) -> None:
        self._method, self._strategy, self._base_m = method, strategy, base_m
        self._base_up = geometry.enu_axes(base_m)[2]
        self._kalman = method.estimator == "kalman"
        self._states = States()
        self._time_ns: int | None = None
        self._offsets: dict[Hashable, int] = {}
        self._seen_ns: dict[Hashable, int] = {}
        self._probation: dict[Hashable, int] = {}  # epochs left

    def update(self, epoch: DifferencedEpoch, variances: Variances) -> FloatSolution | None:
        """Take in an epoch. Returns None if it has too few double differences for a position.

        Raises `numpy.linalg.LinAlgError` if the filter has broken down.
        """
        rows = epoch.rows
        codes, carriers = choose(rows, self._strategy.phases, self._method.code_only)
        source = np.concatenate([codes, carriers.first])
        group = np.concatenate([-1 - rows.group[codes], carriers.groups(rows)])
        others, pivots = double_differences(group, rows.elevation_rad[source])
        if _independent_satellites(rows.satellite[source[others]], rows.satellite[source[pivots]]) < 3:
            return None
        model, ambiguities = self._predict(epoch, variances, codes, carriers, source, group)
        arcs = carriers.arcs(rows)
        offsets = self._take_offsets(model, arcs, carriers.wavelength_m)
        doubling = differencing(others, pivots, len(source)).astype(np.float64)

        innovation = self._innovation(model, doubling)
        screening = screen_groups(innovation, doubling, range(len(codes), len(source)), group)
        self._probation = {arc: left - 1 for arc, left in self._probation.items() if left > 1}
        if not _is_attributable(rows.satellite[carriers.first], screening, len(codes)):
            for at, wavelength_m in enumerate(carriers.wavelength_m, ambiguities.start):
                self._states.reset(at, self._states.values[at], (_AMBIGUITY_SIGMA_M / wavelength_m) ** 2)
        for finding in screening.findings:
            if finding.slip:
                at = finding.row - len(codes)
                wavelength_m, state = carriers.wavelength_m[at], ambiguities.start + at
                value = self._states.values[state] + finding.size_m / wavelength_m
                self._states.reset(state, value, (_AMBIGUITY_SIGMA_M / wavelength_m) ** 2)
                self._probation[arcs[at]] = _PROBATION_EPOCHS
            else:
                model.white_m2[finding.row] += finding.extra_variance_m2
        if screening.findings:
            innovation = self._innovation(model, doubling)
        states = self._states
        states.values, states.covariance = innovation.update(states.values)
        self._hold_height()
        kept = ambiguities.stop
        values, covariance = states.values[:kept].copy(), states.covariance[:kept, :kept].copy()
        lasting = variances.lasting_share * carriers.combine_variances(variances.phase) / carriers.wavelength_m**2
        covariance[ambiguities, ambiguities] += np.diag(lasting + [arc in self._probation for arc in arcs])
        return FloatSolution(rows, codes, carriers, values, covariance, ambiguities, offsets, screening, model)

    def _predict(
        self, epoch: DifferencedEpoch, variances: Variances, codes: Ints, carriers: Carriers, source: Ints, group: Ints
    ) -> tuple[_Model, slice]:
        """Bring the states to this epoch. Returns its model, and where its ambiguities lie."""
        rows, origin_m = epoch.rows, epoch.origin_m - self._base_m
        step_s = math.inf if self._time_ns is None else (epoch.time_ns - self._time_ns) / 1e9
        self._time_ns = epoch.time_ns
        dispersion = np.concatenate([rows.dispersion[codes], -carriers.combine(rows.dispersion)])
        variance_m2 = self._observable_variances(variances, codes, carriers, source, dispersion)
        is_code = np.arange(len(source)) < len(codes)
        white = np.where(is_code, _CODE_WHITE_SHARE, _PHASE_WHITE_SHARE) if self._kalman else np.ones(len(source))
        lasting = np.exp(-step_s / np.where(is_code, _CODE_MULTIPATH_TIME_S, _PHASE_MULTIPATH_TIME_S))
        paths = list(zip(rows.satellite[source].tolist(), group.tolist(), ["path"] * len(source), strict=True))
        satellites, first_rows, satellite_of = np.unique(rows.satellite, return_index=True, return_inverse=True)
        arcs = carriers.arcs(rows)
        count = 3 * MOTIONS[self._method.motion]
        blocks = [
            Members([f"motion {at}" for at in range(count)], np.zeros(count), 1.0),
            self._troposphere(origin_m, step_s),
            self._ionosphere(satellites, variances.ionosphere[first_rows], step_s),
            Members(arcs, (_AMBIGUITY_SIGMA_M / carriers.wavelength_m) ** 2, 1.0),
            self._absent(arcs, epoch.time_ns),
            Members(paths, variance_m2 * (1 - white), lasting) if self._kalman else Members([], np.zeros(0), 0.0),
        ]
        _, troposphere, ionosphere, ambiguities, _, multipath = self._states.advance(blocks)
        self._move(origin_m, step_s)
        if self._kalman and self._strategy.ionosphere:
            self._states.narrow(ionosphere, variances.ionosphere[first_rows])

        each = np.arange(len(source))
        design = np.zeros((len(source), len(self._states.values)))
        design[:, :3] = rows.gradient[source]
        design[:, troposphere.start] = rows.wet_mapping[source]
        if self._strategy.ionosphere:
            design[each, ionosphere.start + satellite_of[source]] = dispersion
        design[len(codes) :, ambiguities] = np.diag(carriers.wavelength_m)
        if self._kalman:
            design[each, multipath.start + each] = 1.0
        observed_m = np.concatenate([rows.code_m[codes], carriers.combine(rows.phase_m)]) + design[:, :3] @ origin_m
        model = _Model(observed_m, design, variance_m2 * white, group)
        return model, ambiguities

    def _observable_variances(
        self, variances: Variances, codes: Ints, carriers: Carriers, source: Ints, dispersion: Floats
    ) -> Floats:
        phase_m2 = carriers.combine_variances(variances.phase)
        if not (self._strategy.ionosphere or self._method.equal_weights):
            ignored_m2 = (variances.ionosphere[source] * dispersion**2)[len(codes) :]
            phase_m2 = phase_m2 + np.minimum(ignored_m2, (_IGNORED_IONOSPHERE_CYCLES * carriers.wavelength_m) ** 2)
        return np.concatenate([variances.code[codes], phase_m2])

    def _troposphere(self, origin_m: Floats, step_s: float) -> Members:
        length_m = float(np.linalg.norm(origin_m))
        sigma_m = _TROPOSPHERE_PPM * 1e-6 * length_m + _TROPOSPHERE_PER_HEIGHT * abs(origin_m @ self._base_up)
        decay = math.exp(-step_s / _TROPOSPHERE_TIME_S) if self._kalman else 1.0
        return Members(["troposphere"], np.array([sigma_m**2]), decay)

    def _ionosphere(self, satellites: Ints, variance_m2: Floats, step_s: float) -> Members:
        """Liu's zero pseudo-observation is the prior. Least squares applies it anew, so there it is thinned."""
        if not self._strategy.ionosphere:
            return Members([], np.zeros(0), 0.0)
        decay = math.exp(-max(step_s, 1e-3) / _IONOSPHERE_TIME_S)
        if self._kalman:
            return Members(satellites.tolist(), variance_m2, decay)
        return Members(satellites.tolist(), variance_m2 * (1 + decay) / (1 - decay), 0.0)

    def _absent(self, arcs: list[tuple[int, int]], time_ns: int) -> Members:
        """The ambiguities that are kept although this epoch has no phase for them."""
        self._seen_ns.update(dict.fromkeys(arcs, time_ns))
        self._seen_ns = {arc: seen for arc, seen in self._seen_ns.items() if time_ns - seen <= _ABSENT_S * 1e9}
        absent = [arc for arc, seen_ns in self._seen_ns.items() if seen_ns != time_ns]
        self._offsets = {arc: self._offsets[arc] for arc in self._seen_ns if arc in self._offsets}
        return Members(absent, np.zeros(len(absent)), 1.0)

    def _move(self, origin_m: Floats, step_s: float) -> None:
        """Predict the motion states, or start them at the single-point position."""
        states, order = self._states, MOTIONS[self._method.motion]
        if step_s < math.inf and self._method.motion != "free":
            if order > 1:
                transition, noise = integrated_random_walk(step_s, order, self._method.motion_noise)
                states.move_leading(*(np.kron(matrix, np.eye(3)).astype(np.float64) for matrix in (transition, noise)))
            if max(math.dist(states.values[:3], origin_m), math.sqrt(states.covariance[0, 0])) < _LOST_M:
                return
        for at in range(3 * order):
            states.reset(at, origin_m[at] if at < 3 else 0.0, _START_SIGMAS[at // 3] ** 2)

    def _take_offsets(self, model: _Model, arcs: list[tuple[int, int]], wavelength_m: Floats) -> Ints:
        """Take whole cycles out of the phases. A new arc's are chosen so that it agrees with its group's clock."""
        phases = slice(len(model.group) - len(arcs), None)
        new = np.array([arc not in self._offsets for arc in arcs], dtype=bool)
        offsets = np.array([self._offsets.get(arc, 0) for arc in arcs], dtype=np.int64)
        if new.any():
            clock_m = model.observed_m[phases] - offsets * wavelength_m - model.design[phases] @ self._states.values
            for at in np.flatnonzero(new).tolist():
                old = ~new & (model.group[phases] == model.group[phases][at])
                known_m = np.sort(clock_m[old])[old.sum() // 2] if old.any() else 0.0
                offsets[at] = self._offsets[arcs[at]] = round((clock_m[at] - known_m) / wavelength_m[at])
        model.observed_m[phases] -= offsets * wavelength_m
        return offsets

    def _innovation(self, model: _Model, doubling: Floats) -> Innovation:
        misfit_m = doubling @ (model.observed_m - model.design @ self._states.values)
        noise_m2 = doubling * model.white_m2 @ doubling.T
        return Innovation(self._states.covariance, doubling @ model.design, misfit_m, noise_m2)

    def _hold_height(self) -> None:
        if self._method.height_m is None:
            return
        states = self._states
        position_m = self._base_m + states.values[:3]
        design = np.zeros((1, len(states.values)))
        design[0, :3] = geometry.enu_axes(position_m)[2]
        misfit_m = np.array([self._method.height_m - geometry.geodetic(position_m)[2]])
        held = Innovation(states.covariance, design, misfit_m, np.array([[_HELD_HEIGHT_SIGMA_M**2]]))
        states.values, states.covariance = held.update(states.values)


def _is_attributable(satellites: Ints, screening: Screening, first_phase: int) -> bool:
    """Whether enough of these phases' satellites are left to show that any slips were blamed rightly."""
    slipped = {int(satellites[finding.row - first_phase]) for finding in screening.findings if finding.slip}
    rest = set(satellites.tolist()) - slipped
    return not slipped or len(rest) - len({satellite >> 6 for satellite in rest}) - 3 >= _SPARE_SATELLITES


def _independent_satellites(satellites: Ints, pivots: Ints) -> int:
    """How many directions these double differences span, at most: their satellites, less one for each system."""
    involved = {*satellites.tolist(), *pivots.tolist()}
    return len(involved) - len({satellite >> 6 for satellite in involved})

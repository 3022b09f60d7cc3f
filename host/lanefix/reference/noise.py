"""How large each error is: the weights, scaled by what the data have shown of the site and of the ionosphere."""

import math
from dataclasses import dataclass

import numpy as np

from lanefix.gnss.arrays import Floats
from lanefix.gnss.atmosphere import ionosphere_mapping
from lanefix.gnss.differences import DifferencedEpoch, Differences
from lanefix.gnss.double_differences import less_group_mean
from lanefix.gnss.ionosphere import LEAST_STEP_S, Delays, typical_rate
from lanefix.gnss.weights import code_variance_m2, phase_variance_m2
from lanefix.reference.observables import band_pairs
from lanefix_models import signals

_FACTOR_RANGE = (0.25, 25.0)  # from a geodetic antenna under open sky to a patch antenna under trees
_FACTOR_MEMORY_S = 60.0
_FACTOR_MEMORY_EPOCHS = 5
_PHASE_EXPONENT = 0.4  # what spoils code spoils phase too, but phase multipath is bounded
_LASTING_SHARE = 0.25  # of a phase's variance: antennas and near reflectors. A clean site has less of them.
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_GLONASS_CODE_BIAS_M = 1.0  # between channels, for receivers of different makes

_QUIET_PPM = 0.2  # the vertical L1 delay's gradient on a calm night
_UNKNOWN_PPM = 1.0  # until the ionosphere has been watched
_PPM_PER_MMPS = 2.1  # the gradient that goes with each mm/s of RMS change in the vertical geometry-free phase
_LONGEST_STEP_S = 300.0
_BOUND_SPAN_S = 1.0  # noise only adds, so until the first long span, a short one may lower the unknown level
_RATE_MEMORY_S = 600.0
_MIXER = 0x2545F4914F6CDD1D  # odd and large, so that two arcs make a name that no other two do
_UNKNOWN_SQUARE = (_UNKNOWN_PPM / _PPM_PER_MMPS) ** 2

_EQUAL_CODE_M, _EQUAL_PHASE_M = 0.3, 0.003  # at each receiver


@dataclass(frozen=True, slots=True)
class Variances:
    """For each row of an epoch, in square metres."""

    code: Floats
    phase: Floats
    ionosphere: Floats  # of the slant delay on L1
    lasting_share: float = _LASTING_SHARE  # of `phase`, that never averages out of an ambiguity


class Noise:
    """Learns from each epoch, before any filter has seen it."""

    def __init__(self, equal_weights: bool = False) -> None:
        self._equal_weights = equal_weights
        self._log_factor, self._factor_weight = 0.0, 0.0
        self._time_ns = 0
        self._rate_square, self._rate_weight = _UNKNOWN_SQUARE, 0.0
        self._earlier = Delays(0, np.zeros(0, np.int64), np.zeros(0))

    def variances(self, epoch: DifferencedEpoch, baseline_m: float) -> Variances:
        """Take in an epoch, and return its variances."""
        rows = epoch.rows
        ionosphere = (self._gradient_ppm(epoch) * 1e-6 * baseline_m * ionosphere_mapping(rows.elevation_rad)) ** 2
        if self._equal_weights:
            ones = np.ones(len(rows))
            return Variances(2 * _EQUAL_CODE_M**2 * ones, 2 * _EQUAL_PHASE_M**2 * ones, ionosphere)
        code, glonass = code_variance_m2(rows), rows.satellite >> 6 == signals.GLONASS
        factor = self._code_factor(epoch, np.where(glonass, np.nan, code))
        phase = phase_variance_m2(rows, epoch.age_s or 0.0) * factor**_PHASE_EXPONENT
        lasting_share = _LASTING_SHARE * min(factor, 1.0) ** _PHASE_EXPONENT
        return Variances(code * factor + glonass * _GLONASS_CODE_BIAS_M**2, phase, ionosphere, lasting_share)

    def _code_factor(self, epoch: DifferencedEpoch, variance: Floats) -> float:
        """The running geometric mean of the code's variance factor, from one to begin with."""
        step_s, self._time_ns = (epoch.rover.time_ns - self._time_ns) / 1e9, epoch.rover.time_ns
        factor, weight = _variance_factor(epoch.rows, variance)
        self._factor_weight *= math.exp(-min(step_s / _FACTOR_MEMORY_S, 1 / _FACTOR_MEMORY_EPOCHS))
        self._factor_weight += weight
        if weight:
            self._log_factor += (math.log(factor) - self._log_factor) * weight / (self._factor_weight + 4)
        return float(np.clip(math.exp(self._log_factor), *_FACTOR_RANGE))

    def _gradient_ppm(self, epoch: DifferencedEpoch) -> float:
        """An ionosphere that changes fast over the base also differs between two places."""
        span_s = (epoch.base_tag_ns - self._earlier.time_ns) / 1e9
        is_long = span_s >= LEAST_STEP_S
        if is_long or (span_s >= _BOUND_SPAN_S and not self._rate_weight):
            now, square = _watch(epoch, self._earlier)
            if is_long or square is None:
                self._earlier = now
            if square is not None and is_long:
                self._rate_weight = self._rate_weight * math.exp(-span_s / _RATE_MEMORY_S) + 1
                self._rate_square += (square - self._rate_square) / self._rate_weight
            elif square is not None:
                self._rate_square = min(square, _UNKNOWN_SQUARE)
        return max(_QUIET_PPM, _PPM_PER_MMPS * math.sqrt(self._rate_square))


def _watch(epoch: DifferencedEpoch, earlier: Delays) -> tuple[Delays, float | None]:
    """The base's geometry-free phases, and the mean square of their vertical rates in mm/s, if three have lasted."""
    rows = epoch.rows
    first, second = band_pairs(rows, np.flatnonzero(rows.arc))
    phase_m = epoch.rover.phase_cycles[rows.rover_row] * rows.wavelength_m - rows.phase_m
    names = rows.arc[first] * _MIXER + rows.arc[second]
    now = Delays(epoch.base_tag_ns, names, phase_m[first] - phase_m[second])
    rates = 1e3 * now.rates_mps(earlier, ionosphere_mapping(rows.elevation_rad[first]))
    return now, typical_rate(rates) ** 2 if len(rates) >= 3 and now.seconds_since(earlier) <= _LONGEST_STEP_S else None


def _variance_factor(rows: Differences, variance: Floats) -> tuple[float, int]:
    """The median-based variance factor of a position from code alone, and its degrees of freedom."""
    used = np.flatnonzero(np.isfinite(rows.code_m + variance))
    group, sigma = rows.group[used], np.sqrt(variance[used])
    shared = (group[:, None] == group).sum(axis=1) > 1
    freedom = len(used) - len(set(group.tolist())) - 3
    if freedom < 2:
        return 1.0, 0
    columns = np.column_stack([rows.gradient[used], rows.code_m[used]])
    whitened = (less_group_mean(columns, group, sigma**-2) / sigma[:, None])[shared]
    design, misfit = whitened[:, :3], whitened[:, 3]
    residual = misfit - design @ np.linalg.solve(design.T @ design + 1e-9 * np.eye(3), design.T @ misfit)
    factor = float(np.median(residual**2)) / _MEDIAN_SQUARE * len(residual) / freedom
    return float(np.clip(factor, _FACTOR_RANGE[0] / 4, _FACTOR_RANGE[1] * 4)), freedom

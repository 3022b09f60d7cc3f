"""A window's differences in one table, about the track that its pseudoranges give."""

from collections.abc import Sequence

import numpy as np

from lanefix.gnss.activity import USUAL_PPM, Activity
from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.atmosphere import ionosphere_mapping
from lanefix.gnss.differences import DifferencedEpoch, Differences
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.grouping import numbered
from lanefix.gnss.weights import code_variance_m2, phase_variance_m2
from lanefix.ppk.fitting import TELLING, fit, local_factor, trust
from lanefix_models import signals
from lanefix_models.noise import dimming
from lanefix_rover.engine import bounds, limits

DIMMED_DB = 6.0  # a signal this much weaker than usual has come through something, or round it

_CODE_PASSES = 6
_CLEAR_SHARE = 0.3  # of the signals, which are taken to have come unhindered
_QUIET_PPM = 0.3  # that an ionosphere may have although it hardly changes
_ACTIVITY_STEP_S, _ACTIVITY_REACH_S = 300.0, 450.0  # the ionosphere is judged this often, from so far on either side
_CAUTION = 1.5  # on its sigma, at worst
_SLANT_PPM = 0.1  # of the baseline at the zenith: orbits, and the weather's slopes


class Table:
    """Rows are sorted by epoch, satellite and band. The variances are refined as the solution improves."""

    def __init__(self, epochs: Sequence[DifferencedEpoch], base_m: Floats, activity: Activity) -> None:
        counts = [len(one.rows) for one in epochs]
        self.rows = rows = Differences.joined([one.rows for one in epochs])
        self.bounds: Ints = np.cumsum([0, *counts])
        self.epoch: Ints = np.repeat(np.arange(len(epochs)), counts)
        self.time_s: Floats = np.array([(one.time_ns - epochs[0].time_ns) / 1e9 for one in epochs])
        self.origin_m: Floats = np.array([one.origin_m for one in epochs])
        self.group: Ints = numbered(rows.group)
        self.phase_group: Ints = self.group.copy()  # groups on one carrier are joined once their delay is known
        self.is_glonass = rows.satellite >> 6 == signals.GLONASS

        self.dimmed_db = self._dimmed_db()
        dimmed = dimming(self.dimmed_db.copy())
        self.code_m2: Floats = code_variance_m2(rows) * dimmed + self.is_glonass * limits.GLONASS_CODE_M2
        self.code_factor, self.code_trust, self.origin_m2, self.clock_m = self._refer_to_code()
        shade = np.bincount(self.epoch, np.log(dimmed)) / counts
        self.site_factor: Floats = self.code_factor * np.exp(shade)  # what it would be with no allowance for dimming
        self.axes = enu_axes(self.origin_m)
        self.baseline_enu_m: Floats = (self.origin_m - base_m) @ enu_axes(base_m).T
        self.baseline_m: Floats = np.linalg.norm(self.baseline_enu_m, axis=1)

        sky = numbered(self.epoch, rows.satellite)  # a third and a fourth band share the errors of the first two
        alike = np.maximum(np.bincount(sky, rows.arc > 0) / 2, 1)[sky]
        self.phase_m2: Floats = phase_variance_m2(rows) * alike
        self.phase_factor: Floats = self.site_factor**limits.FOLLOWING_POWER
        self.phase_trust: Floats = np.ones(len(rows))
        self.ageing_m2: Floats = np.concatenate([one.ageing_m2 for one in epochs if one.ageing_m2 is not None])
        self.ageing_m2 *= alike * bounds.BANDS_ALIKE  # a satellite's clock errs on all its bands, however few
        self.age_s: Floats = np.abs([one.age_s or 0.0 for one in epochs])
        self.ionosphere_factor: Floats = np.ones(len(self))
        self.ionosphere_ppm = self._ionosphere_ppm(activity, epochs[0].time_ns / 1e9)

    def __len__(self) -> int:
        return len(self.time_s)

    def code_variance_m2(self) -> Floats:
        """For each row, outliers aside."""
        return np.asarray(self.code_m2 * self.code_factor[self.epoch])

    def phase_variance_m2(self) -> Floats:
        """For each row, outliers aside. It takes in what the models miss along each path."""
        slant_m = _SLANT_PPM * 1e-6 * self.baseline_m[self.epoch] * self.rows.wet_mapping
        return np.asarray(self.phase_m2 * self.phase_factor[self.epoch] + slant_m**2 + self.ageing_m2)

    def is_sharp(self) -> Flags:
        """Whether each phase is precise enough for its fraction of a cycle to mean something."""
        return np.asarray(self.phase_variance_m2() < (limits.NEAR_CYCLES * self.rows.wavelength_m) ** 2)

    def ionosphere_m(self, at_worst: bool = False) -> Floats:
        """The sigma of the ionosphere's delay in each row. Wrong integers hide in one that is taken too small."""
        ppm = self.ionosphere_ppm * np.sqrt(self.ionosphere_factor)
        ppm = _CAUTION * np.maximum(ppm, self.ionosphere_ppm + _QUIET_PPM) if at_worst else ppm
        vertical_m = (1e-6 * ppm * self.baseline_m)[self.epoch]
        return np.asarray(vertical_m * ionosphere_mapping(self.rows.elevation_rad) * self.rows.dispersion)

    def _dimmed_db(self) -> Floats:
        """How much weaker each signal is at the rover than the base's, or its elevation, would have it."""
        rows = self.rows
        expected = np.where(
            rows.base_cn0_dbhz > 0,
            rows.base_cn0_dbhz,
            limits.HORIZON_DBHZ + limits.ZENITH_GAIN_DB * np.sin(rows.elevation_rad),
        )
        short_db, known = np.zeros(len(rows)), rows.rover_cn0_dbhz > 0
        for group in np.unique(self.group[known]).tolist():
            at = known & (self.group == group)
            short_db[at] = (below := (expected - rows.rover_cn0_dbhz)[at]) - np.quantile(below, _CLEAR_SHARE)
        return short_db

    def _refer_to_code(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Move the origins. Returns the variance factors, each row's trust, each origin's variance, and the clocks."""
        rows, clock = self.rows, self.epoch * (self.group.max() + 1) + self.group
        has_code, code_m = np.isfinite(rows.code_m), np.nan_to_num(rows.code_m)
        factor, trusted = np.ones(len(self)), has_code.astype(np.float64)
        for _ in range(_CODE_PASSES):
            weight = trusted / (self.code_m2 * factor[self.epoch])
            found = fit(self.epoch, clock, rows.gradient, code_m, weight, len(self))
            squares = found.residual_m**2 / (self.code_m2 * found.redundancy)
            checked = has_code & (found.redundancy > TELLING)
            factor = local_factor(self.time_s, self.epoch[checked], squares[checked])
            trusted = has_code * trust(np.sqrt(squares / factor[self.epoch]))
        self.origin_m += found.shift_m
        shift_m = np.einsum("ij,ij->i", rows.gradient, found.shift_m[self.epoch])
        rows.code_m[:] = found.residual_m * has_code
        rows.phase_m[:] -= shift_m
        return (
            factor,
            trusted,
            np.trace(found.covariance_m2, axis1=1, axis2=2),
            self._common_clock_m(found.clock_m, trusted),
        )

    def _common_clock_m(self, clock_m: Floats, weight: Floats) -> Floats:
        """For each epoch, from each row's group's, less the steady delays between the groups."""
        total = np.maximum(np.bincount(self.epoch, weight), 1e-30)
        ahead_m = clock_m - (np.bincount(self.epoch, weight * clock_m) / total)[self.epoch]
        delays_m = np.array([np.median(ahead_m[self.group == one]) for one in range(self.group.max() + 1)])
        return np.asarray(np.bincount(self.epoch, weight * (clock_m - delays_m[self.group])) / total)

    def _ionosphere_ppm(self, activity: Activity, start_s: float) -> Floats:
        knots_s = self.time_s[np.unique(self.time_s // _ACTIVITY_STEP_S, return_index=True)[1]]
        slopes = []
        for knot_s in knots_s.tolist():
            first_s, last_s = knot_s - _ACTIVITY_REACH_S, knot_s + _ACTIVITY_REACH_S
            near = slice(*self.bounds[np.searchsorted(self.time_s, [first_s, knot_s + 1e-3])])
            sky = self.rows.satellite[near], self.rows.elevation_rad[near]
            rate_mps = activity.rate_mps(start_s + first_s, start_s + last_s, *sky)
            slopes.append(USUAL_PPM if rate_mps is None else limits.IONOSPHERE_PPM_PER_M_S * rate_mps)
        return np.maximum(np.interp(self.time_s, knots_s, slopes), limits.IONOSPHERE_LEAST_PPM)

"""Predict an occupation from the orbits alone: Frei's planning tools, on the adjustment that a survey uses."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lanefix.ambiguity import Fix, partial_fix
from lanefix.errors import InputError
from lanefix.formats import read_ephemerides
from lanefix.formats.atomic import StrPath
from lanefix.formats.coordinates import Vector, on_earth
from lanefix.gnss import geometry, times
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.atmosphere import L1_HZ, troposphere
from lanefix.gnss.differences import Differences
from lanefix.gnss.orbits import LIGHT_MPS, Orbits, is_geostationary
from lanefix.options import check_choice, check_range
from lanefix.survey import fixing
from lanefix.survey.adjustment import Adjustment, Estimate
from lanefix.survey.normal_points import normal_points
from lanefix.survey.point import baseline_of
from lanefix.survey.settings import check_sky
from lanefix.survey.tracks import Track
from lanefix_models import signals

# For each kind of receiver, its bands in the order of `signals.SYSTEM_LETTERS`.
BANDS = {
    "L1": ((1,), (1,), (1,), (2,), (1,)),
    "L1+L2": ((1, 2), (1, 2), (1, 7), (2, 7), (1, 2)),
    "L1+L5": ((1, 5), (1,), (1, 5), (2, 5), (1, 5)),
}
DURATIONS_S = (15, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 2700, 3600)
_USUAL_PPM = 0.6  # what a survey assumes on a middling day at middle latitudes
_SUCCESS_RATE = 0.999
_DETECTABLE_SIGMAS = 4.13  # Baarda's root of λ0: a test of risk 0.1% finds a bias this large four times in five
_EPOCHS_MODELLED = 60  # more change nothing, since the errors outlast them
_MOST_ROWS = 2000


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """The place, the equipment and the hours to plan for."""

    ecef_m: Vector
    baseline_m: float
    elevation_mask_deg: float = 10.0
    systems: str = signals.SYSTEM_LETTERS
    bands: str = "L1+L2"  # one of `BANDS`
    interval_s: float = 5.0  # between epochs
    seconds: float = 60.0  # the occupation whose precision is given
    ionosphere_ppm: float = _USUAL_PPM
    start: dt.datetime | None = None  # in GPS time; None for the midnight that begins the navigation data's main day
    hours: float = 24.0
    step_s: float = 900.0

    def __post_init__(self) -> None:
        if not on_earth(self.ecef_m):
            raise InputError(f"the place {self.ecef_m} is not near the Earth's surface")
        check_choice("the bands", self.bands, BANDS)
        check_sky(self.systems, self.elevation_mask_deg, self.ionosphere_ppm)
        check_range("the baseline in km", self.baseline_m / 1000, 0, 500)
        check_range("the interval in seconds", self.interval_s, 0.01, 300)
        check_range("the occupation in seconds", self.seconds, 0.01, 6 * 3600)
        check_range("the step in minutes", self.step_s / 60, 0.1, 1440)
        check_range("the number of steps", self.hours * 3600 / self.step_s, 1e-9, _MOST_ROWS)

    @property
    def steps(self) -> int:
        """How many forecasts there are."""
        return math.ceil(self.hours * 3600 / self.step_s)


@dataclass(frozen=True)
class Forecast:
    """An occupation that starts at one time. A value is None where too few satellites give none."""

    start: dt.datetime
    satellites: int
    gdop: float | None = None
    pdop: float | None = None
    float_sigma_m: float | None = None  # the root of the position's three variances
    fixed_sigma_m: float | None = None
    code_bias_m: float | None = None  # the minimal detectable bias of the worst-checked code, before fixing
    phase_bias_m: float | None = None  # and of the worst-checked phase, after
    time_to_fix_s: float | None = None  # the shortest of `DURATIONS_S` that should do; None if an hour is too short


def plan(nav: StrPath | Sequence[StrPath], outlook: Outlook, date: dt.date | None = None) -> Iterator[Forecast]:
    """A forecast for each step of the day. `date` is for streams that do not tell the week.

    Each satellite's nearest healthy ephemeris serves, however old: one of last month still points within a degree.
    """
    sky = _Sky(nav, outlook, date)
    first_ns = times.from_datetime(outlook.start) if outlook.start else sky.main_day_ns()
    return (_forecast(sky, first_ns + round(step * outlook.step_s) * times.SECOND_NS) for step in range(outlook.steps))


class _Sky:
    """Makes the tracks of a rover with no errors."""

    def __init__(self, nav: StrPath | Sequence[StrPath], outlook: Outlook, date: dt.date | None) -> None:
        self.outlook, self.place_m = outlook, np.array(outlook.ecef_m)
        records = read_ephemerides(nav, date)
        self._orbits = Orbits(records)
        self._satellite = np.array([record[0] for record in records], dtype=np.int64)
        wanted = np.isin(self._satellite >> 6, [signals.SYSTEM_LETTERS.index(letter) for letter in outlook.systems])
        self._usable = np.flatnonzero(wanted & self._orbits.healthy[:-1])
        if not len(self._usable):
            name = nav if not isinstance(nav, list | tuple) else ", ".join(map(str, nav))
            raise InputError(f"{name}: has no ephemeris of a healthy satellite of the systems {outlook.systems}")

    def main_day_ns(self) -> int:
        day_ns = 86400 * times.SECOND_NS
        return int(np.median(self._orbits.reference_ns[self._usable] // day_ns)) * day_ns

    def track(self, start_ns: int, seconds: float) -> Track:
        last_s = (math.ceil(seconds / self.outlook.interval_s) - 1) * self.outlook.interval_s
        offsets_s = np.linspace(0, last_s, min(round(last_s / self.outlook.interval_s) + 1, _EPOCHS_MODELLED))
        records = self._nearest(start_ns)
        position_m = self._orbits.states(records, start_ns, offsets_s[:, None]).position_m
        line = geometry.sagnac_range(position_m, self.place_m)[1]
        azimuth, elevation = geometry.azimuth_elevation(line, self.place_m)
        bands = BANDS[self.outlook.bands]
        signal = [(at, band) for at, record in enumerate(records) for band in bands[self._satellite[record] >> 6]]
        column, band = np.array(signal, dtype=np.int64).reshape(-1, 2).T
        epoch, row = np.nonzero(elevation[:, column] >= np.radians(self.outlook.elevation_mask_deg))
        seen = epoch, column[row]
        satellite = self._satellite[records][column]
        carrier_hz = 500.0 * np.array([*map(signals.carrier_500hz, (satellite >> 6).tolist(), band.tolist())])
        latitude, _, height_m = geometry.geodetic(self.place_m)
        zeros, unknown = np.zeros(len(row), dtype=np.int64), np.full(len(row), np.nan)
        rows = Differences(
            satellite=satellite[row],
            signal=zeros,
            base_signal=zeros,
            band=band[row],
            group=(((satellite >> 6) * 2 + is_geostationary(satellite)) * 16 + band)[row],
            arc=row + 1,
            rover_row=zeros,
            wavelength_m=LIGHT_MPS / carrier_hz[row],
            dispersion=(L1_HZ / carrier_hz[row]) ** 2,
            code_m=np.zeros(len(row)),
            phase_m=np.zeros(len(row)),
            gradient=-line[seen],
            azimuth_rad=azimuth[seen],
            elevation_rad=elevation[seen],
            wet_mapping=troposphere(elevation[seen], latitude, height_m, start_ns)[1],
            rover_cn0_dbhz=unknown,
            base_cn0_dbhz=unknown,
        )
        base_m = self.place_m + self.outlook.baseline_m * geometry.enu_axes(self.place_m)[0]
        time_s = start_ns / times.SECOND_NS + offsets_s
        return Track(self.place_m, base_m, time_s, 0 * time_s, epoch, rows, self.outlook.ionosphere_ppm)

    def _nearest(self, time_ns: int) -> Ints:
        """Each satellite's record. GLONASS's are integrated, not propagated, and so last only an hour."""
        age_s = np.abs(self._orbits.reference_ns[self._usable] - time_ns) / times.SECOND_NS
        order = np.argsort(age_s)
        order = order[(self._satellite[self._usable[order]] >> 6 != signals.GLONASS) | (age_s[order] < 3600)]
        return np.asarray(self._usable[order[np.unique(self._satellite[self._usable[order]], return_index=True)[1]]])


def _forecast(sky: _Sky, start_ns: int) -> Forecast:
    first = sky.track(start_ns, sky.outlook.interval_s).rows
    lines = first.gradient[np.unique(first.satellite, return_index=True)[1]]
    forecast = Forecast(times.to_datetime(start_ns), len(lines))
    design = np.column_stack([lines, np.ones(len(lines))])
    if len(lines) >= 4 and np.linalg.matrix_rank(design) == 4:
        cofactors = np.linalg.inv(design.T @ design).diagonal()
        forecast = replace(forecast, gdop=math.sqrt(cofactors.sum()), pdop=math.sqrt(cofactors[:3].sum()))
        forecast = _with_precision(forecast, _estimate(sky.track(start_ns, sky.outlook.seconds)))
    axes = geometry.enu_axes(sky.place_m)
    for seconds in DURATIONS_S:
        if seconds >= sky.outlook.interval_s and _should_fix(_estimate(sky.track(start_ns, seconds)), axes):
            return replace(forecast, time_to_fix_s=seconds)
    return forecast


def _estimate(track: Track) -> Estimate | None:
    points, slot_times_s = normal_points([track])
    if len(np.unique(points.satellite)) < 4:
        return None
    return Adjustment(points, slot_times_s, baseline_of([track]), estimate_variances=False).floating


def _with_precision(forecast: Forecast, estimate: Estimate | None) -> Forecast:
    chosen = next(fixing.subsets(estimate.ambiguities), None) if estimate else None
    if estimate is None or chosen is None:
        return forecast
    everything = Fix(np.eye(len(chosen), dtype=np.int64), np.zeros(len(chosen), dtype=np.int64), 0.0, 0.0)
    fixed_m2 = everything.condition(estimate.state, estimate.covariance, 3 + chosen)[1][:3, :3]
    # A constant bias on one phase is its ambiguity set free while all the others are held.
    alone_cycles = np.linalg.inv(fixing.as_problem(estimate, chosen).covariance).diagonal() ** -0.5
    return replace(
        forecast,
        float_sigma_m=math.sqrt(estimate.covariance[:3, :3].trace()),
        fixed_sigma_m=math.sqrt(fixed_m2.trace()),
        code_bias_m=_DETECTABLE_SIGMAS * float(estimate.code_bias_sigma_m.max()),
        phase_bias_m=_DETECTABLE_SIGMAS * float((alone_cycles * estimate.ambiguities.arcs.wavelength_m[chosen]).max()),
    )


def _should_fix(estimate: Estimate | None, axes: Floats) -> bool:
    """Whether the ambiguities that are 99.9% sure leave a position that passes a survey's tests."""
    chosen = next(fixing.subsets(estimate.ambiguities), None) if estimate else None
    if estimate is None or chosen is None:
        return False
    problem = fixing.as_problem(estimate, chosen)
    found = partial_fix(problem.floats, problem.covariance, _SUCCESS_RATE)
    fixed_m2 = found.condition(estimate.state, estimate.covariance, 3 + chosen)[1][:3, :3]
    return all(check.passed for check in fixing.position_checks(estimate, chosen, found, axes @ fixed_m2 @ axes.T))

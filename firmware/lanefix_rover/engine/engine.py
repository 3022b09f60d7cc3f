"""One rover epoch in, one solution out."""

from math import radians, sin, sqrt

from lanefix_models.compat import const
from lanefix_models.gpstime import WEEK_MS, diff_ms
from lanefix_rover import reasons
from lanefix_rover import solution as quality
from lanefix_rover.engine.base import Base
from lanefix_rover.engine.carrier import Carrier, Pair
from lanefix_rover.engine.channels import Channels
from lanefix_rover.engine.ephemerides import Ephemerides
from lanefix_rover.engine.locator import Locator
from lanefix_rover.engine.pairing import Frame
from lanefix_rover.engine.report import Sky, doppler_velocity, widened
from lanefix_rover.engine.screening import screen_code
from lanefix_rover.engine.single import single_fit
from lanefix_rover.engine.tracks import Tracks
from lanefix_rover.kernels.arrays import np
from lanefix_rover.solution import Solution

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.engine.fit import Fit
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.options import Options
    from lanefix_rover.records import Epoch

_LONGEST_GAP_MS = const(130_000)
_FARTHEST_BASE_M = const(500_000.0)
_LEAST_COMMON = const(4)
_BREAKDOWNS = (ArithmeticError, ValueError)


class Engine:
    """No input or output, and no clock but the data's. `stage` is told as each part of the work begins."""

    def __init__(self, options: "Options", stage: "Callable[[str], None]") -> None:
        self.options = options
        self._stage = stage
        self.ephemerides = Ephemerides()
        self.base = Base(options)
        self.tracks = Tracks()
        self.channels = Channels(self.ephemerides, options)
        self.locator = Locator()
        self.carrier = Carrier(self.channels)
        self.pair = Pair(self.locator.reading, self.base.reading)
        self.frame: "Frame | None" = None
        self.week = self.tow_ms = -1
        self.code: "Fit | None" = None  # the latest fit of pseudoranges
        self.paired = False  # whether it was of single differences
        self.latest_events: tuple[tuple[int, int, int], ...] = ()
        self._sky = Sky()
        self._events: list[tuple[int, int, int]] = []

    def restart(self, reason: int) -> None:
        """Forget all but ephemerides, orbits and the base."""
        self.carrier.reset()
        self.locator.forget()
        self._events.append((reason, -1, 0))

    def solve(self, epoch: "Epoch") -> Solution:
        """The solution of a rover epoch. Arithmetic that breaks down costs this epoch and the fix, and no more."""
        self._stage("geometry")
        solution = Solution(epoch.week, epoch.tow_ms)
        try:
            self._solve(epoch, solution)
        except _BREAKDOWNS:
            self.restart(reasons.FILTER_RESET)
            self.code, self.paired = None, False
            solution = Solution(epoch.week, epoch.tow_ms)
            solution.reason = reasons.FILTER_RESET
        arcs = self.carrier.arcs
        solution.events = self.latest_events = tuple(self._events + arcs.events)
        self._events, arcs.events = [], []
        return solution

    def _solve(self, epoch: "Epoch", solution: Solution) -> None:
        passed_s = self.pair.passed_s = self._advance(epoch)
        frame = self.frame = Frame(epoch, self.frame)
        self.carrier.wait(passed_s)
        solution.reason = self._prepare(frame)
        self.paired = not solution.reason
        self.code = self.locator.locate(frame, self.channels.keys, self.tracks, passed_s, self._fit_code)
        self._stage("screen")
        if self.code is None:
            orbits = sum([satellite >= 0 for satellite in self.channels.satellites])
            enough = orbits >= 4 or len({key >> 5 for key in frame.keys}) < 4
            solution.reason = reasons.TOO_FEW_SATELLITES if enough else reasons.NO_EPHEMERIS
            self.paired = False
            return
        move_m, covariance, change = self.code.move_m, self.code.covariance, None
        solution.quality = quality.SINGLE
        if self.paired:
            move_m, change = self.carrier.solve(self.pair, self.code, self._stage)
            covariance = widened(self.carrier, self.pair.baseline_m)
            self._grade(solution)
        elif not solution.reason:
            solution.reason = (
                reasons.BASE_TOO_FAR if self.pair.baseline_m > _FARTHEST_BASE_M else reasons.NO_COMMON_SIGNALS
            )
        self._stage("output")
        self._finish(solution, epoch.tow_ns, move_m, covariance, change)

    def _advance(self, epoch: "Epoch") -> float:
        """Move on to an epoch's time. Returns the seconds since the last one, or 0 when they mean nothing."""
        last_week, last_ms = self.week, self.tow_ms
        self.week, self.tow_ms = epoch.week, epoch.tow_ms
        if last_ms < 0:
            return 0.0
        passed_ms = diff_ms(epoch.tow_ms, last_ms)
        if not 0 < passed_ms < _LONGEST_GAP_MS or min(last_week, epoch.week) >= 0 and abs(epoch.week - last_week) > 1:
            self.restart(reasons.TIME_JUMP)
            return 0.0
        every_ms = 1000 * self.options.restart_every_s
        # A tag may run some milliseconds ahead of its second, or behind it.
        if every_ms and (max(epoch.week, 0) * WEEK_MS + epoch.tow_ms + 20) % every_ms < passed_ms:
            self.restart(reasons.RESTARTED)
        return passed_ms * 1e-3

    def _prepare(self, frame: Frame) -> int:
        """Bring the channels, the orbits and the base up to date. Returns why there is no base to use, or 0."""
        base, channels, tracks = self.base, self.channels, self.tracks
        paired, reason = base.choose(frame.tow_ms, tracks)
        if base.changed:
            base.changed = False
            self.carrier.reset()
            self._events.append((reasons.BASE_CHANGED, -1, 0))
        if paired and not channels.shared(frame, paired, _LEAST_COMMON):
            paired, reason = None, reasons.NO_COMMON_SIGNALS
        channels.assign(frame, paired, self.week, self.carrier.arcs.alive)
        for slot in channels.changed:
            self.carrier.arcs.end(slot, reasons.SIGNAL_CHANGED)
        self.carrier.newcomers += [one for one in channels.newcomers if one not in self.carrier.newcomers]
        moved = tracks.follow(channels.satellites, self.ephemerides.sets, frame.tow_ms, channels.newcomers)
        for channel in moved:
            nodes = tracks.nodes(channel)
            self.locator.fit(channel, nodes)
            if base.placed:
                base.site.fit(channel, nodes)
        if moved or channels.changed:
            base.reading.frame = None
        if paired:
            self.pair.base_tow_ms, self.pair.age_s = paired.tow_ms, abs(diff_ms(frame.tow_ms, paired.tow_ms)) * 1e-3
            reason = base.read(paired, channels, tracks)
        return reason

    def _fit_code(self) -> "Fit | None":
        """Fit the rover's latest reading: against the base if that can be done, else alone."""
        pair, channels, rover = self.pair, self.channels, self.locator.reading
        used = rover.present * (rover.sin_el > max(sin(radians(self.options.elevation_mask_deg)), 0.036))
        if self.options.cn0_mask_dbhz:
            used *= (rover.cn0_dbhz + (rover.cn0_dbhz == 0) * 99.0) >= self.options.cn0_mask_dbhz
        if self.paired:
            self._measure_baseline()
            pair.used = used * pair.base.present * (pair.base.sin_el > 0.036)
            self.carrier.weights.assess(rover, pair.base, channels, self.tow_ms)
            variances = self.carrier.weights.code_m2 + (4e-6 * pair.baseline_m) ** 2
            fit = screen_code(rover.slopes, rover.code_m - pair.base.code_m, pair.used / variances, channels.members)
            if fit and pair.baseline_m < _FARTHEST_BASE_M:
                pair.used *= abs(fit.residuals) < 300.0  # such a pseudorange misdates its phase too
                return fit
        fit = single_fit(rover, used, channels, self.tracks)
        self.paired = self.paired and fit is None
        return fit

    def _measure_baseline(self) -> None:
        site, offset_m, pair, station = self.locator.site, self.locator.offset_m, self.pair, self.base.station
        apart = site.offset_m(self.base.site.anchor_01mm) - offset_m
        pair.baseline_m = sqrt(np.dot(apart, apart))
        pair.rise_m = site.height_m + float(offset_m[2]) - self.base.site.height_m
        if station and station.physical_01mm:  # a virtual station keeps the real one's antenna and local weather
            apart = site.offset_m(station.physical_01mm) - offset_m
            pair.baseline_m = max(pair.baseline_m, min(sqrt(np.dot(apart, apart)), 50_000.0))

    def _grade(self, solution: Solution) -> None:
        carrier, frame = self.carrier, self.base.reading.frame
        solution.reason = carrier.reason
        floating = quality.FLOAT if carrier.ambiguities else quality.DIFFERENTIAL
        solution.quality = floating if carrier.reason else quality.FIXED
        solution.age_ms = diff_ms(self.tow_ms, self.pair.base_tow_ms)
        solution.station_id = frame.station_id if frame else 0
        solution.ambiguities = carrier.ambiguities
        solution.fixed_ambiguities = carrier.resolver.count
        solution.success_rate = carrier.resolver.success_rate

    def _finish(
        self, solution: Solution, tow_ns: int, move_m: "Array", covariance: "Array", change: "Fit | None"
    ) -> None:
        locator, reading = self.locator, self.locator.reading
        weights = self.code.weights if self.code else reading.present
        velocity = locator.settle(move_m, doppler_velocity(reading, weights), change, self.pair.passed_s)
        late_ms = tow_ns * 1e-6 - reading.clock_s * 1e3
        weeks, solution.tow_ms = divmod(solution.tow_ms + round(late_ms), WEEK_MS)
        solution.week += weeks if solution.week >= 0 else 0
        offset_m = locator.offset_m
        if velocity is not None:
            offset_m = offset_m + velocity * ((round(late_ms) - late_ms) * 1e-3)
            east, north, up = velocity.tolist()
            solution.velocity_enu_mps = (east, north, up)
        solution.ecef_01mm = locator.site.ecef_01mm(offset_m)
        (ee, en, ue), (_, nn, nu), (_, _, uu) = covariance.tolist()
        if not 0.0 < ee + nn + uu < 1e12:
            raise ArithmeticError
        solution.covariance_enu_m2 = (ee, nn, uu, en, nu, ue)
        self._sky.describe(solution, reading, weights, self.channels.satellites)
        least_sin = sin(radians(self.options.elevation_mask_deg - 0.5))
        self.channels.bench(reading, locator.site.climbs, least_sin, self.tow_ms)

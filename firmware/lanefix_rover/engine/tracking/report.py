"""What a solution carries beside its position: velocity, accuracy, satellites and dilution of precision."""

from math import sqrt

from lanefix_rover.engine import limits
from lanefix_rover.engine.fixing.acceptance import widening
from lanefix_rover.engine.records import BreakdownError
from lanefix_rover.engine.sky.signals import by_band
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.kernels.arrays import cells, diagonal_of, floats, np, overwrite, scalar, total, zeros
from lanefix_rover.kernels.chosen import count, mark
from lanefix_rover.kernels.layout import CHANNELS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.solution import Solution


class Report:
    """Works from the rover's latest reading, and the weights that its pseudoranges had."""

    def __init__(
        self, reading: "Reading", weights: "Array", channels: "Channels", spare_fit: Fit, scratch: "Scratch"
    ) -> None:
        self._reading, self._weights, self._channels = reading, weights, channels
        self._fit, self._scratch = spare_fit, scratch
        self._one_clock, self._covariance = zeros((1, SLOTS)) + 1.0, zeros((3, 3))
        self._variances, self._entries = diagonal_of(self._covariance), cells(self._covariance)
        self._used = bytearray(SLOTS)
        self.reset()

    def reset(self) -> None:
        """Forget the sky."""
        self._satellites: tuple[int, ...] = ()
        self._sky: object = None
        self._hdop = self._vdop = 0.0
        self._period = self._revision = -1

    def doppler_velocity(self) -> "Array":
        """East, north and up, or None when the Dopplers are too few or disagree."""
        reading, fit, rates_mps = self._reading, self._fit, self._scratch.vectors[0]
        overwrite(fit.weights, self._weights)
        fit.weights *= reading.has_rate
        if count(fit.weights) < limits.DOPPLER_SIGNALS:
            return None
        overwrite(rates_mps, reading.range_rate_mps)
        rates_mps -= reading.rate_mps
        fit.solve(reading.sight, rates_mps, self._one_clock)
        mean_square = np.dot(fit.tests, fit.redundancy) / total(fit.weights)
        return fit.move_m if mean_square < limits.DOPPLER_M2_S2 and fit.spread_m2 < limits.DOPPLER_SPREAD else None

    def add_covariance(self, solution: "Solution", formal: "Array", chi_square: float, baseline_m: float) -> None:
        """Set the covariance. A formal one from phases knows nothing of antennas, orbits or multipath that stays."""
        overwrite(self._covariance, formal)
        if solution.age_ms is not None:
            self._covariance *= scalar(widening(not solution.reason, chi_square))
            if not solution.reason:
                self._variances += scalar((limits.ORBIT_SHARE * baseline_m) ** 2)
        c = self._entries
        east, north, up, _, _, _ = solution.covariance_enu_m2 = (c[0], c[4], c[8], c[1], c[5], c[2])
        if not 0.0 < east + north + up < limits.LARGEST_VARIANCE_M2:
            raise BreakdownError

    def add_sky(self, solution: "Solution") -> None:
        """Set the satellites that have any weight, and their dilution of precision, which changes slowly."""
        channels, period = self._channels, solution.tow_ms // limits.DOP_MS
        if mark(self._used, self._weights) or period != self._period or channels.revision != self._revision:
            self._period, self._revision = period, channels.revision
            first, second = by_band(self._weights)
            used = first + second > 0
            sky = bytes(used), channels.satellites[:], period
            if sky != self._sky:
                self._sky = sky
                self._satellites = tuple(sorted([one for one, use in zip(channels.satellites, sky[0]) if use]))
                self._dilute(floats(used))
        solution.satellites, solution.hdop, solution.vdop = self._satellites, self._hdop, self._vdop

    def _dilute(self, used: "Array") -> None:
        fit = Fit(CHANNELS)
        overwrite(fit.weights, used)
        fit.solve(by_band(self._reading.sight)[0].copy(), used, zeros((1, CHANNELS)) + 1.0)
        east, north, up = diagonal_of(fit.covariance).tolist()
        self._hdop, self._vdop = min(sqrt(east + north), limits.MOST_DOP), min(sqrt(up), limits.MOST_DOP)

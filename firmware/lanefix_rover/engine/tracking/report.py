"""What a solution carries beside its position: velocity, accuracy, satellites and dilution of precision."""

from math import sqrt

from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.fixing.acceptance import protection_m, sigmas_m
from lanefix_rover.engine.fixing.reliability import Reliability
from lanefix_rover.engine.records import BreakdownError
from lanefix_rover.engine.sky.signals import by_band, by_satellite
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.kernels.arrays import cells, diagonal_of, floats, np, overwrite, total, zeros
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
    """Works from the rover's latest reading, and the fit of its pseudoranges."""

    def __init__(self, reading: "Reading", code: Fit, channels: "Channels", spare_fit: Fit, scratch: "Scratch") -> None:
        self._reading, self._weights, self._channels = reading, code.weights, channels
        self._code, self._fit, self._scratch = code, spare_fit, scratch
        self._one_clock = zeros((1, SLOTS)) + 1.0
        self._used = bytearray(SLOTS)
        self.doppler_m2_s2 = 0.0  # the latest Doppler velocity's variance by its residuals, summed over the three axes
        self.reset()

    def reset(self) -> None:
        """Forget the sky."""
        self._satellites: tuple[int, ...] = ()
        self._sky: object = None
        self._hdop = self._vdop = 0.0
        self._period = self._revision = -1
        self._fault_sigmas: list[float] = []  # across and up, by which a fault of pseudoranges may move a position

    def doppler_velocity(self) -> "Array":
        """East, north and up, or None when the Dopplers are too few or disagree."""
        reading, fit, rates_mps = self._reading, self._fit, self._scratch.vectors[0]
        overwrite(fit.weights, self._weights)
        fit.weights *= reading.has_rate
        rates = count(fit.weights)
        if rates < bounds.LEAST_SATELLITES + 2:  # two more, to check them
            return None
        overwrite(rates_mps, reading.range_rate_mps)
        rates_mps -= reading.rate_mps
        fit.solve(reading.sight, rates_mps, self._one_clock)
        misfit = float(np.dot(fit.tests, fit.redundancy))
        mean_square = misfit / total(fit.weights)
        self.doppler_m2_s2 = fit.spread_m2 * misfit / (rates - bounds.LEAST_SATELLITES)
        return (
            fit.move_m
            if mean_square < limits.DOPPLER_M2_S2 and fit.spread_m2 < limits.CODE_SIGMA_M**2 / limits.MOST_FACTOR
            else None
        )

    def add_accuracy(self, solution: "Solution", covariance: "Array", phase_fault_m: tuple[float, float]) -> None:
        """Set the covariance and the protection level. Comes after `add_sky`.

        Unless integers give the position, it rests on pseudoranges, and a fault of those is the one to fear.
        """
        c, fault_m = cells(covariance), phase_fault_m
        east, north, up, _, _, _ = solution.covariance_enu_m2 = (c[0], c[4], c[8], c[1], c[5], c[2])
        if not 0.0 < east + north + up < bounds.HUGE:
            raise BreakdownError
        sigmas = sigmas_m(covariance)
        if solution.reason not in (0, reasons.UNPROTECTED, reasons.CORRECTIONS_AGEING):
            if not self._fault_sigmas:
                reliability = Reliability(
                    self._code, self._reading.slopes, self._channels.members, self._channels.twins
                )
                both = zip(reliability.code_fault_m(), sigmas_m(self._code.covariance))
                self._fault_sigmas = [fault / sigma for fault, sigma in both]
            fault_m = sigmas[0] * self._fault_sigmas[0], sigmas[1] * self._fault_sigmas[1]
        solution.protection_m = protection_m(sigmas, fault_m)

    def add_sky(self, solution: "Solution") -> None:
        """Set the satellites that have any weight, and their dilution of precision, which changes slowly."""
        channels, period = self._channels, solution.tow_ms // bounds.REFRESH_MS
        if mark(self._used, self._weights) or period != self._period or channels.revision != self._revision:
            self._period, self._revision, self._fault_sigmas = period, channels.revision, []
            used = by_satellite(self._weights, channels.twins) > 0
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
        self._hdop, self._vdop = min(sqrt(east + north), bounds.MOST_DOP), min(sqrt(up), bounds.MOST_DOP)

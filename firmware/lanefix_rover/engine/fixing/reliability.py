"""What a fault of one satellite could do to a position without being detected (Baarda 1968, Teunissen 1990).

A fault of b metres on a satellite's bands moves the position by `gain * b`, and its test by `sqrt(precision) * b`
sigmas. So the largest that passes the test is `TEST_SIGMAS / sqrt(precision)`: the minimal detectable bias.
"""

from math import exp, sqrt

from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import by_band, by_satellite
from lanefix_rover.kernels.arrays import largest, np, total, zeros
from lanefix_rover.kernels.layout import CHANNELS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.kernels.arrays import Array


class Reliability:
    """Of a fit that was solved with these slopes, groups and twins. Arrays have a column for each channel."""

    def __init__(self, fit: "Fit", slopes: "Array", members: "Array", twins: dict[int, int]) -> None:
        weights, across, pulls = fit.weights, members.transpose(), zeros((3, CHANNELS))
        shares = 1.0 / (np.dot(members, weights) + 1e-9)  # of each group's clock, for a unit of weight
        for axis, slope in enumerate(slopes):  # row by row, since a small heap may have no room for a matrix
            centred = slope - np.dot(across, np.dot(members, slope * weights) * shares)
            pulls[axis] = by_satellite(centred * weights, twins)
        clock_shares, sums = weights * np.dot(across, shares), by_satellite(weights, twins)
        if len(members) == 1:  # a satellite's bands pull at the same clock
            own = sums * (1.0 - by_satellite(clock_shares, twins))
        else:
            own = by_satellite(weights - weights * clock_shares, twins)
        self._gains = np.dot(fit.covariance, pulls)
        first = by_band(weights)[0]
        self._weights = sums + 1e-9
        self._precision = np.maximum(own - np.sum(self._gains * pulls, axis=0), self._weights * bounds.DAMPING)
        self._equal_slip_tests = (
            first * (sums - first) / self._weights * bounds.EQUAL_SLIP_M**2
        )  # of the geometry-free phase

    def code_fault_m(self) -> tuple[float, float]:
        """The most, across and up, by which an undetected fault of one satellite's pseudoranges moves the position."""
        return self._worst_m(limits.CODE_OUTLIER_SIGMAS / np.sqrt(self._precision))

    def phase_fault_m(self) -> tuple[float, float]:
        """The same for phases. Where every slip would be detected, the worst fault that is left is a reflection."""
        precision, bound = self._precision, limits.TEST_SIGMAS**2
        least_test = precision * bounds.L1_WAVELENGTH_M**2 + self._equal_slip_tests
        can_slip = np.minimum(least_test, precision * bounds.BLIND_SLIP_M**2) < bound
        return self._worst_m(np.minimum(np.sqrt(bound / precision), can_slip * bounds.HUGE + bounds.REFLECTION_M))

    def chance(self) -> float:
        """That phases agree although some have slipped.

        For each degree of freedom, it is about the size of a residual that passes unnoticed over that of a slip.
        """
        is_blind = self._equal_slip_tests > limits.DOWNWEIGHT_SIGMAS**2
        slip_m = is_blind * (bounds.BLIND_SLIP_M - bounds.L1_WAVELENGTH_M) + bounds.L1_WAVELENGTH_M
        odds = np.clip(slip_m * np.sqrt(self._weights) * (1 / limits.DOWNWEIGHT_SIGMAS), 1.0, 1 / limits.AGREEMENT_RATE)
        return exp(-total(np.log(odds) * self._precision / self._weights))

    def spread(self, sigmas: "Array") -> "Array":
        """The position's covariance from errors of these sigmas, one for each slot, that a satellite's bands share."""
        moves = self._gains * (by_satellite(sigmas, {}) * 0.5)
        return np.dot(moves, moves.transpose())

    def _worst_m(self, faults_m: "Array") -> tuple[float, float]:
        moves = self._gains * faults_m
        east, north, up = moves * moves
        return sqrt(largest(east + north)), sqrt(largest(up))

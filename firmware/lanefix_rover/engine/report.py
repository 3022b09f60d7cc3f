"""The parts of a solution that come from the geometry alone: velocity, satellites and dilution of precision."""

from math import sqrt

from lanefix_rover.engine.fit import Fit
from lanefix_rover.kernels.arrays import floats, np, zeros
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.solution import Solution

_ONE_CLOCK = zeros((1, SLOTS)) + 1.0
_DOPPLER_M2_S2 = 1.0  # the most mean square residual of a believable fit


def doppler_velocity(reading: "Reading", weights: "Array") -> "Array | None":
    """East, north and up, or None when the Dopplers are too few or disagree."""
    weights = weights * reading.has_rate
    count = np.sum(weights > 0)
    if count < 6:
        return None
    fit = Fit(-reading.sight, reading.rate_mps - reading.range_rate_mps, weights, _ONE_CLOCK)
    mean_square = np.dot(fit.residuals * fit.residuals, weights) / np.sum(weights)
    return fit.move_m if mean_square < _DOPPLER_M2_S2 and fit.spread_m2() < 1e3 else None


def describe_sky(solution: "Solution", reading: "Reading", weights: "Array", satellites: list[int]) -> None:
    """Fill in the satellites that have any weight, and their dilution of precision."""
    used = floats(weights[0::2] + weights[1::2] > 0)
    solution.satellites = tuple(sorted([one for one, use in zip(satellites, used.tolist()) if use]))
    east, north, up = np.diag(Fit(reading.sight[:, 0::2], used, used, _ONE_CLOCK[:, 0::2]).covariance).tolist()
    solution.hdop, solution.vdop = min(sqrt(east + north), 99.9), min(sqrt(up), 99.9)

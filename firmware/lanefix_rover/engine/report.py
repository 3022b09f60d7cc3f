"""What a solution carries beside its position: velocity, accuracy, satellites and dilution of precision."""

from math import sqrt

from lanefix_models.compat import const
from lanefix_rover.engine.fit import Fit
from lanefix_rover.kernels.arrays import floats, np, zeros
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.carrier import Carrier
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.solution import Solution

_ONE_CLOCK = zeros((1, SLOTS)) + 1.0
# These put about 95% of the errors on the static sets inside the 95% bound.
_FLOAT_WIDENING = const(2.5)
_FIXED_WIDENING = const(1.5)
_ORBIT_SHARE = const(1e-7)  # of the baseline: 2 m of orbit error at 20,000 km

_EACH_AXIS = floats(((1, 0, 0), (0, 1, 0), (0, 0, 1)))
_SKY_MS = const(10_000)
_DOPPLER_M2_S2 = const(1.0)  # the most mean square residual of a believable fit


def widened(carrier: "Carrier", baseline_m: float) -> "Array":
    """The covariance to report. The formal one knows nothing of antennas, orbits or multipath that stands still."""
    if carrier.reason:
        return carrier.covariance * _FLOAT_WIDENING
    widening = _FIXED_WIDENING + min(carrier.resolver.chi_square, 3.0)
    return carrier.covariance * widening + _EACH_AXIS * (_ORBIT_SHARE * baseline_m) ** 2


def doppler_velocity(reading: "Reading", weights: "Array") -> "Array | None":
    """East, north and up, or None when the Dopplers are too few or disagree."""
    weights = weights * reading.has_rate
    count = np.sum(weights > 0)
    if count < 6:
        return None
    fit = Fit(reading.sight, reading.range_rate_mps - reading.rate_mps, weights, _ONE_CLOCK)
    mean_square = np.dot(fit.tests, fit.redundancy) / np.sum(weights)
    return fit.move_m if mean_square < _DOPPLER_M2_S2 and fit.spread_m2 < 1e3 else None


class Sky:
    """The satellites that have any weight, and their dilution of precision, which changes slowly."""

    def __init__(self) -> None:
        self._satellites: tuple[int, ...] = ()
        self._dops = (0.0, 0.0)
        self._seen: "tuple[bytes, list[int], int]" = (b"", [], -1)

    def describe(self, solution: "Solution", reading: "Reading", weights: "Array", satellites: list[int]) -> None:
        """Fill them in."""
        used = weights[0::2] + weights[1::2] > 0
        seen = bytes(used), satellites[:], solution.tow_ms // _SKY_MS
        if seen != self._seen:
            self._seen, ones = seen, floats(used)
            self._satellites = tuple(sorted([one for one, use in zip(satellites, seen[0]) if use]))
            fit = Fit(reading.sight[:, 0::2].copy(), ones, ones, _ONE_CLOCK[:, : len(ones)].copy())
            east, north, up = np.diag(fit.covariance).tolist()
            self._dops = min(sqrt(east + north), 99.9), min(sqrt(up), 99.9)
        solution.satellites = self._satellites
        solution.hdop, solution.vdop = self._dops

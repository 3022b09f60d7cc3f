"""The distance between the antennas, where it cannot change: given, or learned from the fixes."""

from lanefix_rover.engine import heading_limits, limits
from lanefix_rover.options import LEARN


class Distance:
    """`known_m` is 0 while there is none. `measured_m` is by the latest integers, or 0.

    It `is_doubted` while integers that an ample sky has proved give another. It then helps no search.
    """

    def __init__(self, given_m: "float | str | None") -> None:
        self._is_learned = given_m == LEARN
        self.known_m = 0.0 if self._is_learned else float(given_m or 0.0)
        self.measured_m = self._mean_m = self._span_s = 0.0
        self.is_doubted = False

    def check(self, length_m: float, variance_m2: float, is_ample: bool, passed_s: float) -> bool:
        """Whether a fixed baseline's length can be the antennas' distance."""
        self.measured_m = length_m
        reach_m2 = limits.TEST_SIGMAS**2 * (variance_m2 + heading_limits.DISTANCE_M**2)
        if self._is_learned and is_ample:
            if (length_m - self._mean_m) ** 2 > reach_m2:
                self._mean_m, self._span_s = length_m, 0.0
            passed_s = min(passed_s, limits.BRIEF_S)
            self._span_s = min(self._span_s + passed_s, limits.NOISE_MEMORY_S)
            self._mean_m += (length_m - self._mean_m) * passed_s / (self._span_s or 1.0)
            if self._span_s >= limits.CORRELATION_S:
                self.known_m = self._mean_m
        agrees = not self.known_m or (length_m - self.known_m) ** 2 < reach_m2
        if is_ample:
            self.is_doubted = not agrees
        return agrees

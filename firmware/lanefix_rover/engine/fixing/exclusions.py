"""Which arcs are left out of fixing, and how far the others may lie from an integer however long they are averaged."""

from math import cos, pi

from lanefix_rover.engine import bounds, limits
from lanefix_rover.kernels.arrays import np, zeros
from lanefix_rover.kernels.chosen import count
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array


class Exclusions:
    """`unknown_bias` is positive where an arc is not to be fixed. `excluded_s` is for how much longer each is out.

    `has_glonass` tells whether any of that system's arcs may be fixed.
    """

    def reset(self) -> None:
        """Take every arc back. Comes before any other call."""
        self.unknown_bias = self.bias_information = zeros(SLOTS)
        self.excluded_s = zeros(SLOTS)

    def assess(self, epoch: "Snapshot", phase_m2: "Array", residuals_m: "Array", unknown: "Array") -> "Array":
        """One over the sigma of each arc's bias in cycles, from this update's variances and the last residuals.

        `unknown` is 1 for the GLONASS arcs that cannot be fixed.
        """
        self.excluded_s -= min(epoch.since_update_s, limits.NOISE_MEMORY_S)
        self.unknown_bias = np.maximum(epoch.half_open + (self.excluded_s > 0), unknown)
        self.has_glonass = count(unknown) < count(epoch.glonass)
        bias_m = np.sqrt(phase_m2 * limits.FLOOR_SHARE**2 + residuals_m * residuals_m * limits.MISFIT_SHARE**2)
        sigmas = bias_m / epoch.wavelength_m
        if self.has_glonass:
            sigmas = np.sqrt(sigmas * sigmas + epoch.glonass * bounds.GLONASS_FLOOR_CYCLES**2)
        self.bias_information = 1.0 / (sigmas + self.unknown_bias)
        return self.bias_information

    def readmit(self, epoch: "Snapshot", cycles: "Array") -> None:
        """Given the ambiguities under a fix, take back the excluded arcs that lie near an integer."""
        out = epoch.measured * (self.excluded_s > 0)
        if not count(out):
            return
        # Each group has an offset of its own: the mean of its arcs on the circle, with the excluded counting little.
        members, turn = epoch.members, cycles * (2 * pi)
        x, y, weights = np.cos(turn), np.sin(turn), epoch.measured - out * (1.0 - 1.0 / SLOTS)
        mean_x, mean_y = [np.dot(members.transpose(), np.dot(members, part * weights)) for part in (x, y)]
        far = x * mean_x + y * mean_y < np.sqrt(mean_x * mean_x + mean_y * mean_y) * cos(pi * limits.NEAR_CYCLES)
        self.excluded_s = self.excluded_s * (1.0 - out) + out * far * limits.CORRELATION_S

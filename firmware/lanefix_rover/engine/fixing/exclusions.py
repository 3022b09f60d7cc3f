"""Which arcs are left out of fixing, and how far the others may lie from an integer however long they are averaged."""

from math import cos, pi

from lanefix_models.compat import const
from lanefix_models.signals import GLONASS, system_of
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import channel_of, satellite_of
from lanefix_rover.kernels.arrays import floats, np, zeros
from lanefix_rover.kernels.chosen import count
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.estimation.equations import Equations
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array

_PARTS = const(4)  # the satellites are left out by quarters


class Exclusions:
    """`unknown_bias` is positive where an arc is not to be fixed. `excluded_s` is for how much longer each is out."""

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
        self._has_glonass = count(unknown) < count(epoch.glonass)
        bias_m = np.sqrt(phase_m2 * limits.FLOOR_SHARE**2 + residuals_m * residuals_m * limits.MISFIT_SHARE**2)
        sigmas = bias_m / epoch.wavelength_m
        if self._has_glonass:
            sigmas = np.sqrt(sigmas * sigmas + epoch.glonass * bounds.GLONASS_FLOOR_CYCLES**2)
        self.bias_information = 1.0 / (sigmas + self.unknown_bias)
        return self.bias_information

    def can_tell_the_worst(self, candidates: int) -> bool:
        """Whether this many integers that should be certain are enough to name a culprit among them."""
        return candidates >= max(2 * (bounds.LEAST_SATELLITES + 1), (_PARTS - 1) * count(self.excluded_s))

    def exclude_worst(self, equations: "Equations", residuals_m: "Array") -> None:
        """Leave out, for a while, the arc that fits the bootstrapped integers worst."""
        far = abs(residuals_m) > equations.epoch.wavelength_m * limits.NEAR_CYCLES
        tests = residuals_m * residuals_m * equations.phase_weights * far
        worst = int(np.argmax(tests))
        if tests[worst] > limits.TEST_SIGMAS**2:
            self.excluded_s[worst] = limits.CORRELATION_S

    def exclude_subset(self, epoch: "Snapshot", trial: int) -> None:
        """Leave out each system in turn, then each part of the satellites, and take all others back.

        One bad phase can throw every bootstrapped integer off, and then the residuals point at no culprit.
        """
        by_slot = [system_of(satellite_of(key)) for key in epoch.keys]  # an empty slot gives -1
        systems = sorted(set(by_slot) - {-1, -1 if self._has_glonass else GLONASS})
        systems = systems if len(systems) > 1 else []
        turn = (trial - 1) % (len(systems) + _PARTS)
        if turn < len(systems):
            chosen = [system == systems[turn] for system in by_slot]
        else:
            chosen = [channel_of(slot) % _PARTS == turn - len(systems) for slot in range(SLOTS)]
        self.excluded_s = floats(chosen) * limits.CORRELATION_S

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

"""How far each arc's ambiguity may lie from an integer, however long it is averaged."""

from math import cos, pi

from lanefix_models.compat import const
from lanefix_models.signals import GLONASS
from lanefix_rover.engine import limits
from lanefix_rover.kernels.arrays import floats, np, zeros
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.kernels.arrays import Array

_UNKNOWN_BIAS_CYCLES = const(1.0)
_SOUND_FOR_EACH_SHED = const(3)


class Doubts:
    """`floors` is one over each arc's sigma in cycles. `unknown_bias` is positive where it is not to be fixed."""

    def __init__(self, channels: "Channels") -> None:
        self._channels = channels
        self.floors = self.unknown_bias = zeros(SLOTS)
        self._shed_s = zeros(SLOTS)  # how much longer each arc stays out of fixing
        self._trials = 3  # the systems come first

    def assess(self, phase_m2: "Array", residuals_m: "Array", half_open: "Array", passed_s: float) -> None:
        """Set both, from this update's variances and the last one's residuals."""
        self._shed_s -= passed_s
        self.unknown_bias = np.maximum(half_open + (self._shed_s > 0), self._channels.glonass)
        floors_m = np.sqrt(phase_m2 * limits.FLOOR_SHARE**2 + residuals_m * residuals_m * limits.MISFIT_SHARE**2)
        self.floors = 1.0 / (floors_m / self._channels.wavelength_m + self.unknown_bias * _UNKNOWN_BIAS_CYCLES)

    def may_shed(self, candidates: int) -> bool:
        """Whether this many integers that should be certain are enough to name a culprit among them."""
        return bool(candidates >= max(limits.SHED_FROM, _SOUND_FOR_EACH_SHED * np.sum(self._shed_s > 0)))

    def shed(self, residuals_m: "Array", weights: "Array") -> None:
        """Leave out of fixing, for a while, the arc that fits the bootstrapped integers worst."""
        far = abs(residuals_m) > self._channels.wavelength_m * limits.SHED_CYCLES
        tests = residuals_m * residuals_m * weights * far
        worst = int(np.argmax(tests))
        if tests[worst] > limits.SHED_SIGMAS**2:
            self._shed_s[worst] = limits.SHED_S

    def try_without_some(self) -> None:
        """Leave out the next system in turn, or the next quarter of the satellites, and take all others back.

        One bad phase can throw every bootstrapped integer off, and then the residuals point at no culprit.
        """
        keys = self._channels.keys
        systems = sorted({key >> 11 for key in keys if key >= 0} - {GLONASS})
        systems = systems if len(systems) > 1 else []
        self._trials += 1
        turn = self._trials % (len(systems) + 4) - 4
        if turn < 0:
            chosen = [slot >> 1 & 3 == turn & 3 for slot in range(SLOTS)]
        else:
            chosen = [key >> 11 == systems[turn] for key in keys]
        self._shed_s = floats(chosen) * limits.SHED_S

    def review(self, cycles: "Array", measured: "Array") -> None:
        """Given the ambiguities under a fix, take back the shed arcs that lie near an integer, and keep the others."""
        shed = measured * (self._shed_s > 0)
        if not np.max(shed):
            return
        # Each group has an offset of its own: the mean on the circle of its arcs, with the shed ones counting little.
        members, turn = self._channels.members, cycles * (2 * pi)
        x, y, weights = np.cos(turn), np.sin(turn), measured - shed * 0.95
        mean_x, mean_y = [np.dot(members.transpose(), np.dot(members, part * weights)) for part in (x, y)]
        far = x * mean_x + y * mean_y < np.sqrt(mean_x * mean_x + mean_y * mean_y) * cos(2 * pi * limits.NEAR_CYCLES)
        self._shed_s = self._shed_s * (1.0 - shed) + shed * far * limits.SHED_S

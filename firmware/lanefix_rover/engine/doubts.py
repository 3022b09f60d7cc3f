"""How far each arc's ambiguity may lie from an integer, however long it is averaged."""

from lanefix_rover.engine import limits
from lanefix_rover.kernels.arrays import np, zeros
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.kernels.arrays import Array

_UNKNOWN_BIAS_CYCLES = 1.0
_SOUND_FOR_EACH_SHED = 3


class Doubts:
    """`floors` is one over each arc's sigma in cycles. `unknown_bias` is positive where it is not to be fixed."""

    def __init__(self, channels: "Channels") -> None:
        self._channels = channels
        self.floors = self.unknown_bias = zeros(SLOTS)
        self._shed_s = zeros(SLOTS)  # how much longer each arc stays out of fixing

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

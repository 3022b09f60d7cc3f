"""How far the base's antenna has moved between two of its epochs. Loaded only when its phases do not simply go on."""

from lanefix_models import noise
from lanefix_rover.engine import limits
from lanefix_rover.engine.fixing.acceptance import variance_factor
from lanefix_rover.engine.fixing.reliability import Reliability
from lanefix_rover.engine.tracking.screening import screen_code
from lanefix_rover.kernels.arrays import floats, np, overwrite

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.kernels.arrays import Array


class Movement:
    """`move_m` is east, north and up. It is from the phases if enough of them agree, and else from the pseudoranges.

    `heard` is 1 for the signals of the earlier epoch, and `drift_m` is the sigma of the change of a still phase.
    """

    def __init__(
        self, fit: "Fit", reading: "Reading", heard: "Array", code_m: "Array", phase_m: "Array", drift_m: float
    ) -> None:
        heard, members, twins = heard * reading.present, reading.channels.members, reading.channels.twins
        overwrite(fit.weights, heard * (floats(reading.flags) > 0) * reading.sin_el / drift_m**2)
        has_move = screen_code(fit, reading.slopes, phase_m, members) and self._factor(fit) < limits.CHI_SQUARE
        if not (has_move and Reliability(fit, reading.slopes, members, twins).chance() < limits.MISBLAME_RATE):
            overwrite(fit.weights, heard / (2.0 * noise.code_variance_m2(reading.sin_el, 1.0) + drift_m**2))
            has_move = screen_code(fit, reading.slopes, code_m, members)
        self.move_m, self._information = fit.move_m, fit.normal[:, :3] * (has_move / self._factor(fit))

    def sigmas_from(self, move_m: "Array | float") -> float:
        """How many sigmas the move lies from another. One under what a fix may be off by counts as none."""
        apart_m = self.move_m - move_m
        if np.dot(apart_m, apart_m) < limits.PROTECTION_ACROSS_M**2:
            return 0.0
        return float(abs(np.dot(apart_m, np.dot(self._information, apart_m))) ** 0.5)

    def is_nearer(self, move_m: "Array | float", other_m: "Array | float") -> bool:
        """Whether it fits the first move better than the other, and cannot be the other."""
        return self.sigmas_from(other_m) > max(limits.TEST_SIGMAS, self.sigmas_from(move_m))

    def _factor(self, fit: "Fit") -> float:
        return variance_factor(*fit.misfit(), limits.LEAST_FACTOR)

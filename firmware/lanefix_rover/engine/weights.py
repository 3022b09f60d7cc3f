"""The variance of each single difference: a model of elevation and C/N0, times factors learned from residuals.

The factors are variance components (Hsieh and Wu), kept as two sums that fade: squared residuals, and redundancy.
"""

from math import exp

from lanefix_models import noise
from lanefix_models.compat import const
from lanefix_rover.engine import limits
from lanefix_rover.kernels.arrays import np, zeros
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.engine.fit import Fit
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.kernels.arrays import Array

_CODELESS_DB = const(12.0)
_GLONASS_CODE_M2 = const(1.0)  # receivers of two makes disagree by metres on each of its channels
_MEMORY_S = const(120.0)
_FIRST_REDUNDANCY = const(3.0)


class Weights:
    """`code_m2` and `phase_m2` hold for the latest epoch."""

    def __init__(self) -> None:
        self.code_m2 = self.phase_m2 = self._model_m2 = zeros(SLOTS)
        self._squares, self._redundancy = zeros(SLOTS), zeros(SLOTS)
        self._code_factors = zeros(SLOTS) + 1.0
        self.code_factor = self.phase_factor = 1.0
        self._phase_squares = self._phase_redundancy = 0.0
        self._seen = (-1, b"")

    def assess(self, rover: "Reading", base: "Reading", channels: "Channels", tow_ms: int) -> None:
        """Set the variances for an epoch. They are kept for up to a second while the same signals are heard."""
        seen = tow_ms // 1000, bytes(rover.present * base.present > 0)
        if seen == self._seen and not channels.changed:
            return
        self._seen = seen
        weak = noise.weakness(_level(rover, channels.codeless), _level(base, channels.base_codeless))
        self._model_m2 = noise.code_variance_m2(rover.sin_el, weak) + channels.glonass * _GLONASS_CODE_M2
        self.code_m2 = self._model_m2 * self._code_factors
        self.phase_m2 = noise.phase_variance_m2(rover.sin_el, weak) * self.phase_factor

    def learn_code(self, fit: "Fit", members: "Array", passed_s: float) -> None:
        """Update each group's factor from a fit of the pseudoranges."""
        used, keep = fit.weights > 0, exp(-passed_s / _MEMORY_S)
        share = min(passed_s / 5.0, 1.0)  # epochs that are close together tell much the same
        squares = np.minimum(fit.residuals * fit.residuals / self._model_m2, self._code_factors * 16.0)
        self._squares = self._squares * keep + squares * used * share
        self._redundancy = self._redundancy * keep + fit.redundancy * used * share
        whole = (np.sum(self._squares) + _FIRST_REDUNDANCY) / (np.sum(self._redundancy) + _FIRST_REDUNDANCY)
        self.code_factor = min(float(whole), 25.0)
        prior = limits.PRIOR_REDUNDANCY
        factors = (np.dot(members, self._squares) + prior * self.code_factor) / (
            np.dot(members, self._redundancy) + prior
        )
        self._code_factors = np.clip(np.dot(members.transpose(), factors), 0.25, 25.0)

    def learn_phase(
        self, residuals_m: "Array", weights: "Array", differences: int, ionosphere: bool, passed_s: float
    ) -> None:
        """Update the phases' factor from the filter's residuals.

        Float ambiguities hide much of the noise, so the factor never falls below what the pseudoranges suggest.
        """
        keep, share = exp(-passed_s / _MEMORY_S), min(passed_s / 5.0, 1.0)
        squares = float(np.dot(residuals_m * residuals_m, weights)) * self.phase_factor
        self._phase_squares = self._phase_squares * keep + squares * share
        redundancy = max(differences - 3, 0) * (0.7 if ionosphere else 1.0)  # the ionosphere's states take some
        self._phase_redundancy = self._phase_redundancy * keep + redundancy * share
        prior = limits.PRIOR_REDUNDANCY
        learned = (self._phase_squares + prior) / (self._phase_redundancy + prior)
        # Without ionosphere states, the phases' variance has to cover some ionosphere too, however clean the site.
        power = 2.0 if ionosphere and self.code_factor < 1.0 else 0.35
        self.phase_factor = min(max(learned, max(self.code_factor, 0.1) ** power, limits.LEAST_PHASE_FACTOR), 16.0)


def _level(reading: "Reading", codeless: "Array") -> "Array":
    """C/N0 as a measure of quality. Where there is none, a typical value for the elevation stands in."""
    given = reading.cn0_dbhz
    level = given + (reading.sin_el * 10.0 + 39.0) * (given == 0)
    second = level[1::2]
    level[1::2] = second + np.clip(level[0::2] - second, 0.0, _CODELESS_DB) * codeless[1::2]
    return level

"""Factors on the modelled variances, learned from residuals.

They are variance components (Hsieh and Wu), kept as two sums that fade: squared residuals, and redundancy.
"""

from math import exp

from lanefix_rover.engine import limits
from lanefix_rover.kernels.arrays import np, total, zeros
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array


class Noise:
    """`code_factors` has one for each slot, and is replaced but never changed. `phase_factor` is for all phases."""

    def __init__(self) -> None:
        self._squares, self._redundancy = zeros(SLOTS), zeros(SLOTS)
        self.reset()

    def reset(self) -> None:
        """Go by the model alone."""
        self._squares[:] = self._redundancy[:] = 0.0
        self.code_factors = zeros(SLOTS) + 1.0
        self._code_factor = self.phase_factor = 1.0
        self._phase_squares = self._phase_redundancy = 0.0

    def learn_code(self, epoch: "Snapshot") -> None:
        """Update each group's factor from the fit of the pseudoranges."""
        (keep, share), used, members = _fading(epoch), epoch.code_weights > 0, epoch.members
        residuals, _, redundancy, _ = epoch.code_fit
        squares = np.minimum(
            residuals * residuals / epoch.modelled_code_m2, self.code_factors * limits.MOST_CODE_SQUARE
        )
        for sums, latest in ((self._squares, squares), (self._redundancy, redundancy)):
            sums *= keep
            sums += latest * used * share
        first, prior = limits.FIRST_REDUNDANCY, limits.PRIOR_REDUNDANCY
        common = (total(self._squares) + first) / (total(self._redundancy) + first)
        self._code_factor = min(float(common), limits.MOST_CODE_FACTOR)
        factors = np.dot(members, self._squares) + prior * self._code_factor
        factors /= np.dot(members, self._redundancy) + prior
        self.code_factors = np.clip(
            np.dot(members.transpose(), factors), limits.LEAST_CODE_FACTOR, limits.MOST_CODE_FACTOR
        )

    def learn_phase(
        self, epoch: "Snapshot", residuals_m: "Array", weights: "Array", differences: int, has_ionosphere: bool
    ) -> None:
        """Update the phases' factor from the filter's residuals.

        Float ambiguities hide much of the noise, so the factor never falls below what the pseudoranges suggest.
        """
        (keep, share), prior = _fading(epoch), limits.PRIOR_REDUNDANCY
        squares = float(np.dot(residuals_m * residuals_m, weights)) * self.phase_factor
        self._phase_squares = self._phase_squares * keep + squares * share
        redundancy = max(differences - 3, 0) * (limits.IONOSPHERE_REDUNDANCY if has_ionosphere else 1.0)
        self._phase_redundancy = self._phase_redundancy * keep + redundancy * share
        learned = (self._phase_squares + prior) / (self._phase_redundancy + prior)
        power = limits.CLEAN_FOLLOWING_POWER if has_ionosphere and self._code_factor < 1.0 else limits.FOLLOWING_POWER
        suggested = max(self._code_factor, limits.LEAST_FOLLOWED_FACTOR) ** power
        self.phase_factor = min(max(learned, suggested, limits.LEAST_PHASE_FACTOR), limits.MOST_PHASE_FACTOR)


def robust_shares(tests: "Array") -> "Array":
    """The share of its weight that each measurement keeps, given its squared test."""
    return np.minimum(limits.DOWNWEIGHT_SIGMAS**2 / (tests + 1e-9), 1.0)


def _fading(epoch: "Snapshot") -> tuple[float, float]:
    """How much of the sums stays, and how much of this update enters them."""
    passed_s = min(epoch.since_update_s, limits.LONGEST_LESSON_S)
    return exp(-passed_s / limits.NOISE_MEMORY_S), min(passed_s / limits.NOISE_INDEPENDENT_S, 1.0)

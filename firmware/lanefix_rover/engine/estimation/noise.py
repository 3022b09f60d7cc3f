"""Factors on the modelled variances, learned from residuals.

They are variance components (Hsieh and Wu), kept as two sums that fade: squared residuals, and redundancy.
"""

from math import exp

from lanefix_rover.engine import bounds, limits
from lanefix_rover.kernels.arrays import np, total, zeros
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array


class Noise:
    """`code_factors` has one for each slot, and is replaced but never changed. The other factors are for all slots."""

    def __init__(self) -> None:
        self._squares, self._redundancy = zeros(SLOTS), zeros(SLOTS)
        self.reset()

    def reset(self) -> None:
        """Go by the model alone."""
        self._squares[:] = self._redundancy[:] = 0.0
        self.code_factors = zeros(SLOTS) + 1.0
        self.code_factor = self.phase_factor = self.change_factor = 1.0
        self._phase_squares = self._phase_redundancy = 0.0

    def learn_code(self, epoch: "Snapshot") -> None:
        """Update each group's factor from the fit of the pseudoranges."""
        (keep, share), used, members = _fading(epoch), epoch.code_weights > 0, epoch.members
        residuals, _, redundancy, _ = epoch.code_fit
        squares = np.minimum(residuals * residuals / epoch.modelled_code_m2, self.code_factors * limits.TEST_SIGMAS**2)
        for sums, latest in ((self._squares, squares), (self._redundancy, redundancy)):
            sums *= keep
            sums += latest * used * share
        prior = limits.PRIOR_REDUNDANCY
        common = (total(self._squares) + prior) / (total(self._redundancy) + prior)
        self.code_factor = min(float(common), limits.MOST_FACTOR)
        factors = np.dot(members, self._squares) + prior * self.code_factor
        factors /= np.dot(members, self._redundancy) + prior
        self.code_factors = np.clip(np.dot(members.transpose(), factors), limits.LEAST_FACTOR, limits.MOST_FACTOR)

    def learn_changes(self, epoch: "Snapshot") -> None:
        """Update the further factor for the phases' changes between epochs, from the tests for slips.

        Multipath cancels in a change while a rover stands, and does not while it moves among trees.
        """
        if epoch.unbroken_arcs > bounds.LEAST_SATELLITES:
            seen = float(total(epoch.slip_tests)) / epoch.unbroken_arcs * limits.CHANGE_HEADROOM
            factor = self.change_factor * (1.0 + (seen - 1.0) / limits.PRIOR_REDUNDANCY)
            self.change_factor = min(max(factor, limits.LEAST_FACTOR), 1.0)

    def learn_phase(self, epoch: "Snapshot", residuals_m: "Array", weights: "Array", differences: int) -> None:
        """Update the phases' factor from the filter's residuals.

        Float ambiguities hide much of the noise, so the factor never falls below what the pseudoranges suggest.
        """
        (keep, share), prior = _fading(epoch), limits.PRIOR_REDUNDANCY
        squares = float(np.dot(residuals_m * residuals_m, weights)) * self.phase_factor
        self._phase_squares = self._phase_squares * keep + squares * share
        redundancy = max(differences - 3, 0)
        self._phase_redundancy = self._phase_redundancy * keep + redundancy * share
        learned = (self._phase_squares + prior) / (self._phase_redundancy + prior)
        suggested = self.code_factor**limits.FOLLOWING_POWER
        self.phase_factor = min(max(learned, suggested, limits.LEAST_FACTOR), limits.MOST_FACTOR)


def robust_shares(tests: "Array") -> "Array":
    """The share of its weight that each measurement keeps, given its squared test."""
    return np.minimum(limits.DOWNWEIGHT_SIGMAS**2 / (tests + 1e-9), 1.0)


def _fading(epoch: "Snapshot") -> tuple[float, float]:
    """How much of the sums stays, and how much of this update enters them."""
    passed_s = min(epoch.since_update_s, limits.NOISE_MEMORY_S)
    return exp(-passed_s / limits.NOISE_MEMORY_S), min(passed_s / limits.BRIEF_S, 1.0)

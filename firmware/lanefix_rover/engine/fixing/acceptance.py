"""Whether to believe bootstrapped integers, and the position that they give. These functions keep no state.

A formal variance is scaled for three purposes, all of them here: to test the integers (`least_scale`, and the misfit in
`judge_integers`), to judge the position (`integer_refusal`), and to report it (`widening`).
"""

from math import erfc, exp, log

from lanefix_models.compat import const
from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.kernels.arrays import cells

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

_HALF_OVER_ROOT_2 = const(0.35355)  # a normal error passes half a cycle with a chance of erfc(this / sigma)


class Verdict:
    """`count` integers passed. `candidates` should be certain, and `chi_square` is their mean squared error."""

    def __init__(self) -> None:
        self.count = self.candidates = 0
        self.chi_square = self.success_rate = 0.0


def least_scale(is_new: bool, would_hold: bool, recent_chi_square: float, ionosphere_ppm: float) -> float:
    """The least factor on the variances with which integers are tested.

    Wrong integers pass when they happen to fit better than the site usually allows. So a new fix that would be held
    is judged by the misfit of the last few updates too. An active ionosphere has rare large errors, and raises the
    factor for any new fix.
    """
    if not is_new:
        return limits.LEAST_SCALE
    active = limits.LEAST_SCALE * min(ionosphere_ppm, limits.SCALE_MOST_PPM)
    return max(limits.LEAST_SCALE, recent_chi_square if would_hold else 0.0, active)


def judge_integers(errors: list[float], roots: list[float], lowest: float, failure_rate: float) -> Verdict:
    """Find the longest run of last integers whose rivals are all unlikely, by the residuals as well as the model.

    Each unknown has one over its conditional sigma in `roots`, and its distance from an integer in sigmas in `errors`.
    The variances are scaled by the run's own misfit, but by no less than `lowest`.
    """
    verdict, margins, runs, rates = Verdict(), [], [], [1.0]
    chi_square, least, needed = 0.0, limits.LARGEST_FLOAT, -log(failure_rate)
    for k in range(1, len(roots) + 1):
        root, error, rate = roots[-k], errors[-k], rates[-1]
        if root < 1 / limits.WORST_SIGMA_CYCLES:
            break
        if root < 1 / limits.CERTAIN_SIGMA_CYCLES:
            rate *= 1.0 - erfc(_HALF_OVER_ROOT_2 * root)
        rates.append(rate)
        chi_square += error * error
        if rate > limits.CANDIDATE_SUCCESS:
            verdict.candidates, verdict.chi_square = k, chi_square / k
        margins.append(root * (0.5 * root - error))  # the log of the odds on this integer against the next nearest
        least = min(least, margins[-1])
        scale = max((chi_square + limits.SCALE_PRIOR) / (k + limits.SCALE_PRIOR), lowest)
        if least > needed * scale and chi_square < limits.CHI_SQUARE * k:
            runs.append((k, scale))
    for k, scale in reversed(runs):
        bound = limits.NEGLIGIBLE_MARGIN * scale
        if sum([exp(-margin / scale) for margin in margins[:k] if margin < bound]) < failure_rate:
            verdict.count = k
            break
    verdict.success_rate = rates[verdict.count or -1] if margins else 0.0
    return verdict


def integer_refusal(verdict: Verdict, covariance: "Array", best: "Array") -> int:
    """Why the integers that passed do not make a fix, or 0. The position's covariance is with them, and with all."""
    if verdict.count < max(limits.LEAST_FIXED, limits.LEAST_SHARE * verdict.candidates):
        if verdict.candidates < limits.LEAST_FIXED:
            return reasons.CONVERGING
        return reasons.RESIDUALS_TOO_LARGE if verdict.chi_square > limits.CHI_SQUARE else reasons.INTEGERS_DISAGREE
    if not is_precise(best):
        return reasons.WEAK_GEOMETRY
    # Wide lanes alone show as a loss across. A loss in height alone means only that a low satellite is missing.
    (across, up), (best_across, best_up) = _across_and_up(covariance), _across_and_up(best)
    is_worse = across > limits.PARTIAL_LOSS**2 * best_across or up > limits.PARTIAL_LOSS_UP**2 * best_up
    if is_worse or not is_precise(covariance * max(verdict.chi_square / limits.USUAL_CHI_SQUARE, 1.0)):
        return reasons.PARTIAL_FIX_TOO_WEAK
    return 0


def position_refusal(refusal: int, satellites: int, ambiguities: int) -> int:
    """Why the position is not fixed, given the integers' refusal and how many phases this epoch has; or 0.

    The integers of absent arcs pass the test too, but four satellites fit any position.
    """
    is_thin = satellites < limits.LEAST_FIXED or refusal and ambiguities < limits.LEAST_FIXED
    return reasons.TOO_FEW_PHASES if is_thin else refusal


def is_precise(covariance: "Array") -> bool:
    """Whether a position with this covariance is good to centimetres."""
    across, up = _across_and_up(covariance)
    return across < limits.ACROSS_M**2 and up < limits.UP_M**2


def widening(is_fixed: bool, chi_square: float) -> float:
    """The factor on a formal covariance that is reported."""
    return limits.FIXED_WIDENING + min(chi_square, limits.MOST_MISFIT_WIDENING) if is_fixed else limits.FLOAT_WIDENING


def _across_and_up(covariance: "Array") -> tuple[float, float]:
    entries = cells(covariance)
    return entries[0] + entries[4], entries[8]

"""Whether to believe bootstrapped integers, and the position that they give. These functions keep no state."""

from math import erfc, exp, log, sqrt

from lanefix_models.compat import const
from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.kernels.arrays import cells

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array

    # The failure rate allowed, the least variance factor, the most misfit, and the least share of the candidates.
    Terms = tuple[float, float, float, float]

_HALF_OVER_ROOT_2 = const(0.35355)  # a normal error passes half a cycle with a chance of erfc(this / sigma)


class Verdict:
    """`count` integers passed, under the variance factor `factor`, with these `odds` on all their rivals.

    `candidates` should be certain, and `chi_square` is their mean squared error.
    """

    def __init__(self) -> None:
        self.count = self.candidates = 0
        self.chi_square = self.success_rate = self.odds = 0.0
        self.factor = 1.0


def variance_factor(squares: float, redundancy: float, least: float) -> float:
    """The one factor on formal variances, from a sum of squared residuals over their variances.

    Integers are tested with it, and a position of any quality is judged and reported with it.
    """
    return max((squares + limits.FACTOR_PRIOR) / (redundancy + limits.FACTOR_PRIOR), least)


def allow_for_reflections(covariance: "Array", excess: float) -> None:
    """Widen the covariance of a position that rests on pseudoranges whose variance is `excess` times their model's.

    That excess comes from reflections, which only ever lengthen a range. So they do not average out, and residuals hide
    them: long ranges to the satellites on one side look like a move, and to the low ones like a greater height.
    """
    if excess > 1.0:
        shared = (1.0 - 1.0 / excess) ** 3
        up_m2 = covariance[2, 2] * (1.0 + limits.REFLECTIONS_UP * shared)
        covariance *= 1.0 + shared * limits.REFLECTIONS_ACROSS
        covariance[2, 2] = up_m2


def terms(is_keeping: bool, is_ample: bool, usual_misfit: float, epoch: "Snapshot") -> "Terms":
    """What integers must meet. New ones must meet more where wrong ones could hide.

    A thin sky hides them in the position: a good fit there may be luck, few integers can be spared, and the failure
    rate is for each second that a mistake would stand. A long baseline hides them in the ionosphere, so only a poor fit
    gives them away.
    """
    least, most, share = limits.LEAST_VARIANCE_FACTOR, limits.CHI_SQUARE, limits.LEAST_SHARE
    if is_keeping:
        return limits.KEEPING_RATE, least, most, share
    most = most if epoch.baseline_m < limits.HOLD_TO_M else most / 2
    if is_ample:
        return limits.FAILURE_RATE, least, most, share
    return limits.FAILURE_RATE / max(epoch.interval_s, 1.0), least * max(usual_misfit, 1.0), most, (1 + share) / 2


def judge_integers(errors: list[float], roots: list[float], terms: "Terms") -> Verdict:
    """Find the longest run of last integers whose rivals are all unlikely, by the residuals as well as the model.

    Each unknown has one over its conditional sigma in `roots`, and its distance from an integer in sigmas in `errors`.
    """
    failure_rate, least_factor, most, _ = terms
    verdict, margins, runs, rates = Verdict(), [], [], [1.0]
    chi_square, least, needed = 0.0, bounds.HUGE, -log(failure_rate)
    for k in range(1, len(roots) + 1):
        root, error, rate = roots[-k], errors[-k], rates[-1]
        if root < 2:  # with a sigma of half a cycle, a float says nothing of its integer
            break
        if root < 1 / bounds.CERTAIN_SIGMA_CYCLES:
            rate *= 1.0 - erfc(_HALF_OVER_ROOT_2 * root)
        rates.append(rate)
        chi_square += error * error
        if rate > limits.CANDIDATE_SUCCESS:
            verdict.candidates, verdict.chi_square = k, chi_square / k
        margins.append(root * (0.5 * root - error))  # the log of the odds on this integer against the next nearest
        least, factor = min(least, margins[-1]), variance_factor(chi_square, k, least_factor)
        if verdict.candidates == k:
            verdict.factor = factor
        if least > needed * factor and chi_square < most * k:
            runs.append((k, factor))
    for k, factor in reversed(runs):
        bound = -factor * log(limits.PROVING_RATE / len(roots))  # all rivals past this together are too few to matter
        odds = sum([exp(-margin / factor) for margin in margins[:k] if margin < bound])
        if odds < failure_rate:
            verdict.count, verdict.factor, verdict.odds = k, factor, odds
            break
    verdict.success_rate = rates[verdict.count or -1] if margins else 0.0
    return verdict


def integer_refusal(verdict: Verdict, covariance: "Array", best: "Array", terms: "Terms") -> int:
    """Why the integers that passed do not make a fix, or 0. The position's covariance is with them, and with all."""
    if verdict.count <= bounds.LEAST_SATELLITES or verdict.count < terms[3] * verdict.candidates:
        if verdict.candidates <= bounds.LEAST_SATELLITES:
            return reasons.CONVERGING
        return reasons.RESIDUALS_TOO_LARGE if verdict.chi_square > limits.CHI_SQUARE else reasons.INTEGERS_DISAGREE
    (across, up), (best_across, best_up) = sigmas_m(covariance), sigmas_m(best)
    if not is_precise(best_across, best_up):
        return reasons.WEAK_GEOMETRY
    # Wide lanes alone show as a loss across. A loss in height alone means only that a low satellite is missing.
    is_worse = across > limits.PARTIAL_LOSS * best_across or up > limits.PARTIAL_LOSS_UP * best_up
    return reasons.PARTIAL_FIX_TOO_WEAK if is_worse or not is_precise(across, up) else 0


def position_refusal(refusal: int, satellites: int, ambiguities: int) -> int:
    """Why the position is not fixed, given the integers' refusal and how many phases this epoch has; or 0.

    The integers of absent arcs pass the test too, but four satellites fit any position.
    """
    is_thin = satellites <= bounds.LEAST_SATELLITES or refusal and ambiguities <= bounds.LEAST_SATELLITES
    return reasons.TOO_FEW_PHASES if is_thin else refusal


def sigmas_m(covariance: "Array") -> tuple[float, float]:
    """A position's sigma across and up."""
    entries = cells(covariance)
    return sqrt(abs(entries[0] + entries[4])), sqrt(abs(entries[8]))


def is_precise(across_m: float, up_m: float) -> bool:
    """Whether a position with these sigmas is good to centimetres."""
    return across_m < limits.ACROSS_M and up_m < limits.UP_M


def protection_m(sigmas: tuple[float, float], fault_m: tuple[float, float]) -> tuple[float, float]:
    """The protection level across and up: the rarest noise, or the worst undetected fault amid common noise."""
    rare, common = limits.TEST_SIGMAS, limits.DOWNWEIGHT_SIGMAS
    across, up = sigmas
    return max(rare * across, common * across + fault_m[0]), max(rare * up, common * up + fault_m[1])


def is_protected(across_m: float, up_m: float) -> bool:
    """Whether these protection levels allow a fix."""
    return across_m < limits.PROTECTION_ACROSS_M and up_m < limits.PROTECTION_UP_M

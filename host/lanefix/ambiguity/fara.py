"""The fast ambiguity resolution approach of Frei (1991): confidence ranges, and three tests of the best survivor."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lanefix.ambiguity.decorrelation import smallest_first
from lanefix.ambiguity.partial import Fix
from lanefix.ambiguity.problem import Floats, Integers, cholesky, nearest
from lanefix.ambiguity.resolution import Check, FloatAmbiguities, Resolution
from lanefix.ambiguity.search import NODE_LIMIT, Tree, integers_between

# Frei's risks: of the truth lying outside one range, and of taking two equally good candidates for different.
# He gives none for the tests of variance and position, which take that of the ranges.
_RANGE_RISK = 0.001
_RATIO_RISK = 0.05
# Frei's eight ambiguities have this many ranges. Forty have twenty times more, and so each must risk that much less.
_RANGES_AT_FULL_RISK = 40
# The L1/L2 combination is formally good to 0.01 cycle, yet in Frei's own first example the truth lies 0.07 away.
_CARRIER_SIGMA_FLOOR_CYCLES = 0.025
# Rivals are sought this far past the ratio test's limit. Any further out cannot change the verdict.
_RIVAL_REACH = 1.1


@dataclass(frozen=True, slots=True)
class ConfidenceRanges:
    """The integer vectors z that keep z[k] near floats[k], and z[k] - slopes[k, i] * z[i] near the floats' own value.

    The slopes are 1 for the pair differences, and a ratio of wavelengths for the L1/L2 filter.
    """

    floats: Floats
    widths: Floats  # how far each integer may lie from its float, in cycles
    slopes: Floats  # [kind of pair, k, i]
    pair_widths: Floats  # likewise; infinite for a pair that is not tested

    @classmethod
    def from_sigmas(
        cls,
        floats: ArrayLike,
        factor: float,
        sigmas: ArrayLike,
        difference_sigmas: ArrayLike | None = None,
        carrier_sigmas: Iterable[tuple[int, int, float, float]] = (),
    ) -> "ConfidenceRanges":
        """Ranges of `factor` standard deviations. `difference_sigmas[i, k]` is that of a[i] - a[k].

        Each of `carrier_sigmas` is i, k, the wavelength ratio r, and the standard deviation of a[i] - r * a[k].
        """
        vector = np.asarray(floats, dtype=np.float64)
        slopes = np.ones((2, len(vector), len(vector)))
        pair_sigmas = np.full_like(slopes, np.inf)
        if difference_sigmas is not None:
            pair_sigmas[0] = np.asarray(difference_sigmas)
        for i, k, ratio, sigma in carrier_sigmas:
            floored = max(sigma, _CARRIER_SIGMA_FLOOR_CYCLES)
            slopes[1, i, k], pair_sigmas[1, i, k] = ratio, floored
            slopes[1, k, i], pair_sigmas[1, k, i] = 1 / ratio, floored / ratio
        return cls(vector, factor * np.asarray(sigmas, dtype=np.float64), slopes, factor * pair_sigmas)

    @staticmethod
    def factor(redundancy: int, ranges: int = 1) -> float:
        """How many estimated standard deviations make a range: Student's t for a risk of 0.1%, or less among many."""
        from scipy.special import stdtrit

        return float(stdtrit(redundancy, 1 - _RANGE_RISK / 2 * min(_RANGES_AT_FULL_RISK / ranges, 1)))

    def sizes(self) -> list[int]:
        """How many integers each single range holds. Their product is the size of the box that FARA prunes."""
        counts = np.floor(self.floats + self.widths) - np.ceil(self.floats - self.widths) + 1
        return [int(count) for count in counts]

    def limits(self, chosen: Floats) -> tuple[Floats, Floats]:
        """For each row of leading integers, the interval that is left for the next."""
        level = chosen.shape[1]
        shifts = (chosen - self.floats[:level])[:, None, :] * self.slopes[:, level, :level]
        widths, own = self.pair_widths[:, level, :level], float(self.widths[level])
        low = (shifts - widths).max(axis=(1, 2), initial=-own)
        high = (shifts + widths).min(axis=(1, 2), initial=own)
        return self.floats[level] + low, self.floats[level] + high

    def survivors(self, node_limit: int = NODE_LIMIT) -> Integers:
        """Every vector that passes, a row each."""
        rows = np.empty((1, 0))
        for _ in self.floats:
            parents, integers = integers_between(*self.limits(rows), node_limit)
            node_limit -= len(parents)
            rows = np.column_stack([rows[parents], integers])
        return nearest(rows)

    def reordered(self, order: Integers) -> "ConfidenceRanges":
        """The same ranges for the ambiguities in another order."""
        pairs = np.ix_(np.arange(len(self.slopes)), order, order)
        return ConfidenceRanges(self.floats[order], self.widths[order], self.slopes[pairs], self.pair_widths[pairs])


def fara_ratio_check(best_m0: float, second_m0: float, redundancy: int) -> Check:
    """Frei's third test: the second-best survivor must fit significantly worse than the best."""
    from scipy.special import fdtri

    limit = float(fdtri(redundancy, redundancy, 1 - _RATIO_RISK))
    return Check("FARA: second-best variance over best", (second_m0 / best_m0) ** 2, at_least=limit)


def fara(problem: FloatAmbiguities, node_limit: int) -> Resolution:
    """Find the two best vectors inside the confidence ranges, and test the best.

    Frei lists all survivors and then ranks them. With forty ambiguities that list has no end, so a branch is also
    dropped once it fits too badly to win, or to fail the winner's ratio test. The verdict is the same.
    """
    from scipy.special import chdtri

    if problem.redundancy < 1 or problem.misfit <= 0:
        return Resolution(Fix.nothing(len(problem.floats)), (Check("FARA: redundancy", 0, at_least=1),))
    basis = smallest_first(problem.covariance, cholesky(problem.covariance))
    order = basis.transform.argmax(axis=1)
    ranges, tree = _ranges(problem).reordered(order), Tree(basis.lower, basis.variances)
    freedom = problem.redundancy + len(order)
    low, high = (float(chdtri(freedom, tail)) / freedom for tail in (1 - _RANGE_RISK / 2, _RANGE_RISK / 2))
    best = tree.nearest_within(ranges.floats, 1, high * freedom - problem.misfit, node_limit, ranges.limits)
    if len(best.norms) == 0:
        return Resolution(Fix.nothing(len(order)), (Check("FARA: survivors that fit the data", 0, at_least=1),))
    best_misfit = problem.misfit + float(best.norms[0])
    reach = _RIVAL_REACH * best_misfit * (fara_ratio_check(1, 1, problem.redundancy).at_least or 1) - problem.misfit
    rivals = tree.nearest_within(ranges.floats, 2, reach, node_limit, ranges.limits).norms[1:]
    second_misfit = problem.misfit + float(rivals.min(initial=reach))
    integers = basis.inverse @ best.integers[0]
    checks = (
        *_position_check(problem, integers),
        Check("FARA: variance factor", best_misfit / freedom, low, high),
        fara_ratio_check(math.sqrt(best_misfit), math.sqrt(second_misfit), problem.redundancy),
    )
    return Resolution(Fix(np.eye(len(order), dtype=np.int64), integers, 0.0, 0.0), checks)


def _ranges(problem: FloatAmbiguities) -> ConfidenceRanges:
    scaled = problem.covariance * problem.variance_factor
    variances = scaled.diagonal()
    differences = np.maximum(variances[:, None] + variances - 2 * scaled, 0)
    carriers = [
        (i, k, ratio, math.sqrt(max(variances[i] - 2 * ratio * scaled[i, k] + ratio**2 * variances[k], 0)))
        for i, k, ratio in problem.carrier_pairs
    ]
    factor = ConfidenceRanges.factor(problem.redundancy, math.comb(len(variances) + 1, 2) + len(carriers))
    return ConfidenceRanges.from_sigmas(problem.floats, factor, np.sqrt(variances), np.sqrt(differences), carriers)


def _position_check(problem: FloatAmbiguities, integers: Integers) -> tuple[Check, ...]:
    """Frei's first test: the fixed position lies inside the float position's confidence ellipsoid."""
    from scipy.special import fdtri

    if problem.position_covariance is None or problem.position_cross is None:
        return ()
    shift = problem.position_cross @ np.linalg.solve(problem.covariance, problem.floats - integers)
    value = float(shift @ np.linalg.solve(problem.position_covariance, shift)) / (len(shift) * problem.variance_factor)
    limit = float(fdtri(len(shift), problem.redundancy, 1 - _RANGE_RISK))
    return (Check("FARA: shift from the float position", value, at_most=limit),)

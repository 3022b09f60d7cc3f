"""The float adjustment of an occupation, with iterated variance components.

The unknowns are the position, the double-difference ambiguities, each slot's zenith delay, and a term for each pivot.
Estimating the last is the same as weighting the double differences by their full covariance, and it leaves the
covariance in a block for each satellite, which is what makes the adjustment quick.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.grouping import firsts, numbered
from lanefix.survey import stochastic
from lanefix.survey.normal_points import NormalPoints
from lanefix.survey.stochastic import COMPONENTS, Baseline

_MOST_ROUNDS = 12
_SETTLED = 0.05  # a change of variance, as a share, that is far below the scatter of any estimate of one
_SERIES_TRUST = 4.0  # as `Component.trust`, for a single series that fits worse than its kind
_SERIES_SLACK = 1.5  # by chance a sound series often fits this much worse than the rest
_POSITION_SIGMA_M = 1000.0  # keeps a hopeless geometry regular, and weighs nothing otherwise
_HELD_CYCLES = 1e-4
_TRUST = np.array([part.trust for part in COMPONENTS])
_OWN = np.array([not part.shared for part in COMPONENTS])


@dataclass(frozen=True, slots=True)
class Ambiguities:
    """The double differences of an adjustment: each is one arc less the best arc that it is linked to."""

    arcs: NormalPoints  # a point of each one's own arc
    references: NormalPoints  # and of the arc subtracted
    weight: Floats  # how much phase there is on its own arc: the sum of one over each slot's variance

    def __len__(self) -> int:
        return len(self.weight)


@dataclass(frozen=True, slots=True)
class Estimate:
    """The rover's offset from the point of linearisation in metres, then the ambiguities in cycles."""

    state: Floats
    covariance: Floats
    ambiguities: Ambiguities
    misfit: float  # the weighted sum of squared residuals
    redundancy: int
    factors: Floats  # for each of `COMPONENTS`, its variance over that assumed
    sigmas_m: Floats  # for each, the median of its effect on one epoch's single differences
    code_bias_sigma_m: Floats  # for each series of code, how well a constant bias on it could be measured


@dataclass(slots=True)
class _Block:
    """One satellite's points."""

    columns: Ints
    design: Floats
    residual_m: Floats
    series: Ints
    cofactors: Floats  # [component, point, point]


class Adjustment:
    """The model of an occupation. Unless told not to, it rescales each component, and each ill-fitting series."""

    def __init__(
        self, points: NormalPoints, slot_times_s: Sequence[Floats], baseline: Baseline, estimate_variances: bool = True
    ) -> None:
        self.ambiguities, column_of_series = _ambiguities(points)
        self._kept = 3 + len(self.ambiguities)
        zenith = slice(self._kept, self._kept + len(slot_times_s))
        self._prior = np.zeros((zenith.stop + points.clock.max() + 1,) * 2)
        self._prior[:3, :3] = np.eye(3) / _POSITION_SIGMA_M**2
        self._prior[zenith, zenith] = np.linalg.inv(stochastic.zenith_covariance_m2(slot_times_s, baseline))
        sigmas_m, correlations = stochastic.point_sigmas_m(points, baseline), stochastic.slot_correlations(slot_times_s)
        self._blocks = _blocks(points, sigmas_m, correlations, column_of_series, zenith)
        self._typical_m = np.array([_typical(part.sigma_m(points, baseline)) for part in COMPONENTS])
        self._redundancy = len(points) - len(self._prior) + len(slot_times_s)
        self._rounds = _MOST_ROUNDS * estimate_variances
        self._codes = np.unique(points.series[~points.is_phase])
        self._state = np.zeros(len(self._prior))
        self._factors, self._scales = np.ones(len(COMPONENTS)), np.ones(len(column_of_series))
        self.floating = self._iterate(self._prior, np.zeros(len(self._prior)))

    def holding(self, combinations: Ints, integers: Ints) -> Estimate:
        """Adjust again with some combinations of the ambiguities known, which shows the errors that stay constant."""
        rows = np.zeros((len(integers), len(self._prior)))
        rows[:, 3 : self._kept] = combinations
        # The nearest ambiguities that meet the conditions serve as the mean of a very tight prior.
        rows, mean = np.linalg.qr(rows.T)[0].T, np.zeros(len(self._prior))
        floats = self.floating.state[3:]
        whole = np.rint(floats).astype(np.int64)
        misses = combinations @ (floats - whole) - (integers - combinations @ whole)
        mean[3 : self._kept] = floats - np.linalg.lstsq(combinations, misses)[0]
        return self._iterate(self._prior + rows.T @ rows / _HELD_CYCLES**2, mean)

    def _iterate(self, prior: Floats, mean: Floats) -> Estimate:
        blocks, factors, scales = self._blocks, self._factors, self._scales
        for rounds_left in range(self._rounds, -1, -1):
            weights = [_inverse(_covariance(block, factors, scales)) for block in blocks]
            covariance = _solve(blocks, weights, prior, mean, self._state)
            if not rounds_left:
                break
            new_factors, new_scales = _rescaled(blocks, weights, covariance, factors, scales)
            if np.abs(np.log(np.concatenate([new_factors / factors, new_scales / scales]))).max() < _SETTLED:
                break
            factors, scales = new_factors, new_scales
        self._factors, self._scales = factors, scales
        misfit = sum(
            block.residual_m @ weight @ block.residual_m for block, weight in zip(blocks, weights, strict=True)
        )
        return Estimate(
            state=self._state[: self._kept].copy(),
            covariance=covariance[: self._kept, : self._kept],
            ambiguities=self.ambiguities,
            misfit=float(misfit + self._state @ self._prior @ self._state),
            redundancy=self._redundancy,
            factors=factors,
            sigmas_m=np.sqrt(factors) * self._typical_m,
            code_bias_sigma_m=_bias_sigmas_m(blocks, weights, covariance, len(scales))[self._codes],
        )


def _typical(sigmas_m: Floats) -> float:
    return float(np.median(np.abs(sigmas_m[sigmas_m != 0]))) if sigmas_m.any() else 0.0


def _ambiguities(points: NormalPoints) -> tuple[Ambiguities, Ints]:
    """The ambiguities that can be estimated, and for each series its column among the unknowns, or -1."""
    first = firsts(points.series)
    weight = np.asarray(np.bincount(points.series, 1 / points.variance_m2), dtype=np.float64)
    nodes = len(first) + points.clock.max() + 1
    links = coo_array((np.ones(len(points)), (points.series, len(first) + points.clock)), shape=(nodes, nodes))
    family = numbered(connected_components(links, directed=False)[1][: len(first)])
    reference = firsts(family, -weight)[family]
    unknown = np.flatnonzero(points.is_phase[first] & (reference != np.arange(len(first))))
    column = np.full(len(first), -1)
    column[unknown] = 3 + np.arange(len(unknown))
    return Ambiguities(points.take(first[unknown]), points.take(first[reference[unknown]]), weight[unknown]), column


def _blocks(points: NormalPoints, sigmas_m: Floats, correlations: Floats, column: Ints, zenith: slice) -> list[_Block]:
    # Each point touches six unknowns. One with no ambiguity adds a zero to the first.
    ambiguity = column[points.series]
    axes = np.tile(np.arange(3), (len(points), 1))
    touched = np.column_stack([np.maximum(ambiguity, 0), axes, zenith.start + points.slot, zenith.stop + points.clock])
    cycle_m = points.wavelength_m * (ambiguity >= 0)
    slopes = np.column_stack([cycle_m, points.gradient, points.wet_mapping, np.ones(len(points))])
    signal = numbered(points.group, points.is_phase)
    blocks = []
    for satellite in np.unique(points.satellite):
        rows = np.flatnonzero(points.satellite == satellite)
        columns, places = np.unique(touched[rows], return_inverse=True)
        design = np.zeros((len(rows), len(columns)))
        np.add.at(design, (np.arange(len(rows))[:, None], places.reshape(len(rows), -1)), slopes[rows])
        slot, sigma_m = points.slot[rows], sigmas_m[:, rows]
        cofactors = correlations[:, slot[:, None], slot] * sigma_m[:, :, None] * sigma_m[:, None, :]
        cofactors[_OWN] *= signal[rows, None] == signal[rows]
        # Two arcs may share a slot, half each, and then they do not share its noise.
        cofactors[[not part.memory_s for part in COMPONENTS]] *= np.eye(len(rows))
        blocks.append(_Block(columns, design, points.value_m[rows].copy(), points.series[rows], cofactors))
    return blocks


def _scaled_cofactors(block: _Block, scales: Floats) -> Floats:
    root = np.sqrt(scales[block.series])
    return np.where(_OWN[:, None, None], block.cofactors * (root[:, None] * root), block.cofactors)


def _covariance(block: _Block, factors: Floats, scales: Floats) -> Floats:
    return np.asarray(np.einsum("k,kij->ij", factors, _scaled_cofactors(block, scales)))


def _inverse(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix."""
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    root = lapack.dtrtri(root, lower=True)[0]
    return np.asarray(root.T @ root)


def _solve(blocks: list[_Block], weights: list[Floats], prior: Floats, mean: Floats, state: Floats) -> Floats:
    """Move `state` and the residuals to the least-squares solution, and return its covariance."""
    normal = prior.copy()
    weighted = [weight @ block.design for block, weight in zip(blocks, weights, strict=True)]
    for block, product in zip(blocks, weighted, strict=True):
        normal[block.columns[:, None], block.columns] += block.design.T @ product
    covariance = _inverse(normal)
    # The ambiguities may be 10^8 cycles, so the first solution is refined until its fractions are right.
    for _ in range(1 if state.any() else 4):
        right = prior @ (mean - state)
        for block, product in zip(blocks, weighted, strict=True):
            right[block.columns] += block.residual_m @ product
        step = covariance @ right
        state += step
        for block in blocks:
            block.residual_m -= block.design @ step[block.columns]
    return covariance


def _reduced_weight(block: _Block, weight: Floats, covariance: Floats) -> Floats:
    """The covariance of a block's weighted residuals."""
    weighted = weight @ block.design
    return np.asarray(weight - weighted @ covariance[block.columns[:, None], block.columns] @ weighted.T)


def _rescaled(
    blocks: list[_Block], weights: list[Floats], covariance: Floats, factors: Floats, scales: Floats
) -> tuple[Floats, Floats]:
    """One round of Hsieh and Wu's estimator: each part's sum of squares over its share of the redundancy.

    The assumed size counts as a few more observations, which keeps an estimate from two epochs sensible.
    """
    sums, series_sums = np.zeros((2, len(factors))), np.zeros((2, len(scales)))
    for block, weight in zip(blocks, weights, strict=True):
        cofactors, pull = _scaled_cofactors(block, scales), weight @ block.residual_m
        reduced = _reduced_weight(block, weight, covariance)
        shares = np.array([cofactors @ pull * pull, np.einsum("kij,ij->ki", cofactors, reduced)]) * factors[:, None]
        sums += shares.sum(axis=2)
        np.add.at(series_sums.T, block.series, shares[:, _OWN].sum(axis=1).T)
    squares, redundancy = np.maximum(series_sums, 0)
    new_scales = (scales * squares / _SERIES_SLACK + _SERIES_TRUST) / (redundancy + _SERIES_TRUST)
    return (factors * sums[0] / _TRUST + 1) / (sums[1] / _TRUST + 1), np.maximum(new_scales, 1)


def _bias_sigmas_m(blocks: list[_Block], weights: list[Floats], covariance: Floats, count: int) -> Floats:
    information = np.zeros(count)
    for block, weight in zip(blocks, weights, strict=True):
        same = block.series[:, None] == block.series
        np.add.at(information, block.series, (_reduced_weight(block, weight, covariance) * same).sum(axis=1))
    return np.asarray(1 / np.sqrt(np.maximum(information, 1e-12)))

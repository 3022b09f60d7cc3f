"""The three integer estimators: rounding, bootstrapping and integer least squares."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lanefix.ambiguity.decorrelation import Decorrelation, decorrelated
from lanefix.ambiguity.problem import Floats, Integers, SearchLimitError, checked_floats, nearest

# A few tenths of a second. Forty floats that agree with their covariance need about ten thousand nodes.
NODE_LIMIT = 2_000_000
# Nodes handled at once: enough to hide NumPy's cost for each call, few enough to stay in the cache.
_BLOCK_NODES = 1024
# Width of the first, inexact descent. A wider one gives a tighter first radius; the result is the same.
_BEAM_NODES = 32
# Keeps the candidate that set the first radius inside it despite rounding errors.
_RADIUS_MARGIN = 1e-6


@dataclass(frozen=True, slots=True)
class Candidates:
    """Integer vectors, a row each and the best first, with their squared distances from the float solution."""

    integers: Integers
    norms: Floats  # (a - z)' inv(Q) (a - z)
    nodes: int  # how many the search visited

    @property
    def ratio(self) -> float:
        """The second-best norm over the best: 1 for a tie, and larger the clearer the winner."""
        if len(self.norms) < 2:
            raise ValueError("a ratio needs two candidates")
        return float(self.norms[1]) / float(self.norms[0]) if self.norms[0] > 0 else math.inf


def rounding(floats: ArrayLike) -> Integers:
    """Each ambiguity's nearest integer, whatever the others are."""
    return nearest(checked_floats(floats, np.size(floats)))


def bootstrap(floats: ArrayLike, covariance: ArrayLike | Decorrelation) -> Integers:
    """Round one decorrelated ambiguity, correct the rest for it, and repeat.

    Pass `factorize(covariance)` to take the ambiguities as they are.
    """
    basis = decorrelated(covariance)
    offsets, values = transformed_fractions(floats, basis)
    integers = np.zeros(len(basis), dtype=np.int64)
    for i in range(len(basis)):
        integers[i] = round(values[i])
        values -= basis.lower[:, i] * (values[i] - integers[i])
    return offsets + basis.inverse @ integers


def integer_least_squares(
    floats: ArrayLike, covariance: ArrayLike | Decorrelation, count: int = 2, *, node_limit: int = NODE_LIMIT
) -> Candidates:
    """The `count` integer vectors nearest to `floats` in the metric of the covariance: LAMBDA.

    Raises SearchLimitError rather than return a candidate that may not be the best.
    """
    basis = decorrelated(covariance)
    offsets, values = transformed_fractions(floats, basis)
    found = search(values, basis.lower, basis.variances, count, node_limit)
    return Candidates(offsets + found.integers @ basis.inverse.T, found.norms, found.nodes)


def transformed_fractions(floats: ArrayLike, basis: Decorrelation) -> tuple[Integers, Floats]:
    """Whole cycles, and the transform of what is left: transforming large ambiguities would cost their fractions."""
    vector = checked_floats(floats, len(basis))
    offsets = nearest(vector)
    return offsets, basis.transform @ (vector - offsets)


def search(values: Floats, lower: Floats, variances: Floats, count: int, node_limit: int) -> Candidates:
    """Search and shrink: visit all inside the ellipsoid of the worst candidate kept, which tightens as better come.

    The tree is walked depth first, but a block of nodes at a time and the most promising block first, so that NumPy
    does the work. A node is a row: the integers chosen so far, then the other floats conditioned on them.
    """
    if count < 1:
        raise ValueError(f"the number of candidates must be at least 1, not {count}")
    size = len(values)
    kept, kept_norms = np.empty((0, size)), np.empty(0)
    radius = _first_radius(values, lower, variances, count)
    stack = [(0, values[None, :], np.zeros(1))]
    nodes = 0
    while stack:
        level, rows, norms = stack.pop()
        reach = np.sqrt(np.maximum(radius - norms, 0) * variances[level])
        # At the last level only a node's `count` nearest integers can be among the best.
        reach = np.minimum(reach, count) if level + 1 == size else reach
        first = np.ceil(rows[:, level] - reach)
        widths = np.floor(rows[:, level] + reach) - first + 1
        nodes += int(widths.sum())
        if nodes > node_limit:
            raise SearchLimitError(f"the search among {size} ambiguities outgrew its limit of {node_limit} nodes")
        parents = np.repeat(np.arange(len(rows)), widths.astype(np.intp))
        integers = (first + widths - widths.cumsum())[parents] + np.arange(len(parents))
        rows, norms = _descend(rows[parents], norms[parents], integers, level, lower, variances)
        if level + 1 == size:
            best = np.argsort(kept_norms := np.concatenate([kept_norms, norms]), kind="stable")[:count]
            kept, kept_norms = np.concatenate([kept, rows])[best], kept_norms[best]
            radius = min(radius, kept_norms[-1]) if len(best) == count else radius
        elif len(rows) > _BLOCK_NODES:
            blocks = np.array_split(np.argsort(norms), -(-len(rows) // _BLOCK_NODES))
            stack += [(level + 1, rows[block], norms[block]) for block in reversed(blocks)]
        elif len(rows):
            stack.append((level + 1, rows, norms))
    return Candidates(nearest(kept), kept_norms, nodes)


def _descend(
    rows: Floats, norms: Floats, integers: Floats, level: int, lower: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """Give each node its integer at this level. `rows` is changed in place."""
    residuals = rows[:, level] - integers
    rows[:, level] = integers
    rows[:, level + 1 :] -= residuals[:, None] * lower[level + 1 :, level]
    return rows, norms + residuals * residuals / variances[level]


def _first_radius(values: Floats, lower: Floats, variances: Floats, count: int) -> float:
    """A squared radius that holds at least `count` integer vectors, from a descent that keeps only the best nodes."""
    rows, norms = values[None, :], np.zeros(1)
    steps = np.arange(max(count, 2)) - (max(count, 2) - 1) // 2
    for level in range(len(values)):
        integers = np.floor(rows[:, level, None]) + steps
        grown = norms[:, None] + (rows[:, level, None] - integers) ** 2 / variances[level]
        best = grown.argsort(axis=None)[: max(count, _BEAM_NODES)]
        parents = best // len(steps)
        rows, norms = _descend(rows[parents], norms[parents], integers.ravel()[best], level, lower, variances)
    return float(norms[count - 1]) * (1 + _RADIUS_MARGIN) + _RADIUS_MARGIN

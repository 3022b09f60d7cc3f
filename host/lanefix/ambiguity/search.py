"""The search for the integer vectors inside an ellipsoid.

The tree has a level for each ambiguity. It is walked a block of nodes at a time, so that NumPy does the work. A node
is a row: the integers chosen so far, then the remaining floats conditioned on them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lanefix.ambiguity.problem import Floats, Integers, SearchLimitError, nearest

# Under a second of searching. Forty floats that agree with their covariance need about ten thousand nodes.
NODE_LIMIT = 2_000_000
# Nodes handled at once: enough to hide NumPy's cost for each call, few enough to stay in the cache.
_BLOCK_NODES = 1024
# Width of the first, inexact descent. A wider one gives a tighter first radius; the result is the same.
_BEAM_NODES = 32
# Keeps the candidate that set a radius inside it despite rounding errors.
_RADIUS_MARGIN = 1e-6

# From the integers chosen so far, a row for each node, to the lowest and highest value that the next may take.
Limits = Callable[[Floats], tuple[Floats, Floats]]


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


@dataclass(frozen=True, slots=True)
class Tree:
    """The integer vectors under the covariance `lower` @ diag(`variances`) @ `lower`.T."""

    lower: Floats
    variances: Floats

    def nearest(self, values: Floats, count: int, node_limit: int) -> Candidates:
        """The `count` vectors nearest to `values`."""
        if count < 1:
            raise ValueError(f"the number of candidates must be at least 1, not {count}")
        return self.nearest_within(values, count, self._first_radius(values, count), node_limit)

    def nearest_within(
        self, values: Floats, count: int, radius: float, node_limit: int, limits: Limits | None = None
    ) -> Candidates:
        """Up to `count` vectors with norms under `radius`: depth first, shrinking it as better ones are found."""
        size = len(values)
        kept, kept_norms = np.empty((0, size)), np.empty(0)
        stack = [(0, values[None, :], np.zeros(1))]
        nodes = 0
        while stack:
            level, rows, norms = stack.pop()
            low, high = self.reach(rows, radius * (1 + _RADIUS_MARGIN) + _RADIUS_MARGIN - norms, level)
            if limits is not None:
                floor, ceiling = limits(rows[:, :level])
                low, high = np.maximum(low, floor), np.minimum(high, ceiling)
            elif level + 1 == size:  # only a node's `count` nearest integers can be among the best
                low, high = np.maximum(low, rows[:, level] - count), np.minimum(high, rows[:, level] + count)
            parents, integers = integers_between(low, high, node_limit - nodes)
            nodes += len(parents)
            rows, norms = self.descend(rows[parents], norms[parents], integers, level)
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

    def reach(self, rows: Floats, room: Floats, level: int) -> tuple[Floats, Floats]:
        """The interval in which each node's next integer adds no more than `room` to its norm."""
        half_width = np.sqrt(np.maximum(room, 0) * self.variances[level])
        return rows[:, level] - half_width, rows[:, level] + half_width

    def descend(self, rows: Floats, norms: Floats, integers: Floats, level: int) -> tuple[Floats, Floats]:
        """Give each node its integer at this level. `rows` is changed in place."""
        residuals = rows[:, level] - integers
        rows[:, level] = integers
        rows[:, level + 1 :] -= residuals[:, None] * self.lower[level + 1 :, level]
        return rows, norms + residuals * residuals / self.variances[level]

    def _first_radius(self, values: Floats, count: int) -> float:
        """A radius that holds at least `count` vectors, from a descent that keeps only the best few nodes."""
        rows, norms = values[None, :], np.zeros(1)
        steps = np.arange(max(count, 2)) - (max(count, 2) - 1) // 2
        for level in range(len(values)):
            integers = np.floor(rows[:, level, None]) + steps
            grown = norms[:, None] + (rows[:, level, None] - integers) ** 2 / self.variances[level]
            best = grown.argsort(axis=None)[: max(count, _BEAM_NODES)]
            parents = best // len(steps)
            rows, norms = self.descend(rows[parents], norms[parents], integers.ravel()[best], level)
        return float(norms[count - 1])


def integers_between(low: Floats, high: Floats, nodes_left: int) -> tuple[NDArray[np.intp], Floats]:
    """Every integer in each of some closed intervals, beside the index of its interval."""
    first = np.ceil(low)
    widths = np.maximum(np.floor(high) - first + 1, 0)
    if widths.sum() > nodes_left:
        raise SearchLimitError("the integer search outgrew its limit: the float solution is too weak, or biased")
    parents = np.repeat(np.arange(len(first)), widths.astype(np.intp))
    return parents, (first + widths - widths.cumsum())[parents] + np.arange(len(parents))

"""A state vector whose members come and go by name."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Floats
from lanefix.gnss.kalman import Innovation

_NARROWER = 0.5  # a level that has fallen by less is left to the process


class Members(NamedTuple):
    """States that are each a first-order Gauss-Markov process. A decay of one makes a constant."""

    names: Sequence[Hashable]
    variance: Floats  # of a new member, and the level that an old one tends to
    decay: Floats | float  # since the last epoch


class States:
    """Values and their covariance, in the order of the latest `advance`."""

    def __init__(self) -> None:
        self.index: dict[Hashable, int] = {}
        self.values: Floats = np.zeros(0)
        self.covariance: Floats = np.zeros((0, 0))
        self._unobserved: Floats = np.zeros(0)  # the variance that each would have had without any observation

    def advance(self, blocks: Sequence[Members]) -> list[slice]:
        """Carry these members to a new epoch, start the unknown ones at zero, and drop all others.

        Returns where each block now lies.
        """
        names = [name for block in blocks for name in block.names]
        old = np.array([self.index.get(name, -1) for name in names], dtype=np.int64)
        decay = np.concatenate([np.full(len(block.names), block.decay) for block in blocks]) * (old >= 0)
        if self.index:
            self._unobserved = self._unobserved[old] * decay**2
            self.values = self.values[old] * decay
            self.covariance = self.covariance.take(old, 0).take(old, 1) * decay * decay[:, None]
        else:
            self.values, self.covariance = np.zeros(len(names)), np.zeros((len(names), len(names)))
            self._unobserved = np.zeros(len(names))
        added = np.concatenate([block.variance for block in blocks]) * (1 - decay**2)
        self.covariance.flat[:: len(names) + 1] += added
        self._unobserved += added
        self.index = {name: at for at, name in enumerate(names)}
        ends = np.cumsum([len(block.names) for block in blocks]).tolist()
        return [slice(end - len(block.names), end) for end, block in zip(ends, blocks, strict=True)]

    def narrow(self, block: slice, variance: Floats) -> None:
        """Where a level proves far lower than was assumed, add the knowledge that starting from it would have given."""
        chosen = np.flatnonzero((variance > 0) & (variance < _NARROWER * self._unobserved[block]))
        if len(chosen):
            at = block.start + chosen
            noise = np.diag(1 / (1 / variance[chosen] - 1 / self._unobserved[at]))
            zeros = Innovation(self.covariance, np.eye(len(self.values))[at], -self.values[at], noise)
            self.values, self.covariance = zeros.update(self.values)
            self._unobserved[at] = variance[chosen]

    def move_leading(self, transition: Floats, noise: Floats) -> None:
        """Apply a transition matrix and its process noise to the first states."""
        count = len(transition)
        self.values[:count] = transition @ self.values[:count]
        self.covariance[:count] = transition @ self.covariance[:count]
        self.covariance[:, :count] = self.covariance[:, :count] @ transition.T
        self.covariance[:count, :count] += noise

    def reset(self, at: int, value: float, variance: float) -> None:
        """Forget all that is known of one state."""
        self.covariance[at] = self.covariance[:, at] = 0.0
        self.values[at], self.covariance[at, at] = value, variance

"""An information filter that runs either way in time, and the solution of an epoch from both sides.

*Information* is a symmetric matrix whose first row and column are the weighted values, and whose others are a node's
states. That of two independent sources is their sum (Fraser and Potter 1969).
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError
from scipy.linalg.lapack import dpotrf, dtrtri, dtrtrs

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.ppk.equations import Equations
from lanefix.ppk.model import Model
from lanefix.ppk.states import States
from lanefix_rover.engine import limits

_VAGUE = 1 / limits.CODE_SIGMA_M**2  # the information on an epoch's own unknowns before its measurements
_LEAST_DECAY = 1e-3
_KEPT_BYTES = 60e6  # of what the measurements add, which each sweep would work out again


class Estimate(NamedTuple):
    """An epoch's unknowns, in the order of its equations' columns. The values' own column has -1, and no variance."""

    values: Floats
    root: Floats  # its transpose times itself is their covariance


class Smoother:
    """A model's nodes."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.equations = model.equations(model.states.nodes)
        self._kept: dict[int, Floats] = {}

    def sweep(self, forward: bool) -> Iterator[tuple[int, Floats]]:
        """Each node, with what those before it tell of its states. What is added to that in place is carried on."""
        model, states, count = self.model, self.model.states, len(self.model.states.nodes)
        nodes = range(count) if forward else range(count - 1, -1, -1)
        information, steps = (
            np.eye(len(states.labels(nodes[0])) + 1),
            dict[object, _Step](),
        )  # the last often serves again
        for node in nodes:
            if forward:  # so that the two sides together have the links once
                model.add_links(node, information)
            yield node, information
            if not forward:
                model.add_links(node, information)
            if node != nodes[-1]:
                old, new = states.labels(node), states.labels(node + nodes.step)
                step_s = round(float(abs(states.time_s[node + nodes.step] - states.time_s[node])), 2)
                if (key := (old.tobytes(), new.tobytes(), step_s)) not in steps:
                    steps = {key: _Step(states, old, new, step_s)}
                information = steps[key](information + self._measured(node))

    def both_sides(self, forward: bool = True) -> Iterator[tuple[int, Floats, Floats]]:
        """As `sweep`, and with what the nodes on the other side add."""
        ahead = [information[_lower(len(information))] for _, information in self.sweep(not forward)]
        for node, information in self.sweep(forward):
            other = np.zeros_like(information)
            lower = _lower(len(other))
            other[lower] = other.T[lower] = ahead.pop()
            other.flat[:: len(other) + 1] -= 1  # both began with the prior
            yield node, information, other

    def _measured(self, node: int) -> Floats:
        """What a node's measurements add to the memory, once its position and clocks are taken out."""
        if (added := self._kept.get(node)) is None:
            equations, own = self.equations.of(node), self.model.own
            white = equations.matrix * np.sqrt(equations.trust * equations.memory / equations.variance_m2)[:, None]
            normal = white.T @ white
            normal.flat[: own * len(normal) : len(normal) + 1] += _VAGUE
            taken = _whitened(normal[:own, :own], normal[:own, own:])
            added = np.asarray(normal[own:, own:] - taken.T @ taken)
            if added.nbytes * len(self.model.states.nodes) < _KEPT_BYTES:
                self._kept[node] = added
        return added


class _Step:
    """From one node's states to the next one's: they wander, some end, and others begin."""

    def __init__(self, states: States, old: Ints, new: Ints, step_s: float) -> None:
        place = np.searchsorted(new, old)
        stays = new.take(place, mode="clip") == old
        exponent = states.rate_per_s[old] * step_s * stays
        decay, loose = np.maximum(np.exp(-exponent), _LEAST_DECAY), np.flatnonzero((exponent > 0) | ~stays)
        stretch = np.concatenate([[1.0], 1 / decay])
        self._stretch = np.outer(stretch, stretch)  # exactly symmetric, or rounding errors would grow
        self._loose, self._stiffness = loose + 1, np.diag(stays[loose] / np.maximum(1 - decay[loose] ** 2, 1e-12))
        self._size, self._is_same = len(new) + 1, len(old) == len(new) and stays.all()
        self._here, self._there = np.append(0, np.flatnonzero(stays) + 1), np.append(0, place[stays] + 1)

    def __call__(self, information: Floats) -> Floats:
        information = np.asarray(information * self._stretch)
        across = information.take(self._loose, 0)
        taken = _whitened(across.take(self._loose, 1) + self._stiffness, across)
        information -= taken.T @ taken
        if self._is_same:
            return information
        carried = np.eye(self._size)
        carried[self._there[:, None], self._there] = information.take(self._here, 0).take(self._here, 1)
        return carried


def solve(equations: Equations, others: Floats, trust: Floats) -> Estimate:
    """An epoch's own measurements count in full, beside the information from all other nodes."""
    white = equations.matrix * np.sqrt(trust / equations.variance_m2)[:, None]
    normal = white.T @ white
    own = len(normal) - len(others)
    normal[own:, own:] += others
    normal.flat[: own * len(normal) : len(normal) + 1] += _VAGUE
    right = normal[own].copy()
    normal[own] = normal[:, own] = 0.0
    normal[own, own] = 1.0
    root = dtrtri(_cholesky(normal), lower=1)[0]
    root[own, own] = 0.0
    values = root.T @ (root @ right)
    values[own] = -1.0
    return Estimate(values, root)


def residuals(equations: Equations, estimate: Estimate, trust: Floats) -> tuple[Floats, Floats]:
    """What an estimate leaves of each measurement, and the share of an error in it that would show there."""
    spread = equations.matrix @ estimate.root.T
    explained = np.einsum("ij,ij->i", spread, spread) * trust / equations.variance_m2
    return -equations.matrix @ estimate.values, np.maximum(1 - explained, 1e-6)


@lru_cache(64)
def _lower(size: int) -> Flags:
    return np.tri(size, dtype=bool)


def _cholesky(square: Floats) -> Floats:
    lower, failed = dpotrf(square, lower=1)
    if failed:
        raise LinAlgError("the information is not positive definite")
    return np.asarray(lower)


def _whitened(square: Floats, across: Floats) -> Floats:
    return np.asarray(dtrtrs(_cholesky(square), across, lower=1)[0])

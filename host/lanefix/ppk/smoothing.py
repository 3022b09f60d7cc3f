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

from lanefix.gnss.arrays import Flags, Floats
from lanefix.ppk.equations import Equations
from lanefix.ppk.model import Model
from lanefix_rover.engine import limits

_VAGUE = 1 / limits.CODE_SIGMA_M**2  # the information on an epoch's own unknowns before its measurements
_LEAST_DECAY = 1e-3


class Estimate(NamedTuple):
    """An epoch's unknowns, in the order of its equations' columns. The values' own column has -1, and no variance."""

    values: Floats
    root: Floats  # its transpose times itself is their covariance


class Smoother:
    """A model's nodes."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.equations = model.equations(model.states.nodes)

    def sweep(self, forward: bool) -> Iterator[tuple[int, Floats]]:
        """Each node, with what those before it tell of its states. What is added to that in place is carried on."""
        model, count = self.model, len(self.model.states.nodes)
        nodes = range(count) if forward else range(count - 1, -1, -1)
        information = np.eye(len(model.states.labels(nodes[0])) + 1)
        for node in nodes:
            if forward:  # so that the two sides together have the links once
                model.add_links(node, information)
            yield node, information
            if not forward:
                model.add_links(node, information)
            if node != nodes[-1]:
                information = self._carried(information + self._measured(node), node, node + nodes.step)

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
        equations, own = self.equations.of(node), self.model.own
        white = equations.matrix * np.sqrt(equations.trust * equations.memory / equations.variance_m2)[:, None]
        normal = white.T @ white
        taken = _whitened(normal[:own, :own] + _VAGUE * np.eye(own), normal[:own, own:])
        return np.asarray(normal[own:, own:] - taken.T @ taken)

    def _carried(self, information: Floats, node: int, following: int) -> Floats:
        """Let the states wander, drop those that end, and start those that begin."""
        model = self.model
        old, new = model.states.labels(node), model.states.labels(following)
        place = np.searchsorted(new, old)
        stays = new.take(place, mode="clip") == old
        exponent = (
            model.states.rate_per_s[old] * abs(model.states.time_s[following] - model.states.time_s[node]) * stays
        )
        decay = np.maximum(np.exp(-exponent), _LEAST_DECAY)
        stretch = np.concatenate([[1.0], 1 / decay])
        information = information * np.outer(stretch, stretch)  # exactly symmetric, or rounding would grow
        loose = np.flatnonzero((exponent > 0) | ~stays)
        across = information[loose + 1]
        square = across[:, loose + 1]
        square.flat[:: len(loose) + 1] += stays[loose] / np.maximum(1 - decay[loose] ** 2, 1e-12)
        taken = _whitened(square, across)
        information -= taken.T @ taken
        if len(old) == len(new) and stays.all():
            return np.asarray(information)
        carried = np.eye(len(new) + 1)
        here, there = np.append(0, np.flatnonzero(stays) + 1), np.append(0, place[stays] + 1)
        carried[there[:, None], there] = information[here[:, None], here]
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

"""The test that integers must pass: the rover's, and three more where they are to give the position its fix."""

from typing import NamedTuple

import numpy as np
from scipy.special import erf, gammaln

from lanefix.ambiguity import CovarianceError, Decorrelation, Fix, SearchLimitError, decorrelate, integer_least_squares
from lanefix.ambiguity.acceptance import accept
from lanefix.ambiguity.ties import tie
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.double_differences import differencing, double_differences
from lanefix_rover.engine import limits

LEAST_INTEGERS = 5  # as for the rover: three for the position, and two to check it
_LEAST_AGREEMENT = (
    0.4  # of the mean cosine of fractions: 1 if they are whole, 0 by chance, and this for errors of 0.2 cycle
)
_MISLED_M = 3.0  # by which reflections may have moved the pseudoranges' position
_NODE_LIMIT = 50_000
_MOST_LEFT_OUT = 4  # arcs, in one attempt


Tie = tuple[int, int, int]  # an ambiguity, another of its group, and by how many cycles the first is the larger


class Ambiguities(NamedTuple):
    """One epoch's floats, in cycles. Only their differences within a group are whole."""

    cycles: Floats
    covariance: Floats
    group: Ints

    def take(self, kept: Ints) -> "Ambiguities":
        """Some of them."""
        return Ambiguities(self.cycles[kept], self.covariance[np.ix_(kept, kept)], self.group[kept])


class Terms(NamedTuple):
    """Of an epoch. As for the rover, a new fix must meet more where wrong integers could hide."""

    held: int = 0  # integers that are known already
    is_pinned: bool = False  # they give the position so well that no new one can move it far
    is_thin: bool = False  # the sky
    is_far: bool = False  # the base


def resolve(floats: Ambiguities, terms: Terms) -> list[Tie]:
    """The integers that pass. An arc that spoils the others is left out."""
    held, is_pinned = terms.held, terms.is_pinned
    share = (1 + limits.LEAST_SHARE) / 2 if terms.is_thin and not is_pinned else limits.LEAST_SHARE
    largest_fit = limits.CHI_SQUARE / (2 if terms.is_far and not is_pinned else 1)
    kept, wanted = _plausible(floats) if is_pinned else np.arange(len(floats.group)), 0.0
    for _ in range(_MOST_LEFT_OUT + 1):
        others, pivots = double_differences(floats.group[kept], -floats.covariance.diagonal()[kept])
        if not len(others) or held + len(others) < max(wanted, LEAST_INTEGERS):
            break
        doubling = differencing(kept[others], kept[pivots], len(floats.group))
        cycles, covariance = doubling @ floats.cycles, doubling @ floats.covariance @ doubling.T
        try:
            basis = decorrelate(covariance)
        except CovarianceError:
            break
        certain = int(np.sum(np.cumprod(erf(1 / np.sqrt(8 * basis.variances))) >= limits.CANDIDATE_SUCCESS))
        if not certain:
            break
        wanted = wanted or max(share * (held + certain), LEAST_INTEGERS)
        fix = accept(cycles, basis, largest_fit, searches=0 if is_pinned else 2)
        if len(fix) >= max(wanted - held, share * certain):
            if not is_pinned and _chance(fix, cycles, covariance) > limits.FAILURE_RATE:
                break
            names = range(len(floats.group))
            tied = tie(names, [0] * len(names), fix.combinations @ doubling, fix.integers)
            return [(at, one.datum, one.cycles) for at, one in tied.items() if at != one.datum]
        if (worst := _worst(doubling, floats.cycles, basis, certain)) is None:
            break
        kept = kept[kept != worst]
    return []


def others_agree(floats: Ambiguities, ties: list[Tie]) -> bool:
    """Whether the ambiguities that had no part in some integers come out near whole too, where enough can tell."""
    tied, datums, cycles = np.array(ties).T
    known = differencing(tied, datums, len(floats.group))
    gain = np.linalg.solve(known @ floats.covariance @ known.T, known @ floats.covariance).T
    values, covariance = (
        floats.cycles - gain @ (known @ floats.cycles - cycles),
        floats.covariance - gain @ known @ floats.covariance,
    )
    others, pivots = double_differences(floats.group, np.isin(np.arange(len(values)), datums) - covariance.diagonal())
    doubling = differencing(others, pivots, len(values))[~np.isin(others, tied)]
    sharp = doubling[np.einsum("ij,jk,ik->i", doubling, covariance, doubling) < limits.NEAR_CYCLES**2]
    return len(sharp) < LEAST_INTEGERS or bool(np.cos(2 * np.pi * sharp @ values).mean() > _LEAST_AGREEMENT)


def has_rival(floats: Ambiguities, ties: list[Tie], gradient_cycles: Floats) -> bool:
    """Whether other integers fit far better once the position may be metres off, as reflected pseudoranges leave it."""
    tied, datums, cycles = np.array(ties).T
    known = differencing(tied, datums, len(floats.group))
    moved, misfit = known @ gradient_cycles * _MISLED_M, known @ floats.cycles - cycles
    covariance = known @ floats.covariance @ known.T + moved @ moved.T
    try:
        best = integer_least_squares(misfit, covariance, node_limit=_NODE_LIMIT).norms[0]
    except (SearchLimitError, CovarianceError):
        return False
    return bool(misfit @ np.linalg.solve(covariance, misfit) - best > limits.CHI_SQUARE / 2)


def _plausible(floats: Ambiguities) -> Ints:
    """All but those that are known to lie between two integers."""
    variances = floats.covariance.diagonal()
    others, pivots = double_differences(floats.group, -variances)
    sigmas = np.sqrt(np.abs(variances[others] + variances[pivots] - 2 * floats.covariance[others, pivots]))
    off = np.abs((floats.cycles[others] - floats.cycles[pivots] + 0.5) % 1 - 0.5)
    return np.delete(np.arange(len(variances)), others[off > np.sqrt(limits.CHI_SQUARE) * sigmas])


def _chance(fix: Fix, cycles: Floats, covariance: Floats) -> float:
    """How often floats that lie anywhere would be as near to some integers: the volume of their ellipsoid.

    A log gives thousands of attempts, and in some the floats are far worse than their covariance. The test on the
    runner-up trusts that covariance's size, and this one does not.
    """
    square, misfit = fix.combinations @ covariance @ fix.combinations.T, fix.combinations @ cycles - fix.integers
    half, distance = len(fix) / 2, max(float(misfit @ np.linalg.solve(square, misfit)), 1e-9)
    return float(np.exp(half * np.log(np.pi * distance) - gammaln(half + 1) + np.linalg.slogdet(square)[1] / 2))


def _worst(doubling: Ints, floats: Floats, basis: Decorrelation, size: int) -> int | None:
    """The ambiguity whose bias best explains why the leading integers do not fit, if any does."""
    combinations = basis.transform[:size] @ doubling
    rest, errors = combinations @ floats, np.zeros(size)
    for level in range(size):
        errors[level] = rest[level] - round(rest[level])
        rest -= basis.lower[:size, level] * errors[level]
    sigmas = np.sqrt(basis.variances[:size])
    effects = np.linalg.solve(basis.lower[:size, :size], combinations) / sigmas[:, None]
    tests = np.abs((errors / sigmas) @ effects) / np.maximum(np.linalg.norm(effects, axis=0), 1e-9)
    return int(tests.argmax()) if tests.max() > limits.DOWNWEIGHT_SIGMAS else None

"""Integer transformations that make ambiguities nearly independent.

The reduction is that of LAMBDA (Teunissen 1995), with the pivoted start and the lazy size reduction of Chang, Yang
and Zhou's MLAMBDA (2005). The whitening is that of Hsieh and Wu.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lanefix.ambiguity.problem import CovarianceError, Floats, Integers, checked_covariance, cholesky, nearest

# Neighbours are swapped if that shrinks the first one's variance to this share. LAMBDA has 1; a hair less keeps
# rounding errors from swapping a pair to and fro.
_SWAP_FACTOR = 1 - 1e-6
# Whitening settles in about ten rounds but can cycle; any round's transformation is admissible, so it just stops.
_WHITENING_ROUNDS = 50
# A row of a transformation is packed into one Python integer, a field for each element: a row operation is then a
# single multiplication and subtraction, which is several times quicker than a list or a short array.
_FIELD_BITS = 64
# Elements past this could overflow a product of two transformations; only a numerically singular matrix needs them.
_LARGEST_ELEMENT = 2**28


@dataclass(frozen=True, slots=True)
class Decorrelation:
    """New ambiguities z = `transform` @ a, with covariance `lower` @ diag(`variances`) @ `lower`.T.

    `variances[i]` is that of z[i] given all before it, in cycles squared. The best determined come first, so every
    leading run of z is a subset worth fixing.
    """

    transform: Integers
    inverse: Integers
    lower: Floats
    variances: Floats

    def __len__(self) -> int:
        return len(self.variances)


def factorize(covariance: ArrayLike) -> Decorrelation:
    """The ambiguities as they are, in the given order, with their conditional variances."""
    root = cholesky(checked_covariance(covariance))
    identity = np.eye(len(root), dtype=np.int64)
    return Decorrelation(identity, identity, root / root.diagonal(), root.diagonal() ** 2)


def decorrelate(covariance: ArrayLike, start: Decorrelation | None = None) -> Decorrelation:
    """LAMBDA's reduction of a covariance in cycles squared.

    `start` is an earlier result for a similar covariance, such as the last epoch's; most of the work is then
    already done. It changes the time taken, never the best integers, and is ignored if its size differs.
    """
    matrix = checked_covariance(covariance)
    root = cholesky(matrix)
    if start is not None and len(start) == len(matrix):
        first = _transformed(root, start.transform, start.inverse)
    else:
        first = smallest_first(matrix, root)
    step, step_inverse = _swap_neighbours(first.lower, first.variances)
    # Factoring afresh sheds the rounding errors that the swaps gathered.
    return _size_reduced(_transformed(root, step @ first.transform, first.inverse @ step_inverse))


def whiten(covariance: ArrayLike) -> Decorrelation:
    """Hsieh and Wu's whitening: round the U of UDU' and the L of LDL' in turn until neither changes anything."""
    root = cholesky(checked_covariance(covariance))
    identity = np.eye(len(root), dtype=np.int64)
    state = _transformed(root, identity, identity)
    for _ in range(_WHITENING_ROUNDS):
        before = state.transform
        for _ in ("upper", "lower"):  # the U of a matrix is the L of the same matrix in reverse order
            state = _size_reduced(_transformed(root, state.transform[::-1], state.inverse[:, ::-1]))
        if np.array_equal(before, state.transform):
            break
    rotated = state.transform @ root
    order = smallest_first(rotated @ rotated.T, rotated)
    return _transformed(root, order.transform @ state.transform, state.inverse @ order.inverse)


def _transformed(root: Floats, transform: Integers, inverse: Integers) -> Decorrelation:
    """Factor Z Q Z' from Z times Q's root. Forming the product itself would square its condition number."""
    upper = np.asarray(np.linalg.qr((transform @ root).T, mode="r"))
    diagonal = upper.diagonal()
    return Decorrelation(transform, inverse, upper.T / diagonal, diagonal**2)


def smallest_first(covariance: Floats, root: Floats) -> Decorrelation:
    """Order the ambiguities so that each has the least variance given those before it."""
    count = len(covariance)
    rest = covariance.copy()
    taken = np.zeros(count)
    order = []
    for _ in range(count):
        pivot = int((rest.diagonal() + taken).argmin())
        order.append(pivot)
        taken[pivot] = np.inf
        if rest[pivot, pivot] > 0:
            rest -= np.outer(rest[pivot], rest[pivot] / rest[pivot, pivot])
    permutation = np.eye(count, dtype=np.int64)[order]
    return _transformed(root, permutation, permutation.T)


def _swap_neighbours(lower: Floats, variances: Floats) -> tuple[Integers, Integers]:
    """The transformation, and its inverse, after which no swap of neighbours lowers the first one's variance."""
    count = len(variances)
    rows = [row[:i] for i, row in enumerate(lower.tolist())]
    d = variances.tolist()
    forward = [1 << (_FIELD_BITS * i) for i in range(count)]  # rows of the transformation
    backward = forward.copy()  # columns of its inverse
    k = 1
    while k < count:
        j = k - 1
        row = rows[k]
        whole = round(row[j])
        part = row[j] - whole
        swapped = d[k] + part * part * d[j]
        if swapped >= _SWAP_FACTOR * d[j]:
            k += 1
            continue
        # A large multiple would let the rest of the row grow without bound, so then all of it is reduced.
        for i in range(j, -1, -1) if abs(whole) > 1 else (j,):
            multiple = round(row[i])
            if multiple:
                row[:i] = [own - multiple * other for own, other in zip(row, rows[i])]  # noqa: B905
                row[i] -= multiple
                forward[k] -= multiple * forward[i]
                backward[i] += multiple * backward[k]
        gain = part * d[j] / swapped
        d[j], d[k] = swapped, d[j] * d[k] / swapped
        row.pop()
        rows[j].append(gain)
        rows[j], rows[k] = row, rows[j]
        for below in rows[k + 1 :]:
            below[k] = moved = below[j] - part * (old := below[k])
            below[j] = old + gain * moved
        forward[j], forward[k] = forward[k], forward[j]
        backward[j], backward[k] = backward[k], backward[j]
        k = j or 1
    return _unpacked(forward), _unpacked(backward).T


def _unpacked(packed: list[int]) -> Integers:
    """The matrix whose rows these are. A bias makes each field positive, so none borrows from its neighbour."""
    count = len(packed)
    bias = int.from_bytes(_LARGEST_ELEMENT.to_bytes(_FIELD_BITS // 8, "little") * count, "little")
    mask = (1 << (_FIELD_BITS * count)) - 1
    raw = b"".join(((row + bias) & mask).to_bytes(count * _FIELD_BITS // 8, "little") for row in packed)
    fields = np.frombuffer(raw, dtype="<u8").reshape(count, count)
    if fields.max() > 2 * _LARGEST_ELEMENT:
        raise CovarianceError("the covariance is not positive definite to working precision")
    return fields.astype(np.int64) - _LARGEST_ELEMENT


def _size_reduced(state: Decorrelation) -> Decorrelation:
    """Bring every element below the factor's diagonal within a half. The conditional variances do not change."""
    lower, transform, inverse = state.lower.copy(), state.transform.copy(), state.inverse.copy()
    columns = np.flatnonzero(np.abs(np.tril(lower, -1)).max(axis=0) > 0.5)
    for column in range(columns.max(initial=-1), -1, -1):
        multiples = nearest(lower[column + 1 :, column])
        if multiples.any():
            lower[column + 1 :] -= multiples[:, None] * lower[column]
            transform[column + 1 :] -= multiples[:, None] * transform[column]
            inverse[:, column] += inverse[:, column + 1 :] @ multiples
    return Decorrelation(transform, inverse, lower, state.variances)


def decorrelated(covariance: ArrayLike | Decorrelation) -> Decorrelation:
    """LAMBDA's reduction, unless the caller has already made one."""
    return covariance if isinstance(covariance, Decorrelation) else decorrelate(covariance)

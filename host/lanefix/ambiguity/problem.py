"""Checks on a float solution, and the errors that this library raises."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# As a share of the two standard deviations' product. A float32 covariance is symmetric to about 1e-7.
_ASYMMETRY_LIMIT = 1e-4
# From 2^52 on a float64 holds no fraction, so there is nothing left to resolve.
_LARGEST_CYCLES = 2.0**52


class CovarianceError(ValueError):
    """A covariance is not square, finite, symmetric and positive definite."""


class SearchLimitError(RuntimeError):
    """A search visited more nodes than its limit allows, so its best candidate is not known."""


def checked_covariance(covariance: ArrayLike) -> Floats:
    """The covariance as an exactly symmetric float64 matrix."""
    matrix = np.asarray(covariance, dtype=np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise CovarianceError(f"the covariance must be a square matrix with at least one row, not {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise CovarianceError("the covariance holds a value that is not finite")
    variances = matrix.diagonal()
    if variances.min() <= 0:
        row = int(variances.argmin())
        raise CovarianceError(f"the covariance is not positive definite: variance {row} is {variances[row]:g}")
    sigmas = np.sqrt(variances)
    if (np.abs(matrix - matrix.T) > _ASYMMETRY_LIMIT * np.outer(sigmas, sigmas)).any():
        raise CovarianceError("the covariance is not symmetric")
    return (matrix + matrix.T) / 2


def cholesky(covariance: Floats) -> Floats:
    """The lower Cholesky factor of a symmetric matrix."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=np.float64)
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(covariance)[0]
        raise CovarianceError(f"the covariance is not positive definite: its least eigenvalue is {least:.3g}") from None


def checked_floats(floats: ArrayLike, count: int) -> Floats:
    """The float ambiguities as a vector of `count` finite values."""
    vector = np.asarray(floats, dtype=np.float64)
    if vector.shape != (count,):
        raise ValueError(f"the covariance is for {count} ambiguities, but the floats have shape {vector.shape}")
    if not (np.abs(vector) < _LARGEST_CYCLES).all():
        raise ValueError("a float ambiguity is not finite, or too large to have a fraction")
    return vector


def nearest(values: Floats) -> Integers:
    """The nearest integers."""
    return np.rint(values).astype(np.int64)

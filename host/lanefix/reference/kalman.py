"""The Kalman filter's equations and its tests (Teunissen's detection, identification and adaptation)."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from lanefix.reference.arrays import Floats

# Liu's levels: a false alarm in 1000 tests, and a power of 0.8.
W_LIMIT = NormalDist().inv_cdf(1 - 0.001 / 2)
_NONCENTRALITY = (W_LIMIT + NormalDist().inv_cdf(0.8)) ** 2


class Innovation:
    """Observed minus predicted values `v`, with design matrix `H` and noise covariance `R`, against a prior `P`.

    Raises `numpy.linalg.LinAlgError` if their covariance is not positive definite.
    """

    def __init__(self, covariance: Floats, design: Floats, misfit: Floats, noise: Floats) -> None:
        self._covariance = covariance
        self._spread = design @ covariance
        self._whitener = _inverse_root(self._spread @ design.T + noise)
        self._white = self._whitener @ misfit

    def overall_test(self) -> float:
        """v' C^-1 v / m over its critical value: above 1, the model is rejected."""
        count = len(self._white)
        return float(self._white @ self._white) / chi_square_limit(count) if count else 0.0

    def w_tests(self, signatures: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """For each column of `signatures` (by default each observation): w, the error's size, and its MDB.

        A column is what an error of one unit would add to `v`. The minimal detectable bias is in that unit.
        """
        white = self._whitener if signatures is None else self._whitener @ signatures
        weight = np.maximum(np.einsum("ij,ij->j", white, white), 1e-30)
        size = self._white @ white / weight
        return size * np.sqrt(weight), size, np.sqrt(_NONCENTRALITY / weight)

    def update(self, state: Floats) -> tuple[Floats, Floats]:
        """The state and covariance after the observations. The subtracted term is a square, so it stays symmetric."""
        gain = self._whitener @ self._spread
        return state + self._white @ gain, self._covariance - gain.T @ gain


def _inverse_root(covariance: Floats) -> Floats:
    from scipy.linalg.lapack import dtrtri

    root = np.linalg.cholesky(covariance)
    return np.asarray(dtrtri(root, lower=1)[0]) if len(root) else root


@cache
def chi_square_limit(freedom: int, false_alarm: float = 0.001) -> float:
    """The χ² that chance exceeds this rarely, by Wilson and Hilferty's cube: within 3% from one degree up."""
    spread = 2 / (9 * freedom)
    return freedom * (1 - spread + NormalDist().inv_cdf(1 - false_alarm) * math.sqrt(spread)) ** 3


def gauss_markov(step_s: float, time_constant_s: ArrayLike, variance: ArrayLike) -> tuple[Floats, Floats]:
    """Transition and process noise of first-order Gauss-Markov states with this steady variance."""
    decay = np.exp(-step_s / np.asarray(time_constant_s, np.float64))
    return decay, np.asarray(variance) * (1 - decay * decay)


def integrated_random_walk(step_s: float, order: int, density: float) -> tuple[Floats, Floats]:
    """Transition and process noise of a value and its next `order` - 1 rates, the last driven by white noise."""
    transition, noise = np.zeros((order, order)), np.zeros((order, order))
    for row, column in np.ndindex(order, order):
        if column >= row:
            transition[row, column] = step_s ** (column - row) / math.factorial(column - row)
        up, across = order - 1 - row, order - 1 - column
        power = up + across + 1
        noise[row, column] = density * step_s**power / (power * math.factorial(up) * math.factorial(across))
    return transition, noise

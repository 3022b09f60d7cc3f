"""The Kalman filter's equations, on plain arrays."""

import math

import numpy as np
from scipy.linalg.lapack import dtrtri

from lanefix.gnss.arrays import Floats


class Innovation:
    """Observed minus predicted values `v`, with design matrix `H` and noise covariance `R`, against a prior `P`.

    Raises `numpy.linalg.LinAlgError` if their covariance, C = H P H' + R, is not positive definite.
    """

    def __init__(self, covariance: Floats, design: Floats, misfit: Floats, noise: Floats) -> None:
        self._covariance = covariance
        self._spread = design @ covariance
        self.whitener: Floats = dtrtri(np.linalg.cholesky(self._spread @ design.T + noise), lower=1)[0]
        self.whitened: Floats = self.whitener @ misfit  # its square is v' inv(C) v

    def update(self, state: Floats) -> tuple[Floats, Floats]:
        """The state and covariance after the observations. The subtracted term is a square, so it stays symmetric."""
        gain: Floats = self.whitener @ self._spread
        return state + self.whitened @ gain, self._covariance - gain.T @ gain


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

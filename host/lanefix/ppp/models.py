"""The two observation models (Abdel-salam 2005, section 4.3), as combinations of P1, P2, Φ1 and Φ2 in metres."""

from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Floats

CODE_SIGMA_M = 0.3  # the thesis's, taken to hold at the zenith and to grow with 1 / sin(elevation)
PHASE_SIGMA_M = 0.003
_MULTIPATH_S = 30.0  # codes closer together than this share their error, so they share one code's weight


class Model(NamedTuple):
    """The observations that a model forms. Each is `fixed + b * scaled` times the four ranges; the last is phase."""

    fixed: Floats
    scaled: Floats
    ambiguous: Floats  # what each of a satellite's ambiguities, in metres, adds to the four ranges

    def combinations(self, spread: Floats) -> Floats:
        """The matrix for each value of b = f2² / (f1² − f2²)."""
        return self.fixed + spread[:, None, None] * self.scaled


MODELS = {
    # Ionosphere-free code and phase, with one lumped ambiguity.
    "traditional": Model(
        np.array([[1.0, 0, 0, 0], [0, 0, 1, 0]]),
        np.array([[1.0, -1, 0, 0], [0, 0, 1, -1]]),
        np.array([[0.0], [0], [1], [1]]),
    ),
    # The mean of code and phase on each band, and ionosphere-free phase, with an ambiguity for each band.
    "uofc": Model(
        np.array([[0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [0, 0, 1, 0]]),
        np.array([[0.0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, -1]]),
        np.array([[0.0, 0], [0, 0], [1, 0], [0, 1]]),
    ),
}


def variances_m2(elevation_rad: Floats, step_s: float = np.inf) -> Floats:
    """The variances of P1, P2, Φ1 and Φ2 in a series with this time from epoch to epoch."""
    code_m2 = CODE_SIGMA_M**2 * max(1.0, _MULTIPATH_S / step_s)
    return np.outer(np.sin(elevation_rad) ** -2, (code_m2, code_m2, PHASE_SIGMA_M**2, PHASE_SIGMA_M**2))


def covariances_m2(combinations: Floats, range_variances_m2: Floats) -> Floats:
    """The covariance of each satellite's combinations."""
    return np.asarray(combinations * range_variances_m2[:, None, :] @ combinations.mT)

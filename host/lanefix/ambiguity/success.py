"""How often each estimator finds the right integers, if the floats are unbiased and their covariance is true.

The formulas are Teunissen's: bootstrapping and rounding (1998), and the bounds from ADOP (2000).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from lanefix.ambiguity.decorrelation import Decorrelation, decorrelated, factorize
from lanefix.ambiguity.problem import Floats


def single_success_rates(variances: Floats) -> Floats:
    """For each variance in cycles squared, the chance of an error under half a cycle: 2 Phi(1 / (2 sigma)) - 1."""
    return np.array([math.erf(1 / math.sqrt(8 * variance)) for variance in variances.tolist()])


def bootstrap_success_rate(covariance: ArrayLike | Decorrelation) -> float:
    """The exact success rate of `bootstrap`, and a sharp lower bound on that of integer least squares."""
    return float(single_success_rates(decorrelated(covariance).variances).prod())


def rounding_success_rate(covariance: ArrayLike) -> float:
    """A lower bound on the success rate of `rounding`, exact if the ambiguities are uncorrelated."""
    factors = factorize(covariance)
    return float(single_success_rates(factors.lower**2 @ factors.variances).prod())


def adop(covariance: ArrayLike | Decorrelation) -> float:
    """The ambiguity dilution of precision in cycles: det(Q)^(1/2n). No integer transformation changes it."""
    factors = covariance if isinstance(covariance, Decorrelation) else factorize(covariance)
    return math.exp(float(np.log(factors.variances).mean()) / 2)


def success_rate_bounds(covariance: ArrayLike | Decorrelation) -> tuple[float, float]:
    """A lower and an upper bound on the success rate of integer least squares, which has no closed form.

    The upper bound is the chance of the ellipsoid that has the volume of a pull-in region.
    """
    from scipy.special import gammainc

    basis = decorrelated(covariance)
    half = len(basis) / 2
    squared_radius = math.exp(math.lgamma(half + 1) / half) / math.pi / adop(basis) ** 2
    return bootstrap_success_rate(basis), float(gammainc(half, squared_radius / 2))

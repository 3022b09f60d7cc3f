"""The filter's unknowns, what is known of them at the start, and how they wander."""

import numpy as np

from lanefix.gnss.arrays import Floats
from lanefix.ppp.options import Options

# The receiver's states, in metres. Each satellite's own follow them.
POSITION = slice(0, 3)  # ECEF, from the first epoch's origin
ZENITH = 3  # what the model's wet delay lacks
TROPOSPHERE = slice(3, 6)  # that, and the east and north gradients
CLOCK = 6
GALILEO_CLOCK = 7  # less the GPS one
TURN = 8  # of the antenna about its axis, in cycles: it winds up every phase alike
MEAN_POSITION = slice(9, 12)
RECEIVER = 13
_DYNAMIC, _MEANS = np.arange(4), np.arange(9, 13)  # position and zenith delay, and what Gauss-Markov ones return to

UNKNOWN_M2 = 100.0**2  # far more than the error of a value first taken from the code
_ZENITH_M2 = 0.3**2  # the wet delay lies between 0 and 0.45 m
_GRADIENT_M2 = 0.001**2
_MAX_MOTION_M2 = 1e6  # more than this tells nothing, and would cost digits

# How fast variances grow, in m²/s.
_ZENITH_RATE = 0.006**2 / 3600
_GRADIENT_RATE = 0.0003**2 / 3600  # Bar-Sever, Kroger and Borjesson (1998)
_GALILEO_CLOCK_RATE = 1e-7  # a receiver's delays drift some centimetres an hour with its temperature
_TURN_RATE = 1e-3  # in cycles²/s, for a moving receiver: a quarter turn a minute


def initial_covariance(options: Options) -> Floats:
    """The covariance of the receiver's states before any observation."""
    means_m2 = np.array([UNKNOWN_M2] * 3 + [_ZENITH_M2])
    covariance = np.diag([0.0] * 4 + [_GRADIENT_M2] * 2 + [0.0, UNKNOWN_M2] + [0.0] * 5)
    for pair, variance in zip(zip(_DYNAMIC, _MEANS, strict=True), means_m2, strict=True):
        covariance[np.ix_(pair, pair)] = variance
    if options.dynamics == "gauss-markov":
        covariance[_DYNAMIC, _DYNAMIC] += np.minimum(_rates(options) * options.correlation_s / 2, _MAX_MOTION_M2)
    return covariance


def transition(step_s: float, options: Options) -> tuple[Floats, Floats]:
    """The receiver's transition matrix and the variance that each of its states gains. The clock is forgotten."""
    matrix, noise = np.eye(RECEIVER), np.zeros(RECEIVER)
    noise[TROPOSPHERE] = _GRADIENT_RATE * step_s
    noise[_DYNAMIC] = _rates(options) * step_s
    if options.dynamics == "gauss-markov":
        kept = np.exp(-step_s / options.correlation_s)
        noise[_DYNAMIC] = _rates(options) * options.correlation_s / 2 * (1 - kept**2)
        matrix[_DYNAMIC, _DYNAMIC], matrix[_DYNAMIC, _MEANS] = kept, 1 - kept
    matrix[CLOCK, CLOCK], noise[CLOCK] = 0.0, UNKNOWN_M2
    noise[GALILEO_CLOCK] = _GALILEO_CLOCK_RATE * step_s
    noise[TURN] = _TURN_RATE * step_s * options.kinematic
    return matrix, np.minimum(noise, _MAX_MOTION_M2)


def _rates(options: Options) -> Floats:
    return np.array([options.motion_m2_s * options.kinematic] * 3 + [_ZENITH_RATE])

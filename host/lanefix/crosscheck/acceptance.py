"""The cross-check's own acceptance tests. They share neither their kind nor their constants with either engine.

Integers pass by a ratio test on a strong model. A position is weighed by how nearly the epoch's phases are whole cycles
there: the ambiguity function (Counselman and Gourevitch 1981). That needs no memory, so no slip can mislead it.
"""

import math

import numpy as np

from lanefix.ambiguity import Decorrelation, Fix, partial_fix
from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import DifferencedEpoch, Differences
from lanefix.gnss.weights import phase_variance_m2
from lanefix_models import signals

_SUCCESS_RATE = 0.999  # that the model must give the integers that are tested
_RATIO = 3.0
_NODE_LIMIT = 20_000
_REFLECTED_SHARE = 0.02  # of phases, which may lie anywhere in their cycle


def accept(floats: Floats, basis: Decorrelation) -> Fix:
    """The longest run of decorrelated ambiguities that the model can resolve, and that passes the ratio test."""
    return partial_fix(floats, basis, _SUCCESS_RATE, threshold=_RATIO, node_limit=_NODE_LIMIT)


def fixable(rows: Differences) -> Differences:
    """The rows whose double differences of phase are whole cycles."""
    return rows.take(np.flatnonzero((rows.arc > 0) & (rows.satellite >> 6 != signals.GLONASS)))


def left_m(epoch: DifferencedEpoch, rows: Differences, ecef_m: Floats) -> Floats:
    """What a position leaves of each phase: a clock, whole cycles and errors."""
    return np.asarray(rows.phase_m - rows.gradient @ (ecef_m - epoch.origin_m))


def fractions(epoch: DifferencedEpoch, rows: Differences, ecef_m: Floats) -> tuple[Floats, Floats]:
    """At a position, each phase's fraction of a cycle, less its group's common part; and its sigma in cycles."""
    sigmas = np.sqrt(phase_variance_m2(rows, epoch.age_s or 0.0)) / rows.wavelength_m
    turns = np.exp(2j * np.pi * (left_m(epoch, rows, ecef_m) / rows.wavelength_m % 1))
    common = (rows.group[:, None] == rows.group) @ (turns / sigmas**2)
    return np.angle(turns / common) / (2 * np.pi), sigmas


def whole_cycle_score(epoch: DifferencedEpoch, ecef_m: Floats) -> float:
    """The log of the odds on the phases being whole cycles at a position, against their lying anywhere."""
    errors, sigmas = fractions(epoch, fixable(epoch.rows), ecef_m)
    density = np.exp(-0.5 * (errors / sigmas) ** 2) / (sigmas * math.sqrt(2 * math.pi))
    return float(np.log(_REFLECTED_SHARE + (1 - _REFLECTED_SHARE) * density).sum())

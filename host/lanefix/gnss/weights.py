"""Variances of single differences, from elevation and signal strength. They serve with or without C/N0."""

import numpy as np

from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import Differences
from lanefix_models import signals

_PHASE_M = 0.002  # each of three terms: a floor, elevation, and weakness; typical of surveyed short baselines
_CODE_M = 0.25  # the same for code
_STRONG_DBHZ = 45.0  # a clear signal at middle elevations
_SEMICODELESS_LOSS_DB = 12.0  # GPS L2 W reads about this much lower than L1 for the same quality of phase
_L2W = signals.signal_id(signals.GPS, "2W")
_L2P = signals.signal_id(signals.GPS, "2P")
_AGEING_MPS = 0.0005  # satellite clocks wander about this much between a base epoch and the rover's


def phase_variance_m2(rows: Differences, age_s: float = 0.0) -> Floats:
    """The variance of each row's phase, multipath included."""
    return _PHASE_M**2 * _shape(rows) + (_AGEING_MPS * age_s) ** 2


def code_variance_m2(rows: Differences) -> Floats:
    """The variance of each row's code, multipath included and GLONASS's channel biases not."""
    return _CODE_M**2 * _shape(rows)


def _shape(rows: Differences) -> Floats:
    """Variance in units of one term. Weakness at the rover means obstruction, so it counts more than thermal noise."""
    semicodeless = (rows.satellite >> 6 == signals.GPS) & ((rows.signal == _L2W) | (rows.signal == _L2P))
    strong_dbhz = _STRONG_DBHZ - _SEMICODELESS_LOSS_DB * semicodeless
    rover_db, base_db = (np.where(cn0 > 0, strong_dbhz - cn0, 0.0) for cn0 in (rows.rover_cn0_dbhz, rows.base_cn0_dbhz))
    weakness = 10 ** (0.15 * rover_db) + 0.3 * 10 ** (0.1 * base_db)
    return np.asarray(1 + 1 / np.maximum(np.sin(rows.elevation_rad), 0.05) ** 2 + weakness)

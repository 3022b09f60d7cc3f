"""Linear combinations of two carriers' phases, i * phase_a + j * phase_b in cycles (Liu 2003, section 2.3).

Carriers are in units of 500 Hz, as `signals.carrier_500hz` gives them.
"""

import math

from lanefix_models.compat import const
from lanefix_models.constants import LIGHT_MPS

L1_500HZ = const(3_150_840)

WIDE_LANE = (1, -1)
NARROW_LANE = (1, 1)


def wavelength_m(carrier_500hz: int) -> float:
    """The wavelength of a carrier, or of a combination whose carrier is i * a + j * b."""
    return LIGHT_MPS / 500 / carrier_500hz


def ionosphere_scale(carrier_500hz: int) -> float:
    """The ionosphere's delay of the code on this carrier over that on L1. The phase is advanced by as much."""
    ratio = L1_500HZ / carrier_500hz
    return ratio * ratio


def ionosphere_free(a_500hz: int, b_500hz: int) -> tuple[float, float]:
    """The weights of two ranges in metres that keep the geometry and cancel the ionosphere."""
    weight = a_500hz / (a_500hz - b_500hz) * (a_500hz / (a_500hz + b_500hz))
    return weight, 1.0 - weight


def combine(i: int, j: int, a_500hz: int, b_500hz: int) -> tuple[float, float, float]:
    """A combination's wavelength in metres, its ionosphere scale, and its noise in metres for one cycle on each."""
    carrier = i * a_500hz + j * b_500hz
    scale = (i * b_500hz + j * a_500hz) / carrier * (L1_500HZ / a_500hz) * (L1_500HZ / b_500hz)
    length_m = wavelength_m(carrier)
    return length_m, scale, abs(length_m) * math.sqrt(i * i + j * j)

"""Carrier frequencies for whole arrays of signals."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from lanefix_models import signals
from lanefix_models.constants import LIGHT_MPS

MILLISECOND_M = LIGHT_MPS / 1000
SATELLITES = 64 * len(signals.SYSTEM_LETTERS)
KEYS = 32 * SATELLITES  # a key is satellite * 32 + signal - 1, as in the firmware's records


def cycles_in_ms(keys: NDArray[np.int64], glonass_channels: Mapping[int, int]) -> NDArray[np.float64]:
    """Each key's carrier in kHz. NaN for an unassigned signal, or a GLONASS satellite whose channel is unknown."""
    channels = np.full(SATELLITES, np.nan)
    channels[list(glonass_channels)] = list(glonass_channels.values())
    centre, step = _centres_and_steps()[:, keys >> 11, keys & 31]
    return np.asarray(centre + np.where(step == 0, 0, step * channels[keys >> 5]))


@cache
def _centres_and_steps() -> NDArray[np.float64]:
    table = np.full((2, len(signals.SYSTEM_LETTERS), 32), np.nan)
    for system, at in np.ndindex(table.shape[1:]):
        if band := signals.band_of(system, at + 1):
            centre = signals.carrier_500hz(system, band)
            table[:, system, at] = centre / 2, (signals.carrier_500hz(system, band, 1) - centre) / 2
    return table

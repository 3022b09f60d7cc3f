"""Delays in the receivers that keep some differences from being whole cycles. They are learned where there is a fix.

Each GLONASS satellite has a frequency of its own, so a delay between a receiver's code and its phase turns each by
another angle. Makes differ in that delay by up to hundreds of metres. And two systems on one carrier differ by a steady
fraction of a cycle. Once that is known, they share one pivot, which gives a thin sky another integer.
"""

import numpy as np

from lanefix.gnss.arrays import Floats, Ints

DELAY_SIGMA_M = 100.0  # while it is not known

_DELAYS_M = np.arange(-340.0, 340.0)  # a longer one turns every channel of either band by whole cycles more
_LEAST_CHANNELS = 5  # fewer would agree with some delay by chance
_LEAST_COHERENCE = 0.85  # what errors of 0.09 cycle leave
_STEADY_COHERENCE, _LEAST_SHARED = 0.9, 20  # 0.07 cycle, over at least so many epochs
_LEAST_EPOCHS, _MOST_EPOCHS = 3, 200


def learn_delay_m(epoch: Ints, ambiguity_m: Floats, wavelength_m: Floats) -> float | None:
    """From one band's float ambiguities at epochs whose position is known. None if no delay makes them whole."""
    wavelengths_m, channel = np.unique(wavelength_m, return_inverse=True)
    epochs, at = np.unique(epoch, return_inverse=True)
    turns = np.zeros((len(epochs), len(wavelengths_m)), dtype=np.complex128)
    turns[at, channel] = np.exp(2j * np.pi * ambiguity_m / wavelength_m)
    turns = turns[np.count_nonzero(turns, axis=1) >= _LEAST_CHANNELS]
    if len(turns) < _LEAST_EPOCHS:
        return None
    turns = turns[:: -(-len(turns) // _MOST_EPOCHS)]
    coherence = np.abs(turns @ np.exp(-2j * np.pi * _DELAYS_M / wavelengths_m[:, None])).sum(axis=0)
    best = int(coherence.argmax())
    return float(_DELAYS_M[best]) if coherence[best] >= _LEAST_COHERENCE * np.count_nonzero(turns) else None


def channel_bias_m(delay_m: float, wavelength_m: Floats) -> Floats:
    """What a delay adds to each phase of one band, but for whole cycles and an angle that all share."""
    cycles = delay_m / wavelength_m - delay_m / wavelength_m.mean()
    return np.asarray((cycles - np.rint(cycles)) * wavelength_m)


def learn_fraction(epochs: tuple[Ints, Ints], cycles: tuple[Floats, Floats]) -> float | None:
    """By how much the second group's ambiguities exceed the first's. None unless that is seen, and steady."""
    _, first, second = np.intersect1d(*epochs, return_indices=True)
    if len(first) < _LEAST_SHARED:
        return None
    mean = np.exp(2j * np.pi * (cycles[1][second] - cycles[0][first])).mean()
    return float(np.angle(mean)) / (2 * np.pi) if abs(mean) >= _STEADY_COHERENCE else None

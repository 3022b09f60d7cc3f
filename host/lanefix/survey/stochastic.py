"""The covariance of the normal points, as a sum of components that the adjustment can rescale.

Each component is a first-order Gauss-Markov process, independent between satellites. Carrying the ionosphere in the
covariance gives the same solution as an unknown for it with a pseudo-observation of zero: the ionosphere-weighted
model. Sizes are for single differences.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lanefix.gnss.arrays import Floats
from lanefix.gnss.atmosphere import ionosphere_mapping
from lanefix.survey.normal_points import NormalPoints
from lanefix_models import signals

_TURBULENCE_M = 0.0007  # at the zenith over 1 km. It grows as the length's cube root (Treuhaft and Lanyi 1987)
_ZENITH_PPM, _ZENITH_PER_HEIGHT, _ZENITH_FLOOR_M = 0.25, 6e-5, 0.0005  # what a standard atmosphere misses
_ZENITH_MEMORY_S = 10_000.0
_GLONASS_CODE_BIAS_M = 1.5  # between channels, where the receivers are of different makes
_CODE_BIAS_M = 0.1  # the same between the satellites of other systems
_SAMPLES_OF_SLOT = 32  # enough epochs to average a correlation over


@dataclass(frozen=True, slots=True)
class Baseline:
    """What the atmosphere's share of the errors depends on."""

    length_m: float
    rise_m: float
    ionosphere_m: float  # its standard deviation at the zenith on L1


@dataclass(frozen=True, slots=True)
class Component:
    """One source of error."""

    name: str
    sigma_m: Callable[[NormalPoints, Baseline], Floats]  # its effect on each point, signed
    memory_s: float  # its correlation time; 0 for white noise
    shared: bool  # whether all of a satellite's signals feel the same error
    trust: float  # how many redundant observations the assumed size is worth; infinite if it is never estimated


def _phase(share: float) -> Callable[[NormalPoints, Baseline], Floats]:
    return lambda points, _: np.sqrt(share * points.variance_m2) * points.is_phase


def _code(share: float) -> Callable[[NormalPoints, Baseline], Floats]:
    return lambda points, _: np.sqrt(share * points.variance_m2) * ~points.is_phase


def _code_bias(points: NormalPoints, _: Baseline) -> Floats:
    return np.where(points.satellite >> 6 == signals.GLONASS, _GLONASS_CODE_BIAS_M, _CODE_BIAS_M) * ~points.is_phase


def _ionosphere(points: NormalPoints, baseline: Baseline) -> Floats:
    slant_m = baseline.ionosphere_m * ionosphere_mapping(points.elevation_rad)
    return np.asarray(slant_m * points.dispersion * np.where(points.is_phase, -1, 1))


def _turbulence(points: NormalPoints, baseline: Baseline) -> Floats:
    return np.asarray(_TURBULENCE_M * np.cbrt(baseline.length_m / 1e3) / np.maximum(np.sin(points.elevation_rad), 0.05))


# An error that is constant over a visit looks like part of an ambiguity, so no short visit can measure the biases.
COMPONENTS = (
    Component("phase noise", _phase(0.2), 0.0, False, 2.0),
    Component("phase multipath", _phase(0.5), 120.0, False, 4.0),
    Component("code noise", _code(0.4), 0.0, False, 2.0),
    Component("code multipath", _code(0.6), 120.0, False, 4.0),
    Component("ionosphere", _ionosphere, 3600.0, True, 2.0),
    Component("troposphere", _turbulence, 600.0, True, 4.0),
    Component("phase bias", _phase(0.2), 1800.0, False, 4.0),
    Component("code bias", _code_bias, 20_000.0, False, 8.0),
)


def slot_correlations(slot_times_s: Sequence[Floats]) -> Floats:
    """For each component, the covariance between the slots' means of a process of unit variance."""
    samples = [times[:: -(-len(times) // _SAMPLES_OF_SLOT)] for times in slot_times_s]
    times_s = np.concatenate(samples)
    counts = np.array([len(times) for times in samples])
    averaging = np.repeat(np.diag(1 / counts), counts, axis=1)
    apart_s = np.abs(times_s[:, None] - times_s)
    return np.array(
        [
            averaging @ np.exp(-apart_s / part.memory_s) @ averaging.T if part.memory_s else np.eye(len(samples))
            for part in COMPONENTS
        ]
    )


def point_sigmas_m(points: NormalPoints, baseline: Baseline) -> Floats:
    """A row for each component: its effect on each point. Averaging has shrunk the white ones."""
    return np.array(
        [part.sigma_m(points, baseline) / (1 if part.memory_s else np.sqrt(points.epochs)) for part in COMPONENTS]
    )


def zenith_covariance_m2(slot_times_s: Sequence[Floats], baseline: Baseline) -> Floats:
    """The covariance of each slot's zenith delay at the rover, less that at the base."""
    middle_s = np.array([times.mean() for times in slot_times_s])
    sigma_m = _ZENITH_FLOOR_M + _ZENITH_PPM * 1e-6 * baseline.length_m + _ZENITH_PER_HEIGHT * abs(baseline.rise_m)
    return np.asarray(sigma_m**2 * np.exp(-np.abs(middle_s[:, None] - middle_s) / _ZENITH_MEMORY_S))

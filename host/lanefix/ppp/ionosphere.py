"""The slant ionospheric delay on L1, from the code and from the phase (Abdel-salam 2005, section 7.7)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.ppp.estimates import Estimates
from lanefix.ppp.models import variances_m2
from lanefix.ppp.sightings import Scene, typical_step_s
from lanefix.ppp.tracks import runs
from lanefix_models import signals
from lanefix_models.constants import LIGHT_MPS

_KNOWN_BIAS_S = 0.03e-9  # the thesis's σ of a published group delay
_UNKNOWN_BIAS_S = 10e-9  # satellites' group delays reach 20 ns, and receivers' more


@dataclass(frozen=True)
class SlantDelays:
    """The delay of L1's code, with a row for each satellite at each epoch."""

    time_ns: Ints
    satellite: Ints  # numbered as in `lanefix_models.signals`
    azimuth_deg: Floats
    elevation_deg: Floats
    code_m: Floats
    code_sigma_m: Floats
    phase_m: Floats
    phase_sigma_m: Floats
    satellite_bias_known: Flags  # an unknown bias stays in the delay, and counts in its σ
    receiver_bias_known: Flags


def delay_sigmas_m(
    spread: ArrayLike, difference_m2: ArrayLike, satellite_bias_s: ArrayLike, receiver_bias_s: ArrayLike
) -> tuple[Floats, Floats]:
    """The σ of the delay on each band, from the variance of the two bands' difference and the group delays' σ."""
    b = np.asarray(spread)
    sigma_m = np.sqrt(difference_m2 + (np.hypot(satellite_bias_s, receiver_bias_s) * LIGHT_MPS / b) ** 2)
    return b * sigma_m, (b + 1) * sigma_m


def slant_delays(scene: Scene, found: Estimates, station: str) -> SlantDelays:
    """The phase's delay uses each arc's last ambiguities. The traditional model has none, so it levels to the code."""
    rows, time_ns = scene.rows, scene.stations.time_ns[scene.rows.epoch]
    code_m, phase_m = rows.ranges_m[:, 1] - rows.ranges_m[:, 0], rows.ranges_m[:, 2] - rows.ranges_m[:, 3]
    weight = ~found.code_outlier / variances_m2(rows.elevation_rad, typical_step_s(scene.stations.time_ns))[:, 0] / 2
    level_m, level_m2, receiver_m = np.full((3, len(code_m)), np.nan)
    order = np.argsort(rows.arc, kind="stable")
    for run in runs(
        rows.arc[order] + np.cumsum(found.slipped[order] | (np.diff(found.start[rows.epoch[order]], prepend=0) != 0))
    ):
        arc = order[run]
        if np.isfinite(found.between_bands_m[arc[-1]]):
            level_m[arc], level_m2[arc] = found.between_bands_m[arc[-1]], found.between_bands_m2[arc[-1]]
        elif weight[arc].any():
            level_m[arc] = np.average(phase_m[arc] - code_m[arc], weights=weight[arc])
            level_m2[arc] = 1 / weight[arc].sum()
        if scene.products.biases:
            system = int(rows.satellite[arc[0]]) >> 6
            first, second = (signals.signal_code(system, signal) for signal in rows.code_signals[arc[0]].tolist())
            owner = f"{signals.SYSTEM_LETTERS[system]} {station[:4].upper()}"
            bias_m = scene.products.biases.difference_m(owner, second, first, time_ns[arc[0]] / 1e9)
            receiver_m[arc] = np.nan if bias_m is None else bias_m

    receiver_known, spread, noise_m2 = np.isfinite(receiver_m), rows.spread, 2 * variances_m2(rows.elevation_rad)
    biases_s = [np.where(known, _KNOWN_BIAS_S, _UNKNOWN_BIAS_S) for known in (rows.absolute, receiver_known)]
    return SlantDelays(
        time_ns,
        rows.satellite,
        np.degrees(rows.azimuth_rad),
        np.degrees(rows.elevation_rad),
        np.where(found.code_outlier, np.nan, spread * (code_m - np.nan_to_num(receiver_m))),
        delay_sigmas_m(spread, noise_m2[:, 0], *biases_s)[0],
        np.where(found.phase_outlier, np.nan, spread * (phase_m - level_m - np.nan_to_num(receiver_m))),
        delay_sigmas_m(spread, noise_m2[:, 2] + level_m2, *biases_s)[0],
        rows.absolute,
        receiver_known,
    )

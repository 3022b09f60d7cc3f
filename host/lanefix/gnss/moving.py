"""Two receivers that both move, as a rover and a base for the host's engines.

The second is modelled at its own single-point position in each epoch. The engines then find the first antenna as if the
second had stood in one place, so the way from their result to that place is the baseline.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from lanefix.gnss import geometry
from lanefix.gnss.arrays import Floats
from lanefix.gnss.carriers import cycles_in_ms
from lanefix.gnss.differences import Selection
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.orbits import LIGHT_MPS, Orbits
from lanefix.gnss.receivers import Receivers
from lanefix.gnss.times import SECOND_NS

_FARTHEST_S = 0.045  # between two time tags of one epoch: each receiver's clock may be 20 ms off
_SAME_INSTANT_S = 2e-5  # in which 100 m/s moves an antenna by 2 mm


def moving_pair(
    first: Iterable[ObservationEpoch], second: Iterable[ObservationEpoch], orbits: Orbits, selection: Selection
) -> Receivers:
    """Both receivers' epochs must bear being read more than once."""
    places_m = (geometry.point_position([epoch], orbits) for epoch in first)
    place_m = next((one for one in places_m if one is not None), geometry.ecef(0.0, 0.0, 0.0))
    retimed = _Retimed(first, second, {**selection.glonass_channels, **orbits.glonass_channels})
    selection = replace(selection, max_age_s=_FARTHEST_S, base_moves=True)
    return Receivers(first, retimed, [(0, place_m.tolist())], orbits, selection)


@dataclass(frozen=True)
class _Retimed:
    """The second receiver's epochs, each moved along its rates to the instant at which the first measured."""

    first: Iterable[ObservationEpoch]
    second: Iterable[ObservationEpoch]
    glonass_channels: dict[int, int]

    def __iter__(self) -> Iterator[ObservationEpoch]:
        firsts, reach_ns, before = iter(self.first), _FARTHEST_S * SECOND_NS, None
        ours, ahead = next(firsts, None), next(firsts, None)
        for theirs, after in pairwise(chain(self.second, [None])):
            assert theirs
            while ours and ahead and abs(ahead.time_ns - theirs.time_ns) <= abs(ours.time_ns - theirs.time_ns):
                ours, ahead = ahead, next(firsts, None)
            is_paired = ours and abs(ours.time_ns - theirs.time_ns) <= reach_ns
            yield self._moved(theirs, _lateness_s(ours, theirs), before, after) if ours and is_paired else theirs
            before = theirs

    def _moved(
        self, epoch: ObservationEpoch, late_s: float, before: ObservationEpoch | None, after: ObservationEpoch | None
    ) -> ObservationEpoch:
        if abs(late_s) < _SAME_INSTANT_S:
            return epoch
        has_doppler = 2 * np.isfinite(epoch.doppler_hz).sum() > len(epoch.doppler_hz)
        cycles = late_s * (epoch.doppler_hz if has_doppler else _doppler_between_hz(before, epoch, after))
        wavelength_m = LIGHT_MPS / 1000 / cycles_in_ms(epoch.keys, self.glonass_channels)
        time_ns, code_m = epoch.time_ns - round(late_s * SECOND_NS), epoch.code_m + cycles * wavelength_m
        return replace(epoch, time_ns=time_ns, code_m=code_m, phase_cycles=epoch.phase_cycles + cycles)


def _lateness_s(first: ObservationEpoch, second: ObservationEpoch) -> float:
    """Of the second's measurement. The pseudoranges differ by the two clocks' errors, and by little else."""
    _, ours, theirs = np.intersect1d(first.satellite, second.satellite, return_indices=True)
    apart_m = second.code_m[theirs] - first.code_m[ours]
    apart_m = apart_m[np.isfinite(apart_m)]
    return (second.time_ns - first.time_ns) / SECOND_NS - (float(np.median(apart_m)) / LIGHT_MPS if len(apart_m) else 0)


def _doppler_between_hz(
    before: ObservationEpoch | None, epoch: ObservationEpoch, after: ObservationEpoch | None
) -> Floats:
    """From the phases on both sides, for a receiver that gives no Doppler. One side alone would lag in a turn.

    NaN where a side is missing.
    """
    if not (before and after and before.time_ns < epoch.time_ns < after.time_ns):
        return np.full(len(epoch.satellite), np.nan)
    past_s, next_s = (epoch.time_ns - before.time_ns) / SECOND_NS, (after.time_ns - epoch.time_ns) / SECOND_NS
    past_hz, next_hz = _gain_cycles(epoch, before) / past_s, -_gain_cycles(epoch, after) / next_s
    return np.asarray((past_hz * next_s + next_hz * past_s) / (past_s + next_s))


def _gain_cycles(epoch: ObservationEpoch, other: ObservationEpoch) -> Floats:
    """For each of an epoch's phases, the other's less this one. NaN across a slip."""
    gain = np.full(len(epoch.satellite), np.nan)
    _, ours, theirs = np.intersect1d(epoch.keys, other.keys, return_indices=True)
    has_slipped = other.slip[theirs] if other.time_ns > epoch.time_ns else epoch.slip[ours]
    gain[ours] = np.where(has_slipped, np.nan, other.phase_cycles[theirs] - epoch.phase_cycles[ours])
    return gain

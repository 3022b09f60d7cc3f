"""Number each receiver's unbroken arcs of phase, pair its epochs with the other's, and match their signals."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Flags, Ints
from lanefix.gnss.epochs import ObservationEpoch
from lanefix_models import signals

_KEYS = len(signals.SYSTEM_LETTERS) * 64 * 33
_BLINK_NS = 5 * 10**9  # a phase missing for no longer than this, and not flagged, is taken to be the same arc
_OUTAGE_NS = 600 * 10**9  # after this long without any epoch, a missing flag proves nothing
_STAND_IN_NS = 10 * 10**9  # a whole base epoch this old is still worth more than a part of a new one
_WHOLE_SHARE = 0.75  # of the rows; losing less than a quarter is no reason to use an older epoch

# Tracking modes, best first. GPS L2 W comes before L2C because every satellite has it; pilots come before data.
_PREFERENCE = "CWPQLIXSDABZ"
_CODES = [[signals.signal_code(system, signal) if signal else "" for signal in range(33)] for system in range(5)]
BANDS: Ints = np.array([[int(code[0]) if code else 0 for code in row] for row in _CODES])  # [system, signal]
_RANKS = np.array([[_PREFERENCE.find(code[1:]) for code in row] for row in _CODES])


class TrackedEpoch(NamedTuple):
    """An epoch, and for each row the number of its arc: 0 where there is no phase or its half cycle is open."""

    epoch: ObservationEpoch
    arc: Ints


def track_arcs(epochs: Iterable[ObservationEpoch]) -> Iterator[TrackedEpoch]:
    """Give each run of unbroken phase its own number, so that a slip is never lost with a skipped epoch.

    An epoch that lacks a whole system has lost that system's message, and says nothing about its lock.
    """
    arc = np.zeros(_KEYS, dtype=np.int64)
    seen_ns = np.zeros(_KEYS, dtype=np.int64)
    arcs, previous_ns = 0, np.zeros(len(signals.SYSTEM_LETTERS), dtype=np.int64)
    for epoch in epochs:
        key = epoch.satellite * 33 + epoch.signal
        usable = np.isfinite(epoch.phase_cycles) & ~epoch.half_cycle
        system = epoch.satellite >> 6
        oldest_ns = previous_ns.clip(epoch.time_ns - _OUTAGE_NS, epoch.time_ns - _BLINK_NS)[system]
        arc[key[epoch.slip | epoch.half_cycle | (seen_ns[key] < oldest_ns)]] = 0
        new = key[usable & (arc[key] == 0)]
        arc[new] = np.arange(arcs + 1, arcs + 1 + len(new))
        arcs += len(new)
        seen_ns[key[usable]] = previous_ns[system] = epoch.time_ns
        yield TrackedEpoch(epoch, arc[key] * usable)


def _whole_epochs(base: Iterable[TrackedEpoch]) -> Iterator[TrackedEpoch]:
    """Pass over epochs that have lost a system's message, for as long as the last one can stand in."""
    last: ObservationEpoch | None = None
    for tracked in base:
        epoch = tracked.epoch
        if (
            last is None
            or epoch.time_ns - last.time_ns > _STAND_IN_NS
            or len(epoch.satellite) >= _WHOLE_SHARE * len(last.satellite)
            or np.isin(last.satellite >> 6, epoch.satellite >> 6).all()
        ):
            last = epoch
            yield tracked


def pair_epochs(
    rover: Iterable[TrackedEpoch], base: Iterable[TrackedEpoch]
) -> Iterator[tuple[TrackedEpoch, TrackedEpoch | None]]:
    """Each rover epoch with the base epoch nearest in time, earlier or later; None only if the base has none."""
    coming = _whole_epochs(base)
    nearest, following = next(coming, None), next(coming, None)
    for tracked in rover:
        while nearest and following and nearest.epoch.time_ns + following.epoch.time_ns < 2 * tracked.epoch.time_ns:
            nearest, following = following, next(coming, None)
        yield tracked, nearest


class SignalRows(NamedTuple):
    """What matching needs to know of one receiver's rows."""

    place: Ints  # the same number at both receivers for the same epoch and satellite
    system: Ints
    signal: Ints
    has_phase: Flags
    has_code: Flags


def match_signals(rover: SignalRows, base: SignalRows) -> tuple[Ints, Ints, Flags]:
    """One pair of rows for each place and band: rover rows, base rows, and which rover rows had any partner.

    A pair with phase at both ends wins, then one with code, then one tracked the same way at both ends.
    """
    rover_key = rover.place * 16 + BANDS[rover.system, rover.signal]
    base_key = base.place * 16 + BANDS[base.system, base.signal]
    order = np.argsort(base_key, kind="stable")
    first = np.searchsorted(base_key[order], rover_key, "left")
    count = np.searchsorted(base_key[order], rover_key, "right") - first
    ours = np.repeat(np.arange(len(rover_key)), count)
    theirs = order[first[ours] + np.arange(len(ours)) - (np.cumsum(count) - count)[ours]]
    priorities = (
        _RANKS[base.system[theirs], base.signal[theirs]],
        _RANKS[rover.system[ours], rover.signal[ours]],
        rover.signal[ours] != base.signal[theirs],
        ~(rover.has_code[ours] & base.has_code[theirs]),
        ~(rover.has_phase[ours] & base.has_phase[theirs]),
        rover_key[ours],
    )
    ranked = np.lexsort(priorities)
    best = ranked[np.unique(rover_key[ours][ranked], return_index=True)[1]]
    return ours[best], theirs[best], count > 0

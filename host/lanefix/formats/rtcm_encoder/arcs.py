"""Carrier phase arcs as MSM needs them: near the pseudorange, and with a lock time in place of a slip flag.

Ranges here are in light-milliseconds, MSM's unit.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.rtcm_encoder.bits import Ints
from lanefix.gnss import times
from lanefix.gnss.carriers import KEYS, MILLISECOND_M, cycles_in_ms
from lanefix.gnss.epochs import ObservationEpoch
from lanefix_models import signals

Floats = NDArray[np.float64]

# MSM holds phase within 1171 m of a rough range, which may itself be 293 m from this signal's pseudorange.
_REACH_MS = 850 / MILLISECOND_M

# An arc that starts this near its pseudorange keeps its cycles. That leaves 550 m for the ionosphere and the clock.
_NEAR_MS = 300 / MILLISECOND_M

# Phase that parts from code by this much on most signals at once shows a clock that steps or drifts in only one of
# them. The ionosphere stays under 100 m on most signals even in a storm.
_CLOCK_STEP_MS = 150 / MILLISECOND_M
_WITNESSES = 3  # signals needed to believe a step that is not a whole number of milliseconds

# With no epoch at all for longer than both of these, the receiver may have been off and no flag would say so.
_OUTAGE_MS = 60_000
_OUTAGE_INTERVALS = 2.5
_NEVER = -2


class Cells(NamedTuple):
    """A row for each signal of a block of epochs, sorted by epoch, satellite and signal. A missing value is NaN."""

    epoch: Ints  # the index in the block
    satellite: Ints
    signal: Ints
    code_ms: Floats
    phase_ms: Floats
    rate_mps: Floats
    cn0_dbhz: Floats
    lock_ms: Ints
    half_cycle: NDArray[np.bool_]


class Arcs:
    """Follows one receiver's phases from epoch to epoch. Each table has a place for every possible signal."""

    def __init__(self) -> None:
        self._seen = np.full(KEYS, _NEVER)  # the number of its system's epoch that last had this phase
        self._start_ms = np.zeros(KEYS, np.int64)
        self._removed_ms = np.zeros(KEYS)  # a whole number of cycles
        self._first_gap_ms = np.zeros(KEYS)  # phase minus code when the arc began, before that removal
        self._counts = np.zeros(len(signals.SYSTEM_LETTERS), np.int64)  # by system, since systems may differ in rate
        self._clock_ms = 0.0  # added to every phase, to keep its clock with the code's
        self._last_ms: int | None = None
        self._interval_ms = float("inf")

    def cells(self, block: Sequence[ObservationEpoch], times_ms: list[int], channels: Mapping[int, int]) -> Cells:
        """The cells of these epochs, with their time tags moved to `times_ms`.

        A receiver whose clock read `times_ms` at the same instants would have measured every range longer by the
        tag's change, so moving both together is exact and needs no Doppler.
        """
        index = np.repeat(np.arange(len(block)), [len(epoch.satellite) for epoch in block])
        columns = [np.concatenate(column) for column in zip(*[epoch.columns() for epoch in block], strict=True)]
        keys = 32 * columns[0].astype(np.int64) + columns[1] - 1
        _, order = np.unique(index * KEYS + keys, return_index=True)
        code_m, phase_cycles, doppler_hz, cn0_dbhz, slip, half_cycle = (column[order] for column in columns[2:])
        index, keys = index[order], keys[order]
        carrier = cycles_in_ms(keys, channels)
        code_ms = code_m / MILLISECOND_M
        gap_ms = phase_cycles / carrier - code_ms  # NaN with no pseudorange: that phase only keeps its arc alive
        lock_ms = np.zeros(len(keys), np.int64)

        present = np.zeros((len(block), len(self._counts)), np.int64)
        present[index, keys >> 11] = 1
        counts = self._counts + np.cumsum(present, axis=0)
        self._counts = counts[-1]
        phased = np.flatnonzero(np.isfinite(phase_cycles / carrier))
        bounds = np.searchsorted(index[phased], np.arange(len(block) + 1)).tolist()
        inputs: list[NDArray[Any]] = [keys, counts[index, keys >> 11], ~slip.astype(bool), carrier, gap_ms]
        inputs = [column[phased] for column in inputs]
        for time_ms, start, stop in zip(times_ms, bounds, bounds[1:], strict=False):
            self._notice_outage(time_ms)
            rows = phased[start:stop]
            gap_ms[rows], lock_ms[rows] = self._follow(time_ms, *[column[start:stop] for column in inputs])

        moves_ns = [ms * times.MILLISECOND_NS - epoch.time_ns for ms, epoch in zip(times_ms, block, strict=True)]
        code_ms += np.array(moves_ns)[index] / times.MILLISECOND_NS
        rate_mps = -doppler_hz * MILLISECOND_M / carrier
        return Cells(
            index, keys >> 5, (keys & 31) + 1, code_ms, code_ms + gap_ms, rate_mps, cn0_dbhz, lock_ms, half_cycle
        )

    def _notice_outage(self, time_ms: int) -> None:
        if self._last_ms is not None:
            step_ms = time_ms - self._last_ms
            if step_ms < 0 or step_ms > max(_OUTAGE_MS, _OUTAGE_INTERVALS * self._interval_ms):
                self._seen[:] = _NEVER
            if step_ms > 0:
                self._interval_ms = min(self._interval_ms, step_ms)
        self._last_ms = time_ms

    def _follow(
        self, time_ms: int, keys: Ints, counts: Ints, locked: NDArray[np.bool_], carrier: Floats, raw_gap_ms: Floats
    ) -> tuple[Floats, Ints]:
        """Phase minus code as it is sent, and the lock time, for the phases of one epoch."""
        unbroken = locked & (self._seen[keys] == counts - 1)
        self._seen[keys] = counts
        drifts_ms = (raw_gap_ms - self._first_gap_ms[keys])[unbroken] + self._clock_ms
        if np.count_nonzero(np.abs(drifts_ms) > _CLOCK_STEP_MS):
            self._follow_clock(drifts_ms[np.isfinite(drifts_ms)])
        gap_ms = raw_gap_ms + self._clock_ms
        sent_ms = gap_ms - self._removed_ms[keys]
        fresh = ~unbroken | (np.abs(sent_ms) > _REACH_MS)
        if np.count_nonzero(fresh):
            keys_new, gap_ms, carrier = keys[fresh], gap_ms[fresh], carrier[fresh]
            removed_ms = np.where(np.abs(gap_ms) > _NEAR_MS, np.rint(gap_ms * carrier) / carrier, 0)
            sent_ms[fresh] = gap_ms - removed_ms
            self._removed_ms[keys_new] = removed_ms
            self._first_gap_ms[keys_new] = gap_ms
            self._start_ms[keys_new] = time_ms
            self._seen[keys_new[np.isnan(gap_ms)]] = _NEVER  # an arc cannot begin without a pseudorange
        return sent_ms, time_ms - self._start_ms[keys]

    def _follow_clock(self, drifts_ms: Floats) -> None:
        """Give the phases any step that the code took alone, so that they stay within reach without a slip."""
        step_ms = float(np.sort(drifts_ms)[(len(drifts_ms) - 1) // 2])
        agreeing = np.count_nonzero(np.abs(drifts_ms - step_ms) < _NEAR_MS)
        if abs(step_ms) < _CLOCK_STEP_MS or 2 * agreeing <= len(drifts_ms):
            return
        if abs(step_ms - round(step_ms)) < _CLOCK_STEP_MS:
            self._clock_ms -= round(step_ms)
        elif agreeing >= _WITNESSES:
            self._clock_ms -= step_ms

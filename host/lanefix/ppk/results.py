"""A window's positions as the rover's own records."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lanefix.formats.solutions.results import EpochResult
from lanefix.gnss.arrays import Ints
from lanefix.gnss.carriers import SATELLITES
from lanefix.gnss.differences import ARC_SHIFT, DifferencedEpoch
from lanefix.gnss.solutions import dated, place, single_solution, unused_signals
from lanefix.ppk.adjustment import Adjustment
from lanefix.ppk.positions import Position
from lanefix_models import signals
from lanefix_rover import reasons
from lanefix_rover import solution as records
from lanefix_rover.engine.limits import CODE_SIGMA_M

_BANDS = 16


@dataclass(frozen=True, slots=True)
class TimedResult(EpochResult):
    """With the instant of the measurement, which a solution has only to the millisecond."""

    time_ns: int = 0


def standalone(epoch: DifferencedEpoch, reason: int, with_signals: bool) -> TimedResult:
    """The result of an epoch that could not be solved against the base."""
    return TimedResult(
        single_solution(epoch, reason), unused_signals(epoch) if with_signals else (), None, epoch.time_ns
    )


class Reporter:
    """For the epochs of one adjustment."""

    def __init__(self, adjustment: Adjustment, with_signals: bool) -> None:
        self._adjustment, self._table, self._with_signals = adjustment, adjustment.table, with_signals
        self._resets = _resets(adjustment)
        moves_m = np.stack([adjustment.arcs.move_m, np.roll(adjustment.arcs.move_m, -1, axis=0)])
        steps_s = np.stack([np.diff(self._table.time_s, prepend=0.0), np.diff(self._table.time_s, append=0.0)])
        span_s = (steps_s * np.isfinite(moves_m[..., 0])).sum(axis=0)
        self._velocity_mps = np.nansum(moves_m, axis=0) / np.where(span_s > 0, span_s, np.nan)[:, None]

    def result(self, at: int, epoch: DifferencedEpoch, found: Position) -> TimedResult:
        """`at` is the epoch's place in the table."""
        if found.covariance_m2.trace() > CODE_SIGMA_M**2 / 2:
            return standalone(epoch, reasons.TOO_FEW_SATELLITES, self._with_signals)
        table, solution = self._table, dated(epoch, found.reason)
        solution.quality = (records.FLOAT if found.phases else records.DIFFERENTIAL) if found.reason else records.FIXED
        axes = place(solution, epoch, table.rows.rover_row[found.row], found.ecef_m, found.covariance_m2)
        solution.protection_m, solution.success_rate = found.protection_m, math.nan
        solution.ambiguities, solution.fixed_ambiguities = found.ambiguities, found.integers
        east, north, up = (axes @ self._velocity_mps[at]).tolist()
        solution.velocity_enu_mps = None if math.isnan(east) else (east, north, up)
        reset = table.bounds[at] + np.flatnonzero(self._resets[table.bounds[at] : table.bounds[at + 1]])
        columns = (one[reset].tolist() for one in (self._resets, table.rows.satellite, table.rows.signal))
        solution.events = tuple(zip(*columns, strict=True))
        return TimedResult(solution, self._signals(epoch, found) if self._with_signals else (), None, epoch.time_ns)

    def _signals(self, epoch: DifferencedEpoch, found: Position) -> Sequence[records.SignalStatus]:
        statuses, adjustment = unused_signals(epoch), self._adjustment
        for row, residual_m, fits, _ in list(_equations(found))[found.phases :]:
            own = self._table.rows.rover_row[row]
            statuses[own].state, statuses[own].code_residual_m = records.CODE_ONLY, residual_m
            missing = reasons.HALF_CYCLE if epoch.rover.half_cycle[own] else reasons.NO_PHASE
            statuses[own].reason = missing if fits else reasons.CODE_OUTLIER
        for row, residual_m, fits, is_tied in list(_equations(found))[: found.phases]:
            status = statuses[self._table.rows.rover_row[row]]
            status.state, status.phase_residual_m = records.RESOLVED if is_tied else records.FLOATING, residual_m
            lacks_delay = status.satellite >> 6 == signals.GLONASS and not adjustment.is_whole[adjustment.arcs.arc[row]]
            doubts = (
                (not fits, reasons.PHASE_OUTLIER),
                (status.reason == reasons.CODE_OUTLIER, status.reason),
                (lacks_delay, reasons.BIAS_UNKNOWN),
            )
            status.reason = int(self._resets[row]) or next((code for present, code in doubts if present), reasons.OK)
        return statuses


def _equations(found: Position) -> Iterator[tuple[int, float, bool, bool]]:
    return zip(found.row.tolist(), found.residual_m.tolist(), found.fits.tolist(), found.is_tied.tolist(), strict=True)


def _resets(adjustment: Adjustment) -> Ints:
    """For each row, why its phase began a new arc although it had one in the epoch before; or 0."""
    rows, arc = adjustment.table.rows, adjustment.arcs.arc
    keys = (adjustment.table.epoch * SATELLITES + rows.satellite) * _BANDS + rows.band
    before = np.searchsorted(keys, keys - SATELLITES * _BANDS)
    is_new = (keys[before] == keys - SATELLITES * _BANDS) & (arc >= 0) & (arc[before] >= 0) & (arc != arc[before])
    causes = (
        (rows.group != rows.group[before], reasons.SIGNAL_CHANGED),
        (rows.arc >> ARC_SHIFT != rows.arc[before] >> ARC_SHIFT, reasons.LOCK_LOST),
        (rows.arc != rows.arc[before], reasons.BASE_LOCK_LOST),
        (adjustment.arcs.slipped, reasons.SLIP_DETECTED),
    )
    return np.asarray(
        is_new * np.select([found for found, _ in causes], [code for _, code in causes], reasons.SLIP_UNATTRIBUTED)
    )

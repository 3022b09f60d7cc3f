"""The whole level: the firmware's integers and position against the reference engine's."""

import math
from collections import deque

from lanefix.crosscheck.positions import PositionCheck
from lanefix.crosscheck.resolver import describe, tied_arcs
from lanefix.crosscheck.verdicts import Finding
from lanefix.reference.differences import ARC_SHIFT, DifferencedEpoch
from lanefix.reference.fixing import LaneName
from lanefix.reference.results import ReferenceEpoch
from lanefix.reference.ties import Tied, compare
from lanefix_rover.solution import FIXED, Audit, Solution

_SAME_EPOCH_S = 0.009  # under half the interval at 50 Hz
_REMEMBERED_S = 130.0  # twice the usual limit on the corrections' age
_WHOLE_CYCLES = 0.2  # an encoder moves a phase by whole cycles, and rounds it by under 0.01


class WholeCheck:
    """Remembers the reference's latest epochs, since the firmware may have used an older epoch of the base."""

    def __init__(self) -> None:
        self._recent: deque[DifferencedEpoch] = deque()
        self._positions = PositionCheck("the position")

    def remember(self, reference: ReferenceEpoch) -> None:
        """Take each of the reference's epochs, whether or not the firmware has it."""
        epoch, recent = reference.differenced, self._recent
        if len(epoch.rows) and not (recent and abs(_base_time_s(recent[-1]) - _base_time_s(epoch)) < _SAME_EPOCH_S):
            recent.append(epoch)
            while _base_time_s(recent[0]) < _base_time_s(epoch) - _REMEMBERED_S:
                recent.popleft()

    def check(self, fix: Solution, audit: Audit | None, reference: ReferenceEpoch) -> Finding:
        """Judge one of the firmware's fixes."""
        compared, steps = 0, dict[LaneName, int]()
        if audit and reference.solution.quality == FIXED:
            compared, steps = compare(self._in_file_cycles(fix, audit, reference.differenced), reference.integers())
        objections = (f"against the reference engine, {describe(steps)}",) if steps else ()
        return Finding(compared, objections + self._positions.objections(fix, reference.solution))

    def _in_file_cycles(self, fix: Solution, audit: Audit, epoch: DifferencedEpoch) -> dict[LaneName, Tied]:
        """The firmware's integers, with the cycles put back that its phases lost between the files and its filter."""
        base_time_s = epoch.rover.time_ns / 1e9 - (fix.age_ms or 0) / 1000
        theirs = next((e for e in reversed(self._recent) if abs(_base_time_s(e) - base_time_s) < _SAME_EPOCH_S), None)
        if theirs is None:
            return {}
        now, then, tied, moved = _phases(epoch), _phases(theirs), tied_arcs(audit), {}
        for satellite, signal, base_signal, _, phase_less_code_m in audit.arcs:
            name = (satellite, signal, base_signal)
            if name in tied and name in now and name in then and now[name][3] == then[name][3]:
                cycles = (now[name][0] - then[name][1] - phase_less_code_m) / now[name][2]
                if math.isfinite(cycles) and abs(cycles - round(cycles)) < _WHOLE_CYCLES:
                    moved[name] = Tied(tied[name].datum, tied[name].cycles + round(cycles))
        return moved


def _base_time_s(epoch: DifferencedEpoch) -> float:
    return epoch.base_tag_ns / 1e9


def _phases(epoch: DifferencedEpoch) -> dict[LaneName, tuple[float, float, float, int]]:
    """For each signal: phase less code at the rover and at the base, its wavelength, and the base's arc."""
    rows, rover = epoch.rows, epoch.rover
    rover_m = rover.phase_cycles[rows.rover_row] * rows.wavelength_m - rover.code_m[rows.rover_row]
    base_m = rover_m - (rows.phase_m - rows.code_m)
    names = zip(rows.satellite.tolist(), rows.signal.tolist(), rows.base_signal.tolist(), strict=True)
    columns = (rover_m, base_m, rows.wavelength_m, rows.arc & ((1 << ARC_SHIFT) - 1))
    return dict(zip(names, zip(*(column.tolist() for column in columns), strict=True), strict=True))

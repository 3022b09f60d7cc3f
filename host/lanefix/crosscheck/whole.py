"""The whole level: the firmware's integers and position against the reference engine's."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from lanefix.ambiguity.ties import Tied, compare
from lanefix.crosscheck.acceptance import fixable, left_m
from lanefix.crosscheck.positions import PositionCheck
from lanefix.crosscheck.resolver import describe, tied_arcs
from lanefix.crosscheck.rivals import RivalCheck
from lanefix.crosscheck.verdicts import Finding
from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import ARC_SHIFT, DifferencedEpoch
from lanefix.gnss.weights import phase_variance_m2
from lanefix.reference.fixing import LaneName
from lanefix.reference.results import ReferenceEpoch
from lanefix_rover.solution import FIXED, Audit, Solution

_SAME_EPOCH_S = 0.009  # under half the interval at 50 Hz
_REMEMBERED_S = 130.0  # twice the usual limit on the corrections' age
_WHOLE_CYCLES = 0.2  # an encoder moves a phase by whole cycles, and rounds it by under 0.01
_PLAIN_CYCLES = 0.1  # a phase this near to an integer, and this precise, leaves no doubt of it


class WholeCheck:
    """Remembers the reference's latest epochs, since the firmware may have used an older epoch of the base."""

    def __init__(self) -> None:
        self._recent: deque[DifferencedEpoch] = deque()
        self._positions = PositionCheck("the position")
        self._rivals = RivalCheck()

    def remember(self, reference: ReferenceEpoch) -> None:
        """Take each of the reference's epochs, whether or not the firmware has it."""
        epoch, recent = reference.differenced, self._recent
        if len(epoch.rows) and not (recent and abs(_base_time_s(recent[-1]) - _base_time_s(epoch)) < _SAME_EPOCH_S):
            recent.append(epoch)
            while _base_time_s(recent[0]) < _base_time_s(epoch) - _REMEMBERED_S:
                recent.popleft()

    def check(self, fix: Solution, audit: Audit | None, reference: ReferenceEpoch) -> Finding:
        """Judge one of the firmware's fixes."""
        epoch, ecef_m = reference.differenced, np.array(fix.ecef_01mm) / 1e4
        compared, steps = 0, dict[LaneName, int]()
        if audit and reference.solution.quality == FIXED:
            compared, steps = compare(self._in_file_cycles(fix, audit, epoch), reference.integers())
        objections = self._positions.objections(fix, reference)
        if steps and _phases_side_with(reference, steps, ecef_m):
            objections = (f"against the reference engine, {describe(steps)}", *objections)
        return Finding(compared, objections + (self._rivals.objections(epoch, ecef_m) if len(epoch.rows) else ()))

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


def _phases_side_with(reference: ReferenceEpoch, names: Iterable[LaneName], ecef_m: Floats) -> bool:
    """Whether, at the firmware's own position, one of these phases plainly has the reference's integer.

    A weak or reflected signal can lie between two integers, and then neither engine is the judge of the other.
    """
    epoch, tied = reference.differenced, reference.integers()
    rows = fixable(epoch.rows)
    lanes = list(zip(rows.satellite.tolist(), rows.signal.tolist(), rows.base_signal.tolist(), strict=True))
    cycles = left_m(epoch, rows, ecef_m) / rows.wavelength_m
    left = {lane: value - tied[lane].cycles for lane, value in zip(lanes, cycles.tolist(), strict=True) if lane in tied}
    sigmas = dict(zip(lanes, np.sqrt(phase_variance_m2(rows, epoch.age_s or 0.0)) / rows.wavelength_m, strict=True))
    for name in left.keys() & names:
        others = [value for lane, value in left.items() if lane != name and tied[lane].datum == tied[name].datum]
        if others and math.hypot(left[name] - np.median(others), sigmas[name]) < _PLAIN_CYCLES:
            return True
    return False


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

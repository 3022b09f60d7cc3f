"""What the reference engine reports for an epoch."""

import math
from dataclasses import dataclass, field

import numpy as np

from lanefix.ambiguity.ties import Tied
from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import DifferencedEpoch
from lanefix.gnss.solutions import dated, place, single_solution, unused_signals
from lanefix.reference.fixing import LaneName, Step
from lanefix.reference.floating import FloatSolution
from lanefix_models import signals
from lanefix_rover import reasons
from lanefix_rover import solution as rover
from lanefix_rover.solution import SignalStatus, Solution

# "Fixed" promises centimetres: enough integers, a small σ, and nothing left float that would shrink it much.
_LEAST_FIXED = 4
_LARGEST_SIGMA_M = (0.035, 0.07)  # across and up
_LARGEST_EXCESS = 1.3
_STRONG_RATE = 0.999  # a model this strong that does not fix has floats that disagree with it


@dataclass(frozen=True, slots=True)
class SignalTest:
    """The quality control of one signal's code or phase."""

    satellite: int
    signal: int  # for a combination, that of its first band
    phase: bool
    detectable_m: float  # the minimal detectable bias
    w: float | None = None  # these two only where the w-test failed
    size_m: float | None = None
    slip: bool = False


@dataclass
class ReferenceEpoch:
    """One rover epoch. `solution` is the record that the firmware gives; the rest is worked out on request."""

    solution: Solution
    differenced: DifferencedEpoch = field(repr=False)
    floating: FloatSolution | None = field(default=None, repr=False)
    wide_step: Step | None = field(default=None, repr=False)
    carrier_step: Step | None = field(default=None, repr=False)
    values: Floats | None = field(default=None, repr=False)  # the states behind the position

    @property
    def overall_test(self) -> float | None:
        """The innovations' χ² over its critical value: above 1, something in the epoch is off."""
        return self.floating.screening.overall if self.floating else None

    def integers(self) -> dict[LaneName, Tied]:
        """The fixed carrier ambiguities of the files' phases, by satellite, rover's signal and base's signal."""
        return self.carrier_step.ties if self.carrier_step else {}

    def wide_lanes(self) -> dict[LaneName, Tied]:
        """The fixed wide lanes, by satellite and the rover's two signals, where the strategy fixes them first."""
        return self.wide_step.ties if self.wide_step else {}

    def tests(self) -> list[SignalTest]:
        """The w-test and minimal detectable bias of each code and phase in use."""
        if not (floating := self.floating):
            return []
        found = {one.row: (one.w, one.size_m, one.slip) for one in floating.screening.findings}
        rows, sources = floating.rows, [*floating.codes.tolist(), *floating.carriers.first.tolist()]
        return [
            SignalTest(
                int(rows.satellite[row]), int(rows.signal[row]), at >= len(floating.codes), mdb, *found.get(at, ())
            )
            for at, (row, mdb) in enumerate(zip(sources, floating.screening.detectable_m.tolist(), strict=True))
        ]

    def signals(self) -> list[SignalStatus]:
        """What became of each of the rover's signals."""
        epoch, statuses = self.differenced, unused_signals(self.differenced)
        if self.floating and self.values is not None:
            self._mark_used([statuses[row] for row in epoch.rows.rover_row.tolist()], self.floating, self.values)
        resets = {(satellite, signal): reason for reason, satellite, signal in self.solution.events}
        for status in statuses:
            status.reason = resets.get((status.satellite, status.signal), status.reason)
        return statuses

    def _mark_used(self, statuses: list[SignalStatus], floating: FloatSolution, values: Floats) -> None:
        """`statuses` are those of the filter's rows."""
        residuals_m, codes, carriers = floating.residuals_m(values).tolist(), floating.codes.tolist(), floating.carriers
        half_cycle = self.differenced.rover.half_cycle[floating.rows.rover_row]
        for row, residual_m in zip(codes, residuals_m, strict=False):
            statuses[row].state, statuses[row].code_residual_m = rover.CODE_ONLY, residual_m
            missing = reasons.HALF_CYCLE if half_cycle[row] else reasons.NO_PHASE
            statuses[row].reason = reasons.SPARE_SIGNAL if floating.rows.arc[row] else missing
        resolved = {name[:2] for name in self.integers()}
        resolved |= {(satellite, two) for satellite, one, two in self.wide_lanes() if (satellite, one) in resolved}
        for first, second, residual_m in zip(carriers.first, carriers.second, residuals_m[len(codes) :], strict=True):
            for status in (statuses[first], statuses[second]):
                status.state = rover.RESOLVED if (status.satellite, status.signal) in resolved else rover.FLOATING
                status.reason = reasons.BIAS_UNKNOWN if status.satellite >> 6 == signals.GLONASS else reasons.OK
                status.phase_residual_m = residual_m
        sources = [*codes, *carriers.first.tolist()]
        for finding in floating.screening.findings:
            outlier = reasons.CODE_OUTLIER if finding.row < len(codes) else reasons.PHASE_OUTLIER
            statuses[sources[finding.row]].reason = outlier


def single_result(epoch: DifferencedEpoch, reason: int) -> ReferenceEpoch:
    """The result of an epoch that the filter could not use: the single-point position, if there is one."""
    return ReferenceEpoch(single_solution(epoch, reason), epoch)


def relative_result(
    epoch: DifferencedEpoch, base_m: Floats, floating: FloatSolution, wide: Step | None, carrier: Step | None
) -> ReferenceEpoch:
    """The result of an epoch that the filter took. Integers too few to be called a fix still improve a float."""
    last = carrier or wide
    values, covariance = (last.values, last.covariance) if last else (floating.values, floating.covariance)
    solution = dated(epoch, reasons.TOO_FEW_PHASES)
    solution.quality = rover.FLOAT if len(floating.carriers) else rover.DIFFERENTIAL
    sources = np.concatenate([floating.codes, floating.carriers.first])
    axes = place(solution, epoch, floating.rows.rover_row[sources], base_m + values[:3], covariance[:3, :3])
    if last:
        solution.ambiguities = sum(len(step.differencing) for step in (wide, carrier) if step)
        solution.fixed_ambiguities = sum(len(step.fix) for step in (wide, carrier) if step)
        solution.success_rate = last.success_rate
        solution.reason = _why_not_fixed(last, last is carrier, axes)
        solution.quality = solution.quality if solution.reason else rover.FIXED
    elif len(floating.carriers) > _LEAST_FIXED:
        solution.reason = reasons.CONVERGING
    return ReferenceEpoch(solution, epoch, floating, wide, carrier, values)


def _why_not_fixed(step: Step, carriers: bool, axes: Floats) -> int:
    sigmas_m, best_m = _across_and_up(step.covariance[:3, :3], axes), _across_and_up(step.best_position_m2, axes)
    obstacles = (
        (len(step.differencing) < _LEAST_FIXED, reasons.TOO_FEW_PHASES),
        (not len(step.fix), reasons.INTEGERS_DISAGREE if step.success_rate > _STRONG_RATE else reasons.CONVERGING),
        (not carriers or len(step.fix) < _LEAST_FIXED, reasons.PARTIAL_FIX_TOO_WEAK),
        ((best_m > _LARGEST_SIGMA_M).any(), reasons.WEAK_GEOMETRY),
        ((sigmas_m > np.minimum(_LARGEST_SIGMA_M, _LARGEST_EXCESS * best_m)).any(), reasons.PARTIAL_FIX_TOO_WEAK),
    )
    return next((reason for present, reason in obstacles if present), reasons.OK)


def _across_and_up(covariance_m2: Floats, axes: Floats) -> Floats:
    east, north, up = np.abs((axes @ covariance_m2 @ axes.T).diagonal())
    return np.array([math.sqrt(east + north), math.sqrt(up)])

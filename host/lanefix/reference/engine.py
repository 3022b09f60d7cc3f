"""The reference engine: observations in, one result out for each rover epoch."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from lanefix.ambiguity import CovarianceError
from lanefix.gnss import geometry
from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import ARC_SHIFT, DifferencedEpoch, single_differences
from lanefix.gnss.receivers import Receivers
from lanefix.reference.fixing import Fixer
from lanefix.reference.floating import FloatFilter
from lanefix.reference.method import MOTIONS, STRATEGIES, Method
from lanefix.reference.noise import Noise
from lanefix.reference.results import ReferenceEpoch, relative_result, single_result
from lanefix_rover import reasons

_WIDE_LANE_STRATEGY = STRATEGIES[2]
_TAG_SLACK_NS = 50_000_000  # a time tag this little before a restart's boundary counts as on it

Event = tuple[int, int, int]


def solve_receivers(receivers: Receivers, method: Method, restart_every_s: float = 0) -> Iterator[ReferenceEpoch]:
    """Position each rover epoch against the base epoch nearest in time. At each move of the base, it starts again."""
    selection = replace(receivers.selection, troposphere=method.troposphere)
    for count, (rover, base, base_m) in enumerate(receivers.stretches()):
        epochs = single_differences(rover, base, receivers.orbits, base_m, selection)
        for at, result in enumerate(solve_differences(epochs, base_m, method, restart_every_s)):
            if count and not at:
                result.solution.events += ((reasons.BASE_CHANGED, -1, 0),)
            yield result


def solve_differences(
    epochs: Iterable[DifferencedEpoch], base_m: Floats, method: Method, restart_every_s: float = 0
) -> Iterator[ReferenceEpoch]:
    """The same for epochs that are differenced already."""
    engine, period = Engine(method, base_m), None
    for count, epoch in enumerate(epochs):
        now = (window_of(epoch, restart_every_s), count // method.stack if method.stack else 0)
        restarted, period = period not in (None, now), now
        if restarted:
            engine.restart()
        result = engine.step(epoch)
        if restarted:
            result.solution.events += ((reasons.RESTARTED, -1, 0),)
        yield result


def window_of(epoch: DifferencedEpoch, length_s: float) -> int:
    """How many whole windows of GPS time lie before the epoch; always 0 for windows of no length."""
    return (epoch.time_ns + _TAG_SLACK_NS) // round(length_s * 1e9) if length_s else 0


class Engine:
    """Takes differenced epochs one at a time, in time order."""

    def __init__(self, method: Method, base_m: Floats) -> None:
        self._method, self._base_m = method, base_m
        self.restart()

    def restart(self) -> None:
        """Forget all that the epochs so far have taught."""
        method, strategy = self._method, STRATEGIES[self._method.strategy]
        cascade = strategy.phases == "ionosphere-free" and strategy.fixes_wide_lanes
        self._noise = Noise(method.equal_weights)
        self._filter = FloatFilter(method, strategy, self._base_m)
        self._wide_filter = FloatFilter(method, _WIDE_LANE_STRATEGY, self._base_m) if cascade else None
        self._fixer = Fixer(strategy)
        self._arcs: dict[tuple[int, int], tuple[int, int, int]] = {}

    def step(self, epoch: DifferencedEpoch) -> ReferenceEpoch:
        """The result of one epoch. A filter that breaks down starts again, so no bad value outlives its epoch."""
        if epoch.reason:
            return single_result(epoch, epoch.reason)
        events = self._new_arcs(epoch)
        try:
            result = self._solve(epoch)
        except (np.linalg.LinAlgError, CovarianceError):
            self.restart()
            result, events = single_result(epoch, reasons.RESIDUALS_TOO_LARGE), [(reasons.FILTER_RESET, -1, 0)]
        if result.floating and any(finding.slip for finding in result.floating.screening.findings):
            events += [(reasons.SLIP_DETECTED, test.satellite, test.signal) for test in result.tests() if test.slip]
        result.solution.events = tuple(events)
        return result

    def _solve(self, epoch: DifferencedEpoch) -> ReferenceEpoch:
        """Weigh, filter, fix and report."""
        variances = self._noise.variances(epoch, float(np.linalg.norm(epoch.origin_m - self._base_m)))
        floating = self._filter.update(epoch, variances)
        if floating is None:
            return single_result(epoch, reasons.TOO_FEW_SATELLITES)
        wide = self._wide_filter.update(epoch, variances) if self._wide_filter else None
        result = relative_result(epoch, self._base_m, floating, *self._fixer.fix(floating, wide))
        if MOTIONS[self._method.motion] > 1 and result.values is not None:
            east, north, up = (geometry.enu_axes(epoch.origin_m) @ result.values[3:6]).tolist()
            result.solution.velocity_enu_mps = (east, north, up)
        return result

    def _new_arcs(self, epoch: DifferencedEpoch) -> list[Event]:
        """Why each phase that was here in the last epoch has begun a new arc."""
        rows, before, events = epoch.rows, self._arcs, []
        columns = (rows.satellite, rows.band, rows.signal, rows.base_signal, rows.arc)
        self._arcs = {}
        for satellite, band, signal, base_signal, arc in zip(*(column.tolist() for column in columns), strict=True):
            if not arc:
                continue
            now = self._arcs[satellite, band] = (signal, base_signal, arc)
            old = before.get((satellite, band), now)
            if old[:2] != now[:2]:
                events.append((reasons.SIGNAL_CHANGED, satellite, signal))
            elif old != now:
                at_rover = old[2] >> ARC_SHIFT != arc >> ARC_SHIFT
                events.append((reasons.LOCK_LOST if at_rover else reasons.BASE_LOCK_LOST, satellite, signal))
        return events

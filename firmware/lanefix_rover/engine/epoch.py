"""One rover epoch in, one solution out. docs/reference/engine.md explains each stage, and has a glossary.

The engine has two parts. The *tracker* runs in every epoch. It measures how far the rover has moved from the changes
of the carrier phases, and carries the latest estimate forward by that much. The *estimator* runs about once a second,
on a `Snapshot` of one epoch. It finds the phases' whole cycles, and gives an `Estimate`: a correction to the position,
and whether that is fixed.

An update runs either at once, within its epoch, or in steps between the epochs that follow. The engine has no clock.
Whoever drives it says when a stepped update is finished, and a recording stores that, so a replay repeats the board.
"""

from lanefix_models.gpstime import WEEK_MS, diff_ms
from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.estimation.estimator import Estimator
from lanefix_rover.engine.records import BreakdownError, Snapshot
from lanefix_rover.engine.sky.ephemerides import Ephemerides
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.engine.tracking.tracker import Tracker
from lanefix_rover.solution import Solution

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.options import Options
    from lanefix_rover.records import Epoch


class Engine:
    """No input or output. `stage` is told the name of each part of the work as it begins."""

    def __init__(self, options: "Options", stage: "Callable[[str], None]") -> None:
        self.ephemerides = Ephemerides()
        self.snapshot = Snapshot()
        spare_fit = Fit()  # for any part to use within one call
        self.estimator = Estimator(self.snapshot, spare_fit)
        self.tracker = Tracker(self.ephemerides, self.estimator.estimate, spare_fit)
        self.reset(options, stage)

    def reset(self, options: "Options", stage: "Callable[[str], None]") -> None:
        """Be as new, in the same memory: a board has no room for a second engine."""
        self.options, self._stage = options, stage
        self.ephemerides.reset()
        self.estimator.reset()
        self.tracker.reset(options)
        self.week = self.tow_ms = -1
        self.next_tow_ms = -1  # when the next epoch is expected, if there is time to prepare for it
        self.has_new_estimate = False  # whether the latest epoch took one
        self.latest_events: tuple[tuple[int, int, int], ...] = ()
        self._events: tuple[tuple[int, int, int], ...] = ()
        self._base_changes = 0

    def solve(self, epoch: "Epoch", stepped: bool = False) -> Solution:
        """The solution of a rover epoch. With `stepped`, epochs faster than 1 Hz leave their updates to run later."""
        solution = Solution(epoch.week, epoch.tow_ms)
        try:
            self._run_stages(epoch, solution, stepped)
        except BreakdownError:  # it costs this epoch and the fix, and no more
            self.restart(reasons.FILTER_RESET)
            solution = Solution(epoch.week, epoch.tow_ms)
            solution.reason = reasons.FILTER_RESET
        solution.events = self.latest_events = self._events + self.tracker.arcs.take_events()
        self._events = ()
        return solution

    def _run_stages(self, epoch: "Epoch", solution: Solution, stepped: bool) -> None:
        tracker, carry, estimator = self.tracker, self.tracker.carry, self.estimator
        self._stage("geometry")
        passed_s = self._advance(epoch)
        at_once = not (stepped and 0 < passed_s < limits.UPDATE_S)
        self.next_tow_ms = -1 if at_once else (epoch.tow_ms + round(1000 * passed_s)) % WEEK_MS

        # 1. Pair the epoch with the nearest of the base's. Phases that went with another base are of no use.
        tracker.pair(epoch, passed_s)
        if tracker.base.changes != self._base_changes:
            self._base_changes = tracker.base.changes
            self._forget_phases(reasons.BASE_CHANGED)

        # 2. Model: choose the signals, take geometry and troposphere out of them, and fit the pseudoranges.
        tracker.model(epoch.week, bounds.RENEWALS if at_once else 0)
        earlier_step_m = step_m = None
        if tracker.is_paired:
            # 3. Take the estimate of an update that has been finished since the last epoch.
            if estimator.is_updating and (at_once or carry.since_update_s > bounds.OVERDUE_S):
                estimator.finish(self._stage)
            self._stage("screen")
            if carry.take_estimate():
                earlier_step_m = estimator.estimate.step_m
                self.snapshot.release()

            # 4. Screen the phases for slips, and fit the rover's move to their changes.
            tracker.screen(earlier_step_m)

            # 5. Carry the estimate forward over that move.
            carry.forward()

            # 6. About once a second, hand the epoch to the estimator.
            if carry.is_due and not estimator.is_updating:
                tracker.write_snapshot(self.snapshot)
                estimator.begin()
                if at_once:
                    estimator.finish(self._stage)
                    carry.take_estimate()
                    step_m = estimator.estimate.step_m
                    self.snapshot.release()
                else:
                    self.snapshot.detach()
        else:
            tracker.fade()

        # 7. Report the position, with its velocity and accuracy.
        self._stage("output")
        tracker.report(solution, earlier_step_m, step_m)
        self.has_new_estimate = earlier_step_m is not None or step_m is not None

    def restart(self, reason: int) -> None:
        """Forget all but ephemerides, orbits and the base."""
        self._forget_phases(reason)
        self.tracker.forget_position()

    def _forget_phases(self, reason: int) -> None:
        self.estimator.reset()
        self.tracker.forget_phases()
        self._events += ((reason, -1, 0),)

    def _advance(self, epoch: "Epoch") -> float:
        """Move on to an epoch's time. Returns the seconds since the last one, or 0 when they mean nothing."""
        last_week, last_ms = self.week, self.tow_ms
        self.week, self.tow_ms = epoch.week, epoch.tow_ms
        if last_ms < 0:
            return 0.0
        passed_ms = diff_ms(epoch.tow_ms, last_ms)
        is_other_week = min(last_week, epoch.week) >= 0 and abs(epoch.week - last_week) > 1
        if not 0 < passed_ms < 1000 * bounds.LONGEST_AGE_S + limits.TAG_SLACK_MS or is_other_week:
            self.restart(reasons.TIME_JUMP)
            return 0.0
        every_ms = 1000 * self.options.restart_every_s
        if every_ms and (max(epoch.week, 0) * WEEK_MS + epoch.tow_ms + limits.TAG_SLACK_MS) % every_ms < passed_ms:
            self.restart(reasons.RESTARTED)
        return passed_ms * 1e-3

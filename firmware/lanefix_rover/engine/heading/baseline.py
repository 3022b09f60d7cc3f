"""One epoch of each antenna in, a heading out. docs/reference/engine.md explains each stage.

This engine runs after the first, on what that has just modelled. It writes nothing that the first one reads, so a
position is the same with a second antenna and without.
"""

from math import sqrt

from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover import reasons
from lanefix_rover.engine import bounds, heading_limits, limits
from lanefix_rover.engine.heading.angles import local_m, write_angles
from lanefix_rover.engine.heading.antenna import Antenna
from lanefix_rover.engine.heading.differences import Differences
from lanefix_rover.engine.heading.distance import Distance
from lanefix_rover.engine.heading.mean import Mean
from lanefix_rover.engine.heading.search import Search
from lanefix_rover.engine.heading.skew import Skew
from lanefix_rover.engine.heading.ties import Ties
from lanefix_rover.engine.records import BreakdownError
from lanefix_rover.engine.tracking.arcs import Arcs
from lanefix_rover.engine.tracking.pairing import BaseEpochs
from lanefix_rover.kernels.arrays import cells, np, scalar
from lanefix_rover.kernels.chosen import count, fill

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.pairing import Frame
    from lanefix_rover.engine.tracking.tracker import Tracker
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.options import Options
    from lanefix_rover.solution import Solution

_ASIDE_MS = const(350)


class Baseline:
    """`epochs` takes the second receiver's. It has no input, no output and no clock."""

    def __init__(self, tracker: "Tracker") -> None:
        first, scratch = tracker.rover, tracker.scratch
        self._tracker, self._scratch, self._mean = tracker, scratch, Mean()
        second = self._second = Antenna(first, scratch)
        differences = self._differences = Differences(first, second, scratch)
        arcs = self._arcs = Arcs(second.reading, first, tracker.channels, scratch, self._bridge)
        self._skew = Skew(first, second.reading, differences.fit, tracker.spare_fit, scratch)
        self._ties, self.search = (
            Ties(arcs, second.reading, scratch),
            Search(arcs, second.reading, differences),
        )

    def reset(self, options: "Options") -> None:
        """Be as new. Comes before any other call."""
        self._options, self.epochs, self.distance = options, BaseEpochs(), Distance(options.antenna_distance_m)
        self._tow_ms, self._passed_s = -1, 0.0
        self._learned_s: float
        self._restart()

    def solve(self, solution: "Solution", stepped: bool) -> None:
        """Add the heading to the first engine's latest solution. With `stepped`, a search may run between epochs."""
        frame = self._tracker.frame
        assert frame
        passed_s = diff_ms(frame.tow_ms, self._tow_ms) * 1e-3 if self._tow_ms >= 0 else 0.0
        self._tow_ms = frame.tow_ms
        if (
            passed_s <= 0
            or (reasons.RESTARTED, -1, 0) in solution.events
            or (reasons.TIME_JUMP, -1, 0) in solution.events
        ):
            self._restart()
            passed_s = 0.0
        before_s, self._passed_s = self._passed_s, passed_s
        try:
            at_once = not (
                stepped and 0 < min(passed_s, before_s or passed_s) < limits.UPDATE_S
            )  # a gap is no slow rate
            solution.heading_reason = self._run_stages(frame, solution, passed_s, at_once)
        except BreakdownError:
            self._restart()
            solution.heading_reason = reasons.FILTER_RESET

    def _run_stages(self, frame: "Frame", solution: "Solution", passed_s: float, at_once: bool) -> int:
        arcs, ties, search, differences = self._arcs, self._ties, self.search, self._differences
        arcs.wait(passed_s)
        self._searched_s += passed_s
        self._learned_s += passed_s
        # Some work is done only once a second, and not at the whole second, where the first engine has more.
        self._is_due = not passed_s or (frame.tow_ms - _ASIDE_MS) % 1000 < 1000 * passed_s - 0.5

        # 1. Pair the epoch with the second receiver's nearest.
        other = self.epochs.nearest(frame.tow_ms)
        if not solution.quality:
            return solution.reason
        if not other or abs(diff_ms(other.tow_ms, frame.tow_ms)) > 1000 * limits.UPDATE_S:
            return reasons.NO_SECOND_EPOCH

        # 2. Model the second antenna, and fit the differences of the pseudoranges.
        if not self._model(other):
            return reasons.ANTENNAS_SHARE_TOO_LITTLE
        self._skew.measure(frame, other, solution, passed_s)

        # 3. Screen the phases for slips, and carry the baseline forward by their changes.
        self._carry(passed_s)

        # 4. Fit the baseline to the integers in hand. Without any, search: about once a second, and when the sky opens.
        if search.is_running:
            ties.adopt(search.finish(not at_once and self._searched_s < limits.UPDATE_S))
        refusal = self._follow(frame)
        if not (ties.has_fix or search.is_running) and self._is_search_due():
            self._begin_search()
            if at_once:
                ties.adopt(search.finish(False))
                refusal = self._follow(frame)
        if self._is_due:
            differences.learn(arcs, ties.fit, self._learned_s)
            self._learned_s = 0.0

        # 5. Hold its length against the antennas' distance, and report its direction.
        return self._report(solution, passed_s) if ties.has_fix else refusal or reasons.CONVERGING

    def _restart(self) -> None:
        self._differences.reset(self._options)
        for part in (self._second, self._arcs, self.search):
            part.reset()
        self._ties.release()
        self._mean.forget()
        self._calm_s: float = bounds.HUGE  # since a slip that could not be attributed
        self._searched_s, self._learned_s, self._searched_phases = bounds.HUGE, limits.BRIEF_S, 0

    def _model(self, frame: "Frame") -> bool:
        second, fit = self._second, self._differences.fit
        for slot in second.tune(frame):
            self._arcs.end(slot, 0)
        for _ in range(bounds.MOST_PASSES):
            second.read(frame)
            if not self._differences.solve(not self._ties.has_fix):
                break
            if np.dot(fit.move_m, fit.move_m) < bounds.LINEAR_M**2:
                return True
            second.move(fit.move_m)
        fill(second.baseline_m, 0.0)
        return False

    def _carry(self, passed_s: float) -> None:
        arcs, differences, drift_m_s = self._arcs, self._differences, self._scratch.vectors[1]
        doubt_m = 0.0 if self._ties.has_fix else sqrt(differences.fit.spread_m2) * limits.DOWNWEIGHT_SIGMAS
        air_m = 1e-6 * heading_limits.IONOSPHERE_PPM * differences.epoch.baseline_m
        fill(drift_m_s, bounds.SKY_TURN_RAD_S * doubt_m + air_m / limits.IONOSPHERE_S)
        arcs.follow(differences.used, differences.fit, differences.change_m2, drift_m_s)
        self._calm_s = 0.0 if (reasons.SLIP_UNATTRIBUTED, -1, 0) in arcs.take_events() else self._calm_s + passed_s
        if not arcs.unbroken or arcs.change.spread_m2 > limits.UP_M**2:
            self._mean.forget()
        if self._is_due or not self._ties.has_fix:
            self._mean.add(differences.fit, arcs.change.move_m, self._learned_s if self._ties.has_fix else passed_s)
        self._second.move(arcs.change.move_m)

    def _bridge(self, changes_m: "Array", is_sound: bool) -> None:
        if not is_sound:
            change, reading = self._arcs.change, self._second.reading
            fill(change.weights, 0.0)
            change.solve(reading.slopes, changes_m, reading.channels.members, self._differences.fit)

    def _follow(self, frame: "Frame") -> int:
        if not self._ties.has_fix:
            return self.search.refusal
        return self._ties.follow(
            self._differences.phase_m2, (frame.tow_ms + _ASIDE_MS) // bounds.REFRESH_MS, self._is_due
        )

    def _is_search_due(self) -> bool:
        phases = count(self._arcs.measured)
        return self._searched_s >= limits.UPDATE_S or phases > self._searched_phases + bounds.LEAST_SATELLITES

    def _begin_search(self) -> None:
        distance, skew = self.distance, self._skew
        self._searched_s, self._searched_phases = 0.0, count(self._arcs.measured)
        is_known = not distance.is_doubted and skew.variance_m2 < heading_limits.DISTANCE_M**2
        self.search.begin(self._mean, self._second.baseline_m - skew.move_m, distance.known_m * is_known)

    def _report(self, solution: "Solution", passed_s: float) -> int:
        ties, skew = self._ties, self._skew
        baseline_m = self._second.baseline_m + ties.fit.move_m
        if self._is_due:
            for correct in (self._arcs.shift, self._mean.shift, self._second.move):
                correct(ties.fit.move_m)
        misfit = max(self.search.usual_misfit, self.search.last_misfit)
        if (
            misfit > heading_limits.DOUBTFUL_MISFIT or self._calm_s < limits.BRIEF_S
        ) and self._searched_s < heading_limits.TRIAL_S:
            return reasons.CONVERGING
        if skew.variance_m2 > limits.ACROSS_M**2:
            return reasons.EPOCHS_APART
        baseline_m -= skew.move_m
        east, north, up = here_m = local_m(baseline_m, self._tracker.rover.site)
        covariance = ties.fit.covariance * scalar(ties.factor * bounds.BANDS_ALIKE)
        c, squared_m2 = cells(covariance), east * east + north * north + up * up
        for at in (0, 4, 8):
            c[at] += skew.variance_m2
        along_m2 = (east * east * c[0] + north * north * c[4] + up * up * c[8]) / (squared_m2 + bounds.DAMPING)
        if not self.distance.check(sqrt(squared_m2), along_m2, ties.is_ample, passed_s):
            if not ties.is_ample:
                ties.release()
            return reasons.DISTANCE_DISAGREES
        return write_angles(solution, here_m, covariance, ties.fault_m)

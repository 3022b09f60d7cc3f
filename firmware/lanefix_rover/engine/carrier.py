"""The carrier-phase solution of an epoch: arcs, filter and resolver, or between updates the arcs alone."""

from math import exp, sqrt

from lanefix_models import noise, troposphere
from lanefix_models.compat import const
from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.engine.activity import Activity
from lanefix_rover.engine.arcs import Arcs
from lanefix_rover.engine.doubts import Doubts
from lanefix_rover.engine.filter import Filter
from lanefix_rover.engine.resolver import Resolver, precise
from lanefix_rover.engine.screening import trust
from lanefix_rover.engine.weights import Weights
from lanefix_rover.kernels.arrays import np, zeros
from lanefix_rover.kernels.layout import AMBIGUITIES, CHANNELS, POSITION, SLOTS, STATES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.engine.fit import Fit
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.kernels.arrays import Array

_UPDATE_S = const(0.9)
_REFUSALS = (reasons.INTEGERS_DISAGREE, reasons.RESIDUALS_TOO_LARGE)


class Pair:
    """The rover's and the base's readings of one epoch, and what lies between them."""

    def __init__(self, rover: "Reading", base: "Reading") -> None:
        self.rover, self.base = rover, base
        self.used = zeros(SLOTS)
        self.baseline_m = self.rise_m = self.age_s = self.passed_s = 0.0
        self.base_tow_ms = -1


class Carrier:
    """After `solve`, `reason` is 0 for a fixed position, and `covariance` is the position's."""

    def __init__(self, channels: "Channels") -> None:
        self._channels = channels
        self.filter = Filter(channels)
        self.resolver = Resolver()
        self.reset()

    def reset(self) -> None:
        """Forget everything."""
        self.arcs = Arcs(self._channels)
        self.weights = Weights()
        self.activity = Activity()
        self.doubts = Doubts(self._channels)
        self.filter.reset()
        self.resolver.reset()
        self.newcomers: list[int] = []
        self.reason = self._reason = reasons.CONVERGING
        self.covariance = self._covariance = zeros((3, 3))
        self.residuals_m = zeros(SLOTS)
        self.offered = bytes(SLOTS)  # the arcs that were alive when the resolver last ran
        self.updated = False  # whether the filter ran in the latest epoch
        self.ambiguities = 0
        self._since_update_s = self._since_commit_s = 1e6
        self._base_tow_ms = self._updated_tow_ms = -1
        self._age_s = 0.0
        self._bad_updates = 0
        self._held = False

    def wait(self, passed_s: float) -> None:
        """Let time pass. Comes before `solve`, and in epochs without it."""
        self.updated = False
        self._since_update_s += passed_s
        self._since_commit_s += passed_s
        self.arcs.wait(passed_s)

    def solve(self, pair: Pair, code: "Fit", stage: "Callable[[str], None]") -> "tuple[Array, Fit]":
        """The move from the point at which the rover was modelled, and the fit of the phases' changes."""
        arcs, rover = self.arcs, pair.rover
        new_base = pair.base_tow_ms != self._base_tow_ms
        # A new base epoch undoes all the ageing of the old one at once.
        ageing_m = limits.AGEING_M_S * (abs(self._age_s - pair.age_s) if new_base else pair.passed_s)
        self._base_tow_ms, self._age_s = pair.base_tow_ms, pair.age_s
        wander_m_s = (
            2e-4 * sqrt(np.sum(np.diag(self.covariance))) + 2e-9 * self.activity.ppm * pair.baseline_m / rover.sin_el
        )
        change = arcs.follow(rover, pair.base, pair.used, self.weights.phase_m2 + ageing_m**2, wander_m_s, code)
        settled = self._held and self._since_commit_s < limits.COMMIT_S
        least = max(limits.COASTING_ARCS, limits.COASTING_SHARE * np.sum(arcs.measured))
        settled = settled and np.sum(change.weights > 0) >= least
        coasting = (settled or pair.base_tow_ms == self._updated_tow_ms) and not self.reason
        if self._since_update_s < _UPDATE_S or coasting:
            self._coast(change, pair.age_s)
            if not (coasting and self.reason and self._since_update_s >= _UPDATE_S):
                return change.move_m, change
        stage("filter")
        step_m = self._update(pair, code, change, stage)
        arcs.shift(rover.slopes, step_m)
        return change.move_m + step_m, change

    def _coast(self, change: "Fit", age_s: float) -> None:
        """The fast path: the last update's position, moved on by the phases' changes."""
        self.covariance = self._covariance + change.covariance * 0.5
        checked = np.sum(change.redundancy * (change.weights > 0)) > 1.5
        if not checked or not precise(change.covariance * 0.5):
            self._reason = self._reason or reasons.TOO_FEW_PHASES
            self._covariance = self.covariance
        self.reason = self._reason

    def _update(self, pair: Pair, code: "Fit", change: "Fit", stage: "Callable[[str], None]") -> "Array":
        state, arcs = self.filter, self.arcs
        passed_s, fresh = min(self._since_update_s, 60.0), pair.base_tow_ms != self._updated_tow_ms
        self.updated, self._since_update_s, self._updated_tow_ms = True, 0.0, pair.base_tow_ms
        self.weights.learn_code(code, self._channels.members, passed_s)
        ionosphere = self._predict(pair)
        phase_m2 = (self.weights.phase_m2 + (limits.AGEING_M_S * pair.age_s) ** 2) / trust(change)
        code_weights, phase_weights = code.weights * trust(code), arcs.measured / phase_m2
        code_m = code.residuals + np.dot(pair.rover.slopes.transpose(), code.move_m - change.move_m)
        state.solve(code_m, arcs.phase_m, code_weights, phase_weights)
        stage("resolve")
        self.doubts.assess(phase_m2, self.residuals_m, arcs.half_open, passed_s)
        hold = pair.baseline_m < limits.HOLD_TO_M
        self._resolve(hold, np.sum(change.weights > 0) > 3)
        step_m = state.step[POSITION:AMBIGUITIES].copy()
        stage("filter")
        soundness = self._check(phase_weights)
        self.weights.learn_phase(self.residuals_m, phase_weights, self.ambiguities, ionosphere, passed_s)
        hold = hold and not self.reason
        if fresh and self._since_commit_s >= (_UPDATE_S if hold and not self._held else limits.COMMIT_S):
            self._held = hold
            state.recall()
            if hold:
                state.hold(step_m, limits.HOLD_SIGMAS * sqrt(np.sum(np.diag(self.covariance))))
            self._commit(code_weights, phase_weights * soundness, pair.passed_s, ionosphere)
        return step_m

    def _predict(self, pair: Pair) -> bool:
        """Ready the filter for an epoch. Returns whether the baseline is long enough for ionosphere states."""
        state, channels, rover = self.filter, self._channels, pair.rover
        ionosphere, obliquity = pair.baseline_m > limits.IONOSPHERE_FROM_M, noise.obliquity(rover.sin_el)
        state.recall()
        state.renew(self.arcs, self.newcomers)
        self.newcomers = []
        if ionosphere:
            self.activity.watch(pair.base, pair.base_tow_ms, channels, obliquity)
            self.activity.heed(state.estimate[:CHANNELS], self.arcs.measured[0::2] * self.arcs.measured[1::2])
            state.expect(self.activity.ppm)
        state.store()
        wet_m = 1e-6 * limits.TROPOSPHERE_PPM * pair.baseline_m + limits.TROPOSPHERE_PER_HEIGHT * abs(pair.rise_m)
        state.describe(
            rover.slopes,
            obliquity * channels.dispersion * (1e-6 * pair.baseline_m * ionosphere),
            troposphere.wet_mapping(rover.sin_el) * wet_m,
        )
        return ionosphere

    def _resolve(self, hold: bool, unbroken: bool) -> None:
        arcs, channels = self.arcs, self._channels
        self.offered = bytes(arcs.alive)
        # Slips that had to wait for more phases may still be blamed on the wrong ones. Then the integers stop fitting.
        if self._reason == reasons.TOO_FEW_PHASES and any([event[0] == reasons.SLIP_DETECTED for event in arcs.events]):
            self._bad_updates = limits.BAD_UPDATES
        self._reason = self.resolver.resolve(self.filter, self.doubts.floors, channels.slots, hold, unbroken)
        self.ambiguities = int(np.sum(np.maximum(np.dot(channels.members, arcs.measured) - 1.0, 0.0)))
        # The integers of absent arcs pass the test too, but four satellites fit any position.
        lone = np.sum(np.maximum(arcs.measured[0::2], arcs.measured[1::2])) < limits.LEAST_FIXED
        if lone or self._reason and self.ambiguities < limits.LEAST_FIXED:
            self._reason = reasons.TOO_FEW_PHASES
        self.reason = self._reason
        self.covariance = self._covariance = self.resolver.covariance
        self._bad_updates = self._bad_updates + 1 if self.reason == reasons.RESIDUALS_TOO_LARGE else 0

    def _check(self, weights: "Array") -> "Array":
        """Act on arcs that have drifted or that spoil the fix. Returns the share of its weight that each one keeps."""
        state, resolver = self.filter, self.resolver
        residuals = self.residuals_m = state.phase_residuals_m(weights) * (weights > 0)
        tests = residuals * residuals * weights * (abs(residuals) > limits.SLIP_M)
        worst = int(np.argmax(tests))
        if tests[worst] > limits.SLIP_SIGMAS**2:
            self.arcs.end(worst, reasons.PHASE_OUTLIER)
        if not self.reason:
            self.doubts.review((state.estimate + state.step)[AMBIGUITIES:STATES], self.arcs.measured)
        elif self._bad_updates >= limits.TRIALS_FROM:
            self.doubts.try_without_some()
        elif self.reason in _REFUSALS and self.doubts.may_shed(resolver.candidates):
            resolver.impose(state, resolver.candidates)
            self.doubts.shed(state.phase_residuals_m(weights), weights)
        if self._bad_updates >= limits.BAD_UPDATES:
            self._bad_updates = 0
            for slot in range(SLOTS):
                self.arcs.end(slot, 0)
            self.arcs.events.append((reasons.FILTER_RESET, -1, 0))
        return np.minimum(limits.DOWNWEIGHT_SIGMAS**2 / (tests + 1e-9), 1.0)

    def _commit(self, code_weights: "Array", phase_weights: "Array", interval_s: float, ionosphere: bool) -> None:
        passed_s = self._since_commit_s if self._since_commit_s < 1e5 else max(interval_s, limits.COMMIT_S)
        self._since_commit_s = 0.0
        alike = exp(-passed_s / limits.CORRELATION_S)
        share = (1.0 - alike) / (1.0 + alike)
        code_shares = share / (self.arcs.age_s * self.arcs.measured * (1.0 / limits.CODE_BIAS_S) + 1.0)
        self.filter.commit(code_weights * code_shares, phase_weights * share, ionosphere)
        self.filter.age(min(passed_s, 600.0), self.activity.ppm, self.activity.lasting_s, ionosphere)
        self.filter.store()

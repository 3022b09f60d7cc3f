"""The Kalman filter of precise point positioning, with its blunder tests."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.kalman import Innovation
from lanefix.gnss.quality import screen
from lanefix.ppp import states
from lanefix.ppp.equations import AMBIGUITIES, CLOCK_ERROR, Equations, System
from lanefix.ppp.options import Options

_SURPRISE_SIGMAS = 4.0  # chance takes a position this far from its prediction once in 1000 epochs


class Verdict(NamedTuple):
    """What the blunder tests found at one epoch, with a row for each satellite."""

    extra_m2: Floats  # the variance that an outlier is given, with a column for each combination
    slipped: Flags


class Filter:
    """The state and its covariance, from one epoch to the next."""

    def __init__(self, system: System, options: Options, time_ns: int, position_m: Floats) -> None:
        self.state, self.covariance = np.zeros(system.size), np.zeros((system.size, system.size))
        self.covariance[: states.RECEIVER, : states.RECEIVER] = states.initial_covariance(options)
        self.state[states.POSITION] = self.state[states.MEAN_POSITION] = position_m
        self._options, self._time_ns = options, time_ns
        self._transition = lru_cache(maxsize=64)(partial(states.transition, options=options))
        self._own = np.arange(system.slot_size)
        # The rest are kept at the first state of each slot.
        self._arc = np.full(system.size, -1)
        self._seen_s = np.zeros(system.size)
        self._clock_left_s, self._clock_variance_m2 = np.zeros(system.size), np.zeros(system.size)
        self._suspect = np.zeros(system.size, dtype=bool)
        self._elapsed_s = 0.0

    def predict(self, time_ns: int, code_position_m: Floats, equations: Equations) -> None:
        """Move on to an epoch, and begin the states of its new arcs."""
        step_s, self._time_ns = round((time_ns - self._time_ns) / 1e9, 3), time_ns
        self._elapsed_s += step_s
        matrix, noise = self._transition(step_s)
        front, covariance = slice(states.RECEIVER), self.covariance
        self.state[front] = matrix @ self.state[front]
        covariance[front] = matrix @ covariance[front]
        covariance[:, front] = covariance[:, front] @ matrix.T
        _diagonal(covariance)[front] += noise
        if self._options.kinematic:
            self._follow(code_position_m)
        self._predict_satellites(equations)

    def update(self, equations: Equations, verdict: Verdict | None = None) -> Verdict:
        """Use an epoch's observations. Blunders are sought, unless another filter's verdict is given."""
        count, kinds = equations.misfit_m.shape
        satellite, own = np.arange(count), equations.first_state[:, None] + self._own
        design, noise = np.zeros((count * kinds, len(self.state))), np.zeros((count * kinds, count * kinds))
        design[:, : states.RECEIVER] = equations.by_receiver.reshape(count * kinds, -1)
        design.reshape(count, kinds, -1)[satellite[:, None], :, own] = equations.by_own.mT
        noise.reshape(count, kinds, count, kinds)[satellite, :, satellite] = equations.noise_m2
        measured_m = equations.misfit_m.ravel()

        innovation = Innovation(self.covariance, design, measured_m - design @ self.state, noise)
        verdict = verdict or self._judge(innovation, equations)
        if verdict.slipped.any() or verdict.extra_m2.any():
            self._begin(equations, verdict.slipped, AMBIGUITIES)
            noise += np.diag(verdict.extra_m2.ravel())
            innovation = Innovation(self.covariance, design, measured_m - design @ self.state, noise)
        self.state, self.covariance = innovation.update(self.state)
        return verdict

    def freeze(self, equations: Equations, variance_m2: float) -> None:
        """Stop estimating the ambiguities of each satellite that has them all within this variance."""
        ambiguities = equations.first_state[:, None] + self._own[AMBIGUITIES:]
        self._forget(ambiguities[(_diagonal(self.covariance)[ambiguities] < variance_m2).all(axis=1)].ravel())

    def hold_troposphere(self) -> None:
        """Stop estimating the troposphere until the next prediction."""
        self._forget(np.arange(states.RECEIVER)[states.TROPOSPHERE])

    def between_bands(self, equations: Equations) -> tuple[Floats, Floats]:
        """Each satellite's first ambiguity less its second, and the variance of that."""
        i, j, covariance = equations.first_state + AMBIGUITIES, equations.first_state + AMBIGUITIES + 1, self.covariance
        return self.state[i] - self.state[j], covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]

    def _judge(self, innovation: Innovation, equations: Equations) -> Verdict:
        """A phase that fails its w-test loses its weight. If it fails again at its next epoch, it has slipped."""
        extra_m2 = np.zeros(equations.misfit_m.shape)
        for finding in screen(innovation, np.eye(extra_m2.size), range(0)).findings:
            extra_m2.flat[finding.row] = finding.extra_variance_m2
        slipped = (extra_m2[:, -1] > 0) & self._suspect[equations.first_state]
        extra_m2[slipped] = 0.0
        self._suspect[equations.first_state] = extra_m2[:, -1] > 0
        return Verdict(extra_m2, slipped)

    def _follow(self, code_position_m: Floats) -> None:
        """Loosen the position if the code shows that the receiver went further than its dynamics allow."""
        variances = _diagonal(self.covariance)[states.POSITION]
        moved_m2 = np.sum((code_position_m - self.state[states.POSITION]) ** 2)
        if moved_m2 > _SURPRISE_SIGMAS**2 * variances.min() + states.UNKNOWN_M2:
            self._forget(np.arange(3))
            self.state[states.POSITION], variances[:] = code_position_m, states.UNKNOWN_M2

    def _predict_satellites(self, equations: Equations) -> None:
        first, variances = equations.first_state, _diagonal(self.covariance)
        step_s = self._elapsed_s - self._seen_s[first]
        # A Brownian bridge keeps the share of its value that it keeps of the time to its end.
        left_s = self._clock_left_s[first]
        kept = np.clip(1 - step_s / np.maximum(left_s, 1e-3), 0.0, 1.0)
        clock = first + CLOCK_ERROR
        self.state[clock] *= kept
        self.covariance[clock] *= kept[:, None]
        self.covariance[:, clock] *= kept
        variances[clock] += np.maximum(equations.clock_variance_m2 - kept**2 * self._clock_variance_m2[first], 0.0)

        ambiguities = first[:, None] + self._own[AMBIGUITIES:]
        drift_m2 = equations.ambiguity_rate * step_s  # the same metres on both bands
        self.covariance[ambiguities[:, :, None], ambiguities[:, None, :]] += drift_m2[:, None, None]
        if (new := self._arc[first] != equations.arc).any():
            self._begin(equations, new, 0)
            self._arc[first], self._suspect[first[new]] = equations.arc, False
        self._seen_s[first] = self._elapsed_s
        self._clock_left_s[first], self._clock_variance_m2[first] = equations.clock_left_s, equations.clock_variance_m2

    def _begin(self, equations: Equations, satellites: Flags, first_own: int) -> None:
        index = (equations.first_state[satellites, None] + self._own[first_own:]).ravel()
        self._forget(index)
        self.state[index] = equations.initial_m[satellites, first_own:].ravel()
        self.covariance[index, index] = equations.initial_m2[satellites, first_own:].ravel()

    def _forget(self, index: Ints) -> None:
        self.covariance[index] = 0.0
        self.covariance[:, index] = 0.0


def _diagonal(matrix: Floats) -> Floats:
    """A view that can be written to."""
    return np.asarray(np.einsum("ii->i", matrix))

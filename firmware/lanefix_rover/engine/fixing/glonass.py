"""What keeps GLONASS's ambiguities from being whole numbers. Loaded only if it is in use.

Each of its satellites has a frequency of its own, so a delay that is common to all is another fraction of a cycle on
each. Two such delays matter. One is the receivers' clock error, which the pseudoranges give. The other lies between a
receiver's code and its phase, and differs from make to make by up to hundreds of metres (Sleewaegen and others 2012).
Message 1230 states the base's. The difference of the two is also learned, while the other systems give a fix.
"""

from math import cos, pi

from lanefix_models.compat import const
from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import slots_of
from lanefix_rover.kernels.arrays import cells, floats, np, total, zeros
from lanefix_rover.kernels.chosen import count
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array

_STEPS = const(33)  # either side of no delay; the pattern of the channels repeats after 533 m


class Band:
    """The evidence on one band. `delay_m` is None until it agrees on a delay."""

    def __init__(self) -> None:
        self.delay_m: "float | None" = None
        self.commits, self._coherence = 0, zeros(2 * _STEPS + 1)

    def learn(self, cycles: "Array", per_m: "Array", weights: "Array") -> None:
        """Take ambiguities at a fixed position, with the cycles that a metre of delay adds to each."""
        x, y = zeros(2 * _STEPS + 1), zeros(2 * _STEPS + 1)
        delays_m = floats(range(-_STEPS, _STEPS + 1)) * bounds.GLONASS_STEP_M
        for slot, weight in enumerate(cells(weights / total(weights))):
            if weight:
                turn = (delays_m * per_m[slot] - cycles[slot] % 1.0) * (2 * pi)
                x += np.cos(turn) * weight
                y += np.sin(turn) * weight
        self.commits += 1
        share = max(1.0 / self.commits, limits.COMMIT_S / limits.NOISE_MEMORY_S)
        self._coherence += (np.sqrt(x * x + y * y) - self._coherence) * share
        best = int(np.argmax(self._coherence[1:-1]))
        before, peak, after = self._coherence[best : best + 3].tolist()
        self.delay_m = None
        if self.commits >= limits.GLONASS_COMMITS and peak > cos(pi * limits.NEAR_CYCLES):
            aside = 0.5 * (after - before) / max(2.0 * peak - before - after, abs(after - before), 1e-6)
            self.delay_m = (best + 1 - _STEPS + aside) * bounds.GLONASS_STEP_M


class Glonass:
    """After `assess`, `offsets` has what each ambiguity differs by from a whole number, but for its group's share.

    `unknown` is 1 where that cannot be told. `is_on_trust` tells whether a delay is used that only the base has stated.
    """

    def __init__(self) -> None:
        self._bands = [Band() for _ in slots_of(0)]
        self._misfits = self._distrusts = 0
        self._wait_s = limits.COMMIT_S  # for which the other systems are left to find a fix by themselves

    def assess(self, epoch: "Snapshot", cycles: "Array") -> None:
        """Take an update's float ambiguities."""
        self.offsets, self.unknown, self.is_on_trust = zeros(SLOTS), epoch.glonass.copy(), False
        self._groups: "list[tuple[Band, Array, Array, float]]" = []
        self._wait_s -= epoch.since_update_s * (epoch.since_update_s < bounds.HUGE)
        is_needed = self._wait_s <= 0 and count(epoch.measured - epoch.glonass) < limits.LEAST_SHARE * count(
            epoch.measured
        )
        clocks_m = cycles * epoch.wavelength_m - epoch.leads_m
        for group in {epoch.groups[slot] for slot, is_in in enumerate(cells(epoch.glonass * epoch.measured)) if is_in}:
            members = epoch.members[group]
            weights, first = members * epoch.measured * (epoch.code_weights + 1e-6), int(np.argmax(members))
            per_m = (1.0 / epoch.wavelength_m - 1.0 / epoch.wavelength_m[first]) * members
            clock_m, at = float(np.dot(clocks_m, weights) / total(weights)), first % len(self._bands)
            band = self._bands[at]
            self._groups.append((band, members, per_m, clock_m))
            delay_m = band.delay_m
            if band.commits < limits.GLONASS_COMMITS and epoch.stated_delays_m and is_needed:
                delay_m, self.is_on_trust = epoch.stated_delays_m[at], True
            if delay_m is not None:
                self.offsets += per_m * (clock_m + delay_m)
                self.unknown -= members

    def judge(self, reason: int) -> None:
        """Take why the update gave no fix, or 0. A stated delay that may be the cause is set aside, ever longer."""
        is_misfit = self.is_on_trust and reason in (reasons.INTEGERS_DISAGREE, reasons.RESIDUALS_TOO_LARGE)
        self._misfits = self._misfits + 1 if is_misfit else self._misfits * bool(reason)
        if is_misfit and (self._misfits >= limits.MOST_MISFITS or reason == reasons.RESIDUALS_TOO_LARGE):
            self._misfits, self._distrusts = 0, self._distrusts + 1
            self._wait_s = limits.CORRELATION_S * self._distrusts
        if not (reason or self.is_on_trust):
            self._wait_s = max(self._wait_s, 2 * limits.COMMIT_S)  # the next update may be a commit away

    def learn(self, epoch: "Snapshot", cycles: "Array", phase_m2: "Array") -> None:
        """Take the ambiguities that the phases of an update have at its fixed position."""
        variances = phase_m2 / (epoch.wavelength_m * epoch.wavelength_m) + bounds.GLONASS_FLOOR_CYCLES**2
        whole = epoch.measured * (1.0 - epoch.half_open) / variances
        for band, members, per_m, clock_m in self._groups:
            weights = whole * members
            if total(weights) ** 2 > bounds.LEAST_SATELLITES * np.dot(weights, weights):
                band.learn(cycles - per_m * clock_m, per_m, weights)

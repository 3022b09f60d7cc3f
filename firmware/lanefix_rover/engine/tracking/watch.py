"""Whether the base's antenna is still where it was: it may be knocked, or a caster may swap stations under one number.

Each reading is compared with the last trusted one. After a move, only a new position or a move back brings trust back.
"""

from lanefix_models.gpstime import diff_ms
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import channel_of
from lanefix_rover.kernels.arrays import cells, integers, np, overwrite, scalar, zeros
from lanefix_rover.kernels.chosen import count, keep_within, median
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array


class Watch:
    """`move_m` is how far the antenna has been seen to leave its stated position, or None."""

    def __init__(self, reading: "Reading", spare_fit: "Fit", scratch: "Scratch") -> None:
        self._reading, self._fit, self._scratch = reading, spare_fit, scratch
        self._code_m, self._phase_m, self._heard, self._keys = zeros(SLOTS), zeros(SLOTS), zeros(SLOTS), integers(SLOTS)

    def begin(self, step_m: "Array") -> None:
        """Trust the next reading. The stated position has just changed by this much, or that is None."""
        self.move_m: "Array" = None
        self._awaited_m, self._tow_ms, self._revision = step_m, -1, 0

    def look(self, tow_ms: int) -> bool:
        """Take in the latest reading. Returns whether the antenna is in another place than at the last."""
        reading, (phase_m, change_m, steady) = self._reading, self._scratch.vectors
        keys, orbits, has_moved = reading.channels.base_keys, reading.site.orbits, False
        if keys != self._keys or orbits.revision != self._revision:  # a new ephemeris moves a range as well
            for slot in range(SLOTS):
                if keys[slot] != self._keys[slot] or orbits.revisions[channel_of(slot)] > self._revision:
                    cells(self._heard)[slot] = 0.0
        reading.write_phases(phase_m)
        if self._tow_ms >= 0:
            passed_s = abs(diff_ms(tow_ms, self._tow_ms)) * 1e-3
            # A reflection may come or go, and an error of the stated position shows as the sky turns.
            most_m = bounds.REFLECTION_M + limits.BASE_MISPLACED_M * bounds.SKY_TURN_RAD_S * passed_s
            drift_m = most_m / limits.TEST_SIGMAS + limits.CLOCK_M_S * passed_s
            overwrite(change_m, phase_m)
            change_m -= self._phase_m
            overwrite(steady, self._heard)
            steady *= reading.present
            heard = count(steady)
            change_m -= scalar(median(change_m, steady))
            keep_within(steady, change_m, limits.TEST_SIGMAS * drift_m)
            if self.move_m is not None or count(steady) <= limits.LEAST_SHARE * heard:
                has_moved = self._measure(change_m, drift_m)
        if self.move_m is None:
            overwrite(self._code_m, reading.code_m)
            overwrite(self._phase_m, phase_m)
            overwrite(self._heard, reading.present)
            self._keys[:], self._tow_ms, self._revision = keys, tow_ms, orbits.revision
        return has_moved

    def _measure(self, change_m: "Array", drift_m: float) -> bool:
        from lanefix_rover.engine.tracking.movement import Movement

        reading, before_m, awaited_m = self._reading, self.move_m, self._awaited_m
        seen = Movement(self._fit, reading, self._heard, reading.code_m - self._code_m, change_m, drift_m)
        if before_m is not None:
            self.move_m = None if seen.is_nearer(0.0, before_m) else before_m
        elif seen.sigmas_from(0.0) > limits.TEST_SIGMAS:
            is_awaited = awaited_m is not None and is_much_shorter(seen.move_m - awaited_m, seen.move_m)
            self.move_m, self._awaited_m = None if is_awaited else seen.move_m, None  # its position came first
            return True
        return False


def is_much_shorter(one_m: "Array", other_m: "Array") -> bool:
    """Whether one vector is under half as long as the other."""
    return bool(4 * np.dot(one_m, one_m) < np.dot(other_m, other_m))

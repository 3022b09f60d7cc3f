"""Where the rover is, well enough to model its measurements by straight lines."""

from lanefix_rover.engine import bounds, limits
from lanefix_rover.kernels.arrays import np, scalar, zeros
from lanefix_rover.kernels.chosen import fill

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.tracking.code import Code
    from lanefix_rover.engine.tracking.pairing import Frame
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.kernels.arrays import Array


class Locator:
    """Moves the rover's site."""

    def __init__(self, reading: "Reading", channels: "Channels") -> None:
        self._reading, self._site, self._channels = reading, reading.site, channels
        self._travel_m = zeros(3)  # from the last position to the site's, if `_has_travel`
        self._has_travel = False
        self.forget()

    def forget(self) -> None:
        """Find the next position from nothing."""
        self._is_known = False
        self._velocity_mps: "Array" = None

    def locate(self, frame: "Frame", passed_s: float, code: "Code") -> bool:
        """Model the frame at a point from which the fit of its pseudoranges moves little. False if there is none."""
        reading, channels = self._reading, self._channels
        self._has_travel = is_warm = self._is_known
        fill(self._travel_m, 0.0)
        if self._velocity_mps is not None and passed_s < limits.BRIEF_S:
            self._move(self._velocity_mps * scalar(passed_s))
        for _ in range(bounds.MOST_PASSES):
            reading.take(frame, channels.keys, channels.revision)
            if not self._is_known:
                if not self._start(frame.tow_ms):
                    break
                continue
            reading.reduce(True)
            if not code.solve(frame.tow_ms):
                self.forget()
                if not is_warm:
                    break
                is_warm = False
            elif np.dot(code.fit.move_m, code.fit.move_m) < bounds.LINEAR_M**2:
                return True
            else:
                self._move(code.fit.move_m)
        self.forget()
        return False

    def settle(self, move_m: "Array", motion_m: "Array", doppler_mps: "Array", passed_s: float) -> "Array":
        """Take the epoch's final move, of which `motion_m` is the rover's own and the rest a correction.

        Returns the velocity: from Doppler if that is not None, else the mean since the last epoch, else None.
        """
        self._site.move(move_m)
        before_mps, self._velocity_mps = self._velocity_mps, doppler_mps
        if doppler_mps is None and passed_s and self._has_travel:
            self._velocity_mps = (self._travel_m + motion_m) / passed_s
            change_mps = self._velocity_mps if before_mps is None else self._velocity_mps - before_mps
            self._change_m2_s2 = float(np.dot(change_mps, change_mps))
        return self._velocity_mps

    def expected_move_m(self, velocity_mps: "Array", passed_s: float) -> "tuple[Array, Array] | None":
        """From the site to where this velocity and the last one put the rover; and how far each alone is from that."""
        before_mps = self._velocity_mps
        if before_mps is None or not (self._has_travel and passed_s < limits.BRIEF_S):
            return None
        half_s = 0.5 * passed_s
        return (velocity_mps + before_mps) * half_s - self._travel_m, (velocity_mps - before_mps) * half_s

    def mean_velocity_m2_s2(self, motion_m2: float, passed_s: float) -> float:
        """The variance of a mean velocity whose move has this variance. It lags by half its change since the last."""
        return motion_m2 / passed_s**2 + 0.25 * self._change_m2_s2

    def _start(self, tow_ms: int) -> bool:
        from lanefix_rover.engine.tracking.start import first_position

        site, position = self._site, first_position(self._reading, tow_ms)
        if position:
            self._is_known, self._has_travel = True, False
            offset_m = site.offset_to(position)
            if not site.is_placed or np.dot(offset_m, offset_m) > bounds.ANCHOR_M**2:
                site.place(position)
            else:
                site.move_to(offset_m)
        return self._is_known

    def _move(self, move_m: "Array") -> None:
        site = self._site
        site.move(move_m)
        self._travel_m += move_m
        if np.dot(site.offset_m, site.offset_m) > bounds.ANCHOR_M**2:
            site.place(site.ecef_01mm(site.offset_m))

"""The two receivers measure at different instants, so the vehicle's move between them is part of their baseline."""

from lanefix_models.gpstime import diff_ms
from lanefix_rover.engine import heading_limits, limits
from lanefix_rover.engine.tracking.report import Report
from lanefix_rover.kernels.arrays import floats, np, scalar, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.engine.tracking.pairing import Frame
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.solution import Solution


class Skew:
    """`move_m` is the second antenna's, from the first's instant to its own. `variance_m2` is that of each part."""

    def __init__(self, first: "Reading", second: "Reading", code: "Fit", spare_fit: "Fit", scratch: "Scratch") -> None:
        self._first, self._second = first, second
        self._report = Report(second, code, first.channels, spare_fit, scratch)
        self.move_m, self.variance_m2 = zeros(3), 0.0
        self._velocity_mps: "Array" = None

    def measure(self, first: "Frame", second: "Frame", solution: "Solution", passed_s: float) -> None:
        """By the first antenna's velocity if the instants are close. Otherwise by the second's own, from Doppler."""
        late_s = diff_ms(second.tow_ms, first.tow_ms) * 1e-3 + (second.tow_ns - first.tow_ns) * 1e-9
        late_s += self._first.clock_s - self._second.clock_s
        before_mps, velocity_mps, speed_m2_s2 = self._velocity_mps, None, heading_limits.SPEED_M_S**2
        if abs(late_s) * heading_limits.TURNING_M_S > 0.1 * heading_limits.DISTANCE_M:
            velocity_mps = self._report.doppler_velocity()
        if velocity_mps is not None:
            speed_m2_s2 = self._report.doppler_m2_s2
        elif solution.velocity_enu_mps:
            velocity_mps = floats(solution.velocity_enu_mps)
            speed_m2_s2 = (solution.velocity_sigma_mps or 0.0) ** 2 + heading_limits.TURNING_M_S**2
        push_m2_s4, self._velocity_mps = heading_limits.ACCELERATION_M_S2**2, velocity_mps
        if velocity_mps is not None and before_mps is not None and 0 < passed_s < limits.BRIEF_S:
            change_mps = velocity_mps - before_mps
            push_m2_s4 = max(push_m2_s4, float(np.dot(change_mps, change_mps)) / passed_s**2)
        self.move_m = zeros(3) if velocity_mps is None else velocity_mps * scalar(late_s)
        self.variance_m2 = (speed_m2_s2 + 0.25 * push_m2_s4 * late_s * late_s) * late_s * late_s

"""A first position from pseudoranges alone, good to some tens of metres, with no guess to start from."""

from lanefix_models.compat import const
from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS
from lanefix_rover.engine import limits
from lanefix_rover.engine.sky.signals import first_slot
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.kernels.arrays import cells, floats, largest, np, zeros
from lanefix_rover.kernels.chosen import orbit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.kernels.arrays import Array

_FLIGHT_S = const(0.075)  # of a typical signal
_MEAN_RADIUS_M = const(6.37e6)


def first_position(reading: "Reading", tow_ms: int) -> "tuple[int, int, int] | None":
    """In 0.1 mm, or None when the pseudoranges do not give a point near the Earth."""
    sky: list[tuple[float, float, float]] = []
    ranges = []
    pseudoranges = cells(reading.pseudorange_m)
    turn = EARTH_ROTATION_RAD_S * _FLIGHT_S
    for channel, record in enumerate(reading.site.orbits.records):
        heard_m = [one for one in pseudoranges[first_slot(channel) : first_slot(channel + 1)] if one]
        if record is not None and heard_m and len(sky) < limits.START_SATELLITES:
            x, y, z, clock = orbit.rough_m(record, tow_ms - round(heard_m[0] * (1000 / LIGHT_MPS)))
            sky.append((x + turn * y, y - turn * x, z))
            ranges.append(heard_m[0] + clock)
    if len(sky) < limits.LEAST_SATELLITES:
        return None
    satellites, fit = floats(sky).transpose(), Fit(len(sky))
    fit.weights += 1.0
    for dropped in range(limits.START_OUTLIERS + 1):
        x, y, z = _solve(fit, satellites, floats(ranges)).tolist()
        if largest(fit.tests) < limits.START_OUTLIER_M**2:
            is_near = limits.LEAST_RADIUS_M**2 < x * x + y * y + z * z < limits.MOST_RADIUS_M**2
            return (int(x) * 10_000, int(y) * 10_000, int(z) * 10_000) if is_near else None
        if len(sky) - dropped < limits.LEAST_SATELLITES + 2:  # one more shows an outlier, and two tell which it is
            break
        fit.weights[int(np.argmax(fit.tests))] = 0.0
    return None


def _solve(fit: Fit, satellites: "Array", ranges: "Array") -> "Array":
    position = np.sum(satellites, axis=1)
    position *= _MEAN_RADIUS_M / float(np.dot(position, position)) ** 0.5
    members = zeros((1, len(ranges))) + 1.0
    for _ in range(limits.START_PASSES):
        sight = satellites - position.reshape((3, 1))
        distance = np.sqrt(np.sum(sight * sight, axis=0))
        fit.solve(-sight / distance, ranges - distance, members)
        position = position + fit.move_m
        if np.dot(fit.move_m, fit.move_m) < limits.START_STEP_M**2:
            break
    return position

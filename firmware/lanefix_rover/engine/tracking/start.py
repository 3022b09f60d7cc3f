"""A first position from pseudoranges alone, good to some tens of metres, with no guess. Loaded only until then."""

from lanefix_models.compat import const
from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS
from lanefix_rover.engine import bounds
from lanefix_rover.engine.sky.signals import slots_of
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.kernels.arrays import cells, floats, largest, np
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
    ranges, groups = [], []
    pseudoranges = cells(reading.pseudorange_m)
    turn = EARTH_ROTATION_RAD_S * _FLIGHT_S
    for channel, record in enumerate(reading.site.orbits.records):
        heard = [slot for slot in slots_of(channel) if pseudoranges[slot]]
        if record is not None and heard and len(sky) < bounds.START_SATELLITES:
            x, y, z, clock = orbit.rough_m(record, tow_ms - round(pseudoranges[heard[0]] * (1000 / LIGHT_MPS)))
            sky.append((x + turn * y, y - turn * x, z))
            ranges.append(pseudoranges[heard[0]] + clock)
            groups.append(reading.channels.groups[heard[0]])
    if len(sky) < bounds.LEAST_SATELLITES:
        return None
    satellites, fit = floats(sky).transpose(), Fit(len(sky))
    members = floats([[group == one for group in groups] for one in set(groups)])  # one of them may be far off
    fit.weights += 1.0
    for _ in range(bounds.MOST_PASSES // 2):
        x, y, z = _solve(fit, satellites, floats(ranges), members).tolist()
        if largest(fit.tests) < bounds.MISDATING_CODE_M**2:
            is_near = abs((x * x + y * y + z * z) ** 0.5 - _MEAN_RADIUS_M) < bounds.FARTHEST_FROM_SPHERE_M
            return (int(x) * 10_000, int(y) * 10_000, int(z) * 10_000) if is_near else None
        if round(fit.misfit()[1]) < 2:  # one more shows an outlier, and two tell which it is
            break
        fit.weights[int(np.argmax(fit.tests))] = 0.0
    return None


def _solve(fit: Fit, satellites: "Array", ranges: "Array", members: "Array") -> "Array":
    position = np.sum(satellites, axis=1)
    position *= _MEAN_RADIUS_M / float(np.dot(position, position)) ** 0.5
    for _ in range(bounds.MOST_PASSES):
        sight = satellites - position.reshape((3, 1))
        distance = np.sqrt(np.sum(sight * sight, axis=0))
        fit.solve(-sight / distance, ranges - distance, members)
        position = position + fit.move_m
        if np.dot(fit.move_m, fit.move_m) < bounds.ANCHOR_M**2:  # the next step would be centimetres
            break
    return position

"""A first position from pseudoranges alone, good to some tens of metres, with no guess to start from."""

from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS
from lanefix_rover.engine.fit import Fit
from lanefix_rover.kernels.arrays import floats, np, zeros
from lanefix_rover.kernels.layout import STEP_MS
from lanefix_rover.kernels.orbit import rough_m

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.engine.tracks import Tracks
    from lanefix_rover.kernels.arrays import Array

_OUTLIER_M = 500.0

# The weight of each of five states a step apart, by powers of the time in steps.
_LAGRANGE = floats(
    ((0, 2, -1, -2, 1), (0, -16, 16, 4, -4), (24, 0, -30, 0, 6), (0, 16, 16, -4, -4), (0, -2, -1, 2, 1))
) * (1 / 24)


def first_position(reading: "Reading", tracks: "Tracks") -> "tuple[int, int, int] | None":
    """In 0.1 mm, or None when the pseudoranges do not give a point near the Earth."""
    sky, ranges = [], []
    pseudoranges, elapsed = reading.pseudorange_m.tolist(), reading.elapsed_s.tolist()
    for channel, record in enumerate(tracks.records):
        slot = 2 * channel if pseudoranges[2 * channel] else 2 * channel + 1
        if record is not None and pseudoranges[slot]:
            u = (elapsed[slot] - pseudoranges[slot] / LIGHT_MPS) * (1000 / STEP_MS)
            lagrange = np.dot(_LAGRANGE, floats((1.0, u, u * u, u**3, u**4)))
            x, y, z, clock = np.dot(rough_m(tracks.nodes(channel)).transpose(), lagrange).tolist()
            turn = EARTH_ROTATION_RAD_S * 0.075
            sky.append((x + turn * y, y - turn * x, z))
            ranges.append(pseudoranges[slot] + clock)
    if len(sky) < 4:
        return None
    satellites, weights = floats(sky).transpose(), zeros(len(sky)) + 1.0
    for left in range(len(sky), max(len(sky) - 4, 3), -1):
        position, fit = _solve(satellites, floats(ranges), weights)
        tests = fit.tests
        worst = int(np.argmax(tests))
        if tests[worst] < _OUTLIER_M**2:
            x, y, z = position.tolist()
            return (
                (int(x) * 10_000, int(y) * 10_000, int(z) * 10_000) if 3.9e13 < x * x + y * y + z * z < 4.3e13 else None
            )
        if left < 6:
            break
        weights[worst] = 0.0
    return None


def _solve(satellites: "Array", ranges: "Array", weights: "Array") -> "tuple[Array, Fit]":
    position = np.sum(satellites, axis=1)
    position *= 6.37e6 / float(np.dot(position, position)) ** 0.5
    members = zeros((1, len(ranges))) + 1.0
    for _ in range(8):
        sight = satellites - position.reshape((3, 1))
        distance = np.sqrt(np.sum(sight * sight, axis=0))
        fit = Fit(-sight / distance, ranges - distance, weights, members)
        position = position + fit.move_m
        if np.dot(fit.move_m, fit.move_m) < 1e6:
            break
    return position, fit

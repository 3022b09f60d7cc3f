"""A first position from pseudoranges alone, good to some tens of metres, with no guess to start from."""

from lanefix_models.compat import const
from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS
from lanefix_rover.engine.fit import Fit
from lanefix_rover.kernels.arrays import cells, floats, np, zeros
from lanefix_rover.kernels.orbit import rough_m

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.engine.tracks import Tracks
    from lanefix_rover.kernels.arrays import Array

_OUTLIER_M = const(500.0)
_MOST_SATELLITES = const(14)  # ample for a rough position, and for its outliers


def first_position(reading: "Reading", tracks: "Tracks", tow_ms: int) -> "tuple[int, int, int] | None":
    """In 0.1 mm, or None when the pseudoranges do not give a point near the Earth."""
    sky: list[tuple[float, float, float]] = []
    ranges = []
    pseudoranges = cells(reading.pseudorange_m)
    turn = EARTH_ROTATION_RAD_S * 0.075
    for channel, record in enumerate(tracks.records):
        range_m = pseudoranges[2 * channel] or pseudoranges[2 * channel + 1]
        if record is not None and range_m and len(sky) < _MOST_SATELLITES:
            x, y, z, clock = rough_m(record, tow_ms - round(range_m * (1000 / LIGHT_MPS)))
            sky.append((x + turn * y, y - turn * x, z))
            ranges.append(range_m + clock)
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

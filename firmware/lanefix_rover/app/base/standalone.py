"""A position from the base's own pseudoranges, good to some metres."""

from lanefix_models.compat import const
from lanefix_models.constants import EARTH_RADIUS_M
from lanefix_models.orbits import UNITS_PER_M
from lanefix_models.signals import BEIDOU
from lanefix_rover.app.base.fitting import fit, length
from lanefix_rover.app.base.sightings import Viewpoint

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.base.fitting import Fit, Line
    from lanefix_rover.app.base.sightings import Sighting, View

_PAIR_SIGMA_M = const(1.5)  # of a pseudorange free of the ionosphere, straight up
_BEIDOU_SIGMA_M = const(4.0)  # the same with a group delay in it, since only B1I's is decoded
_ONE_BAND_SIGMA_M = const(10.0)  # the ionosphere of a solar maximum, which raises a position by tens of metres
_MOST_PASSES = const(8)
_LINEAR_M = const(1000.0)  # a step of this length leaves an error of centimetres


def fit_code(views: "list[View]") -> "Fit | None":
    """The move from their viewpoint to the antenna."""
    lines: "list[Line]" = []
    clocks: dict[int, int] = {}  # taken out in integers, since they may be milliseconds
    for view in views:
        sighting = view.sighting
        excess = sighting.code(view.sin_el) - view.expected
        excess -= clocks.setdefault(sighting.group, excess)
        sigma_m = _BEIDOU_SIGMA_M if sighting.satellite >> 6 == BEIDOU else _PAIR_SIGMA_M
        sigma_m = sigma_m if sighting.gain else _ONE_BAND_SIGMA_M
        x, y, z = view.towards
        lines.append((sighting.group, view.sin_el / sigma_m**2, x, y, z, excess / UNITS_PER_M))
    return fit(lines, 1)


def moved(ecef_01mm: tuple[int, int, int], move_m: list[float]) -> tuple[int, int, int]:
    """A position after a move."""
    x, y, z = [part + round(10_000 * step_m) for part, step_m in zip(ecef_01mm, move_m)]
    return x, y, z


def first_position(sightings: "list[Sighting]") -> "tuple[int, int, int] | None":
    """With no guess. The search begins on the ground under the middle of the satellites."""
    if len(sightings) < 5:
        return None
    middle = [sum([float(one.state[at]) for one in sightings]) for at in range(3)]
    ecef_01mm = moved((0, 0, 0), [part * EARTH_RADIUS_M / length(middle) for part in middle])
    for _ in range(_MOST_PASSES):
        viewpoint = Viewpoint(ecef_01mm)
        found = fit_code([viewpoint.view(one) for one in sightings])
        if not found or found.length_m > 2 * EARTH_RADIUS_M:
            break
        ecef_01mm = moved(ecef_01mm, found.move_m)
        if found.length_m < _LINEAR_M:
            return ecef_01mm if abs(1e-4 * length([float(part) for part in ecef_01mm]) - 6.37e6) < 30_000 else None
    return None

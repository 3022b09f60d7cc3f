"""The third bands that could have a channel. Loaded only if both receivers have more than two."""

from lanefix_models.compat import const
from lanefix_rover.engine.sky.signals import choose, slots_of
from lanefix_rover.kernels.layout import GROUPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from lanefix_rover.engine.sky.signals import Index

_SPARED_GROUPS = const(2)  # for the signals of satellites that are still to rise


def third_bands(
    satellites: list[int],
    keys: "array[int]",
    rover: "Index",
    base: "Index",
    group_for: "Callable[[int, int, int], int]",
) -> list[tuple[int, int]]:
    """Each satellite that has one channel and a band which that has no slot for, with the rover's key of that band."""
    found = []
    for channel, satellite in enumerate(satellites):
        slot = slots_of(channel)[-1]
        if keys[slot] >= 0 and satellites.count(satellite) == 1:
            key, base_key = choose(satellite, slot, rover, base, keys[slot])
            if key >= 0 and 0 <= group_for(satellite, key, base_key) < GROUPS - _SPARED_GROUPS:
                found.append((satellite, key))
    return found

"""Integer work on each slot's measurements: the viper kernels where they load, else their portable twins."""

from lanefix_models.compat import const
from lanefix_rover.records import TICK_MASK

_HALF = const(1 << 29)

TYPE_CHECKING = False
if TYPE_CHECKING:  # the portable twin has the types that callers see
    from lanefix_rover.kernels import ticks_portable as kernel
else:
    try:
        from lanefix_rover.kernels import ticks_viper as kernel
    except ImportError:
        from lanefix_rover.kernels import ticks_portable as kernel

gather = kernel.gather
centre = kernel.centre
difference = kernel.difference
same_keys = kernel.same_keys


def signed(ticks: int) -> int:
    """The same count of ticks modulo a millisecond, within half a millisecond of 0."""
    return ((ticks & TICK_MASK) - _HALF & TICK_MASK) - _HALF

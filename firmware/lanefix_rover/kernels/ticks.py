"""Integer work on each slot's measurements: the viper kernels where they load, else their portable twins."""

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

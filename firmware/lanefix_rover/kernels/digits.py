"""Integers written as NMEA text: the viper kernel where it loads, else its portable twin."""

TYPE_CHECKING = False
if TYPE_CHECKING:  # the portable twin has the types that callers see
    from lanefix_rover.kernels import digits_portable as kernel
else:
    try:
        from lanefix_rover.kernels import digits_viper as kernel
    except ImportError:
        from lanefix_rover.kernels import digits_portable as kernel

fill_form = kernel.fill_form

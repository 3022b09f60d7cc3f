"""RXM-RAWX measurements and RXM-SFRBX words: the viper kernels where they load, else their portable twins."""

TYPE_CHECKING = False
if TYPE_CHECKING:  # the portable twin has the types that callers see
    from lanefix_rover.kernels import bits_rawx_portable as kernel
else:
    try:
        from lanefix_rover.kernels import bits_rawx_viper as kernel
    except ImportError:
        from lanefix_rover.kernels import bits_rawx_portable as kernel

rawx_rows = kernel.rawx_rows
gather = kernel.gather

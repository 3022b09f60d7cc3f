"""RXM-RAWX measurements and RXM-SFRBX words: the viper kernels where they load, else their portable twins."""

try:
    from lanefix_rover.kernels import bits_rawx_viper as kernel
except ImportError:
    from lanefix_rover.kernels import bits_rawx_portable as kernel  # type: ignore[no-redef]

rawx_rows = kernel.rawx_rows
gather = kernel.gather

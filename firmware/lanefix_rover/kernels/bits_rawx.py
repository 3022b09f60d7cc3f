"""RXM-RAWX measurements: the viper kernel where it loads, else its portable twin."""

try:
    from lanefix_rover.kernels import bits_rawx_viper as kernel
except ImportError:
    from lanefix_rover.kernels import bits_rawx_portable as kernel  # type: ignore[no-redef]

rawx_rows = kernel.rawx_rows

"""Checksums, bit fields and MSM cells: the viper kernels where they load, else their portable twins."""

try:
    from lanefix_rover.kernels import bits_viper as kernel
except ImportError:
    from lanefix_rover.kernels import bits_portable as kernel  # type: ignore[no-redef]

crc24q = kernel.crc24q
fletcher = kernel.fletcher
parity = kernel.parity
next_sync = kernel.next_sync
text_end = kernel.text_end
unsigned = kernel.unsigned
msm_rows = kernel.msm_rows
drop_repeats = kernel.drop_repeats

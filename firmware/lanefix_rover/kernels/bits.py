"""Checksums, bit fields and MSM cells: the viper kernels where they load, else their portable twins."""

TYPE_CHECKING = False
if TYPE_CHECKING:  # the portable twin has the types that callers see
    from lanefix_rover.kernels import bits_portable as kernel
else:
    try:
        from lanefix_rover.kernels import bits_viper as kernel
    except ImportError:
        from lanefix_rover.kernels import bits_portable as kernel

crc24q = kernel.crc24q
fletcher = kernel.fletcher
parity = kernel.parity
next_sync = kernel.next_sync
text_end = kernel.text_end
unsigned = kernel.unsigned
read_fields = kernel.read_fields
msm_rows = kernel.msm_rows
drop_repeats = kernel.drop_repeats

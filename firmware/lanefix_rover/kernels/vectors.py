"""Work in place on a vector, in the fastest form that this processor runs. See `vectors_portable`."""

from lanefix_rover.kernels.arrays import require_32_bits

TYPE_CHECKING = False
if TYPE_CHECKING:  # the portable twin has the types that callers see
    from lanefix_rover.kernels import vectors_portable as kernel
else:
    try:
        require_32_bits()
        from lanefix_rover.kernels import vectors_thumb as kernel
    except ImportError:
        from lanefix_rover.kernels import vectors_portable as kernel

to_floats = kernel.to_floats
fill = kernel.fill
count = kernel.count
mark = kernel.mark
keep_above = kernel.keep_above
keep_within = kernel.keep_within
select = kernel.select
median = kernel.median

"""The sums of a small least-squares fit, in the fastest form that this processor runs. See `squares_portable`."""

from lanefix_rover.kernels.arrays import require_32_bits

TYPE_CHECKING = False
if TYPE_CHECKING:  # the portable twin has the types that callers see
    from lanefix_rover.kernels import squares_portable as kernel
else:
    try:
        require_32_bits()
        from lanefix_rover.kernels import squares_thumb as kernel
    except ImportError:
        from lanefix_rover.kernels import squares_portable as kernel

normals = kernel.normals
leftovers = kernel.leftovers

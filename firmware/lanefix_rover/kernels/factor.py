"""Kernels on an information root, in the fastest form that this processor runs. `factor_portable` documents them."""

from lanefix_rover.kernels.arrays import require_32_bits

TYPE_CHECKING = False
if TYPE_CHECKING:  # the portable twin has the types that callers see
    from lanefix_rover.kernels import factor_portable as kernel
else:
    try:
        require_32_bits()
        from lanefix_rover.kernels import factor_thumb as kernel
    except ImportError:
        from lanefix_rover.kernels import factor_portable as kernel

new_roots = kernel.new_roots
store = kernel.store
recall = kernel.recall
absorb = kernel.absorb
observe = kernel.observe
add_noise = kernel.add_noise
substitute = kernel.substitute
invert_rows = kernel.invert_rows

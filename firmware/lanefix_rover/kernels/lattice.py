"""Kernels that decorrelate ambiguities, in the fastest form that this processor runs. See `lattice_portable`."""

from lanefix_rover.kernels.arrays import require_32_bits

try:
    require_32_bits()
    from lanefix_rover.kernels.lattice_thumb import rebase, reduce
except ImportError:
    from lanefix_rover.kernels.lattice_portable import rebase, reduce

__all__ = ["rebase", "reduce"]

"""Orbits and the ranges to them, in the fastest form that this processor runs. See `orbit_portable`."""

from lanefix_rover.kernels.arrays import require_32_bits

try:
    require_32_bits()
    from lanefix_rover.kernels.orbit_thumb import fit, rough_m, solve
except ImportError:
    from lanefix_rover.kernels.orbit_portable import fit, rough_m, solve

__all__ = ["fit", "rough_m", "solve"]

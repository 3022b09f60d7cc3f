"""The engine's kernels, each in the fastest form that this processor runs. Their portable twins document them."""

from lanefix_rover.kernels.arrays import require_32_bits

TYPE_CHECKING = False
if TYPE_CHECKING:  # the portable twins have the types that callers see
    from lanefix_rover.kernels import factor_portable as factor
    from lanefix_rover.kernels import lattice_portable as lattice
    from lanefix_rover.kernels import orbit_portable as orbit
    from lanefix_rover.kernels import squares_portable as squares
    from lanefix_rover.kernels import ticks_portable as ticks
    from lanefix_rover.kernels import vectors_portable as vectors

    __all__ = ["count", "factor", "fill", "keep_above", "keep_within", "lattice", "mark", "median", "orbit", "select"]
    __all__ += ["squares", "ticks", "to_floats"]
else:
    try:
        from lanefix_rover.kernels import ticks_viper as ticks
    except ImportError:
        from lanefix_rover.kernels import ticks_portable as ticks
    try:
        require_32_bits()
        from lanefix_rover.kernels import factor_thumb as factor
        from lanefix_rover.kernels import lattice_thumb as lattice
        from lanefix_rover.kernels import orbit_thumb as orbit
        from lanefix_rover.kernels import squares_thumb as squares
        from lanefix_rover.kernels import vectors_thumb as vectors
    except ImportError:
        from lanefix_rover.kernels import factor_portable as factor
        from lanefix_rover.kernels import lattice_portable as lattice
        from lanefix_rover.kernels import orbit_portable as orbit
        from lanefix_rover.kernels import squares_portable as squares
        from lanefix_rover.kernels import vectors_portable as vectors

to_floats, fill, select = vectors.to_floats, vectors.fill, vectors.select
count, mark, median = vectors.count, vectors.mark, vectors.median
keep_above, keep_within = vectors.keep_above, vectors.keep_within

"""Kernels on an information root, in the fastest form that this processor runs. `factor_portable` documents them."""

try:
    from lanefix_rover.kernels.factor_thumb import absorb, invert_rows, loosen, observe, substitute
except ImportError:
    from lanefix_rover.kernels.factor_portable import absorb, invert_rows, loosen, observe, substitute

__all__ = ["absorb", "invert_rows", "loosen", "observe", "substitute"]

"""The twin of `householder_portable` for a host, by LAPACK's routines in 32-bit floats. No board gets this file."""

from scipy.linalg.lapack import stpmqrt, stpqrt

from lanefix_rover.kernels.arrays import np, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


def reflect(root: "Array", block: "Array") -> None:
    height = root.shape[0]
    triangle, vectors, factors, _ = stpqrt(0, min(height, 8), root[:, :height], block[:height].transpose())
    rest, left, _ = stpmqrt(0, vectors, factors, root[:, height:], block[height:].transpose(), trans="T")
    root[:, :height], root[:, height:], block[height:] = triangle, rest, left.transpose()
    root *= np.copysign(1, np.diag(triangle))[:, None]


def with_noise(block: "Array", noise: "list[tuple[int, float]]") -> "Array":
    # The old unknowns go on top and their ties form a root, so that one call eliminates them all.
    count = len(noise)
    width, equations = block.shape
    both = zeros((count + width, equations))
    both[count:] = block
    ties = zeros((count, count + width))
    for i, (column, information) in enumerate(noise):
        both[i] = block[column]
        both[count + column] = 0.0
        ties[i, i] = information
        ties[i, count + column] = -information
    reflect(ties, both)
    return both[count:]

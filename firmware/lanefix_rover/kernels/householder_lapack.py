"""The twin of `householder_portable` for a host, by LAPACK's routines in 32-bit floats. No board gets this file."""

from scipy.linalg.lapack import stpmqrt, stpqrt

from lanefix_rover.kernels.arrays import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


def reflect(root: "Array", block: "Array") -> None:
    height = root.shape[0]
    triangle, vectors, factors, _ = stpqrt(0, min(height, 8), root[:, :height], block[:height].transpose())
    rest, left, _ = stpmqrt(0, vectors, factors, root[:, height:], block[height:].transpose(), trans="T")
    root[:, :height], root[:, height:], block[height:] = triangle, rest, left.transpose()
    root *= np.copysign(1, np.diag(triangle))[:, None]

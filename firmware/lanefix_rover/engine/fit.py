"""Weighted least squares for a move east, north and up, with an unknown clock error in each group of slots."""

from lanefix_rover.kernels.arrays import floats, np
from lanefix_rover.kernels.squares import leftovers, normals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


class Fit:
    """The solution, and a residual for every slot, those of weight 0 included. Weights are one over a variance.

    `variances` are those of the fitted values, `redundancy` is the share of an error that shows in its own residual,
    and `tests` are squared w-tests (Baarda 1968). `spread_m2` is the move's variance, summed over the three axes.
    """

    def __init__(
        self, slopes: "Array", values: "Array", weights: "Array", members: "Array", prior: "Fit | None" = None
    ) -> None:
        self.weights = weights
        self.normal: "Array"
        self.normal, centred = normals(slopes, values, weights, members)
        normal = self.normal + prior.normal if prior else self.normal
        self.covariance, self.spread_m2 = _inverse(normal.tolist())
        self.move_m = np.dot(self.covariance, normal[:, 3])
        self.residuals, self.variances, self.redundancy, self.tests = leftovers(centred, self.covariance, self.move_m)


def _inverse(normal: list[list[float]]) -> "tuple[Array, float]":
    """Of the symmetric first three columns, with its trace. It is damped, so a singular matrix gives a huge answer."""
    (a, b, c, _), (_, d, e, _), (_, _, f, _) = normal
    scale = a + d + f + 1e-12
    a, b, c, d, e, f = a / scale + 1e-6, b / scale, c / scale, d / scale + 1e-6, e / scale, f / scale + 1e-6
    p, q = b / a, c / a
    d = max(d - p * b, 1e-6)
    r = (e - p * c) / d
    f = max(f - q * c - r * r * d, 1e-6)
    q = p * r - q
    a, d, f = 1.0 / (a * scale), 1.0 / (d * scale), 1.0 / (f * scale)
    en, eu, nu = -p * d - q * r * f, q * f, -r * f
    ee, nn = a + p * p * d + q * q * f, d + r * r * f
    return floats(((ee, en, eu), (en, nn, nu), (eu, nu, f))), ee + nn + f

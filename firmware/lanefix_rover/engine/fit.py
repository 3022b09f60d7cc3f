"""Weighted least squares for a move east, north and up, with an unknown clock error in each group of slots."""

from lanefix_rover.kernels.arrays import floats, np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


class Fit:
    """The solution, and a residual for every slot, those of weight 0 included. Weights are one over a variance.

    The clocks go by taking out each group's mean: as columns they would ruin the normal equations in 32 bits.
    `variances`, `redundancy` and `tests` hold only if the fit is `tested`.
    """

    def __init__(
        self,
        slopes: "Array",
        values: "Array",
        weights: "Array",
        members: "Array",
        prior: "Fit | None" = None,
        tested: bool = True,
    ) -> None:
        self.weights = weights
        rows = np.concatenate((slopes, values.reshape((1, len(values)))))
        across = members.transpose()
        shares = 1.0 / (np.dot(members, weights) + 1e-9)
        rows -= np.dot(np.dot(rows * weights, across) * shares, members)
        slopes = rows[:3]
        self.normal: "Array" = np.dot(slopes * weights, rows.transpose())
        normal = self.normal + prior.normal if prior else self.normal
        self.covariance = _inverse(normal.tolist())
        self.move_m = np.dot(self.covariance, normal[:, 3])
        self.residuals = rows[3] - np.dot(slopes.transpose(), self.move_m)
        self.variances = self.redundancy = weights
        if tested:
            # The variance of each fitted value, and the share of an error that shows in its own residual.
            terms = np.dot(self.covariance, slopes)
            terms *= slopes
            self.variances = np.sum(terms, axis=0)
            self.variances += np.dot(across, shares)
            self.redundancy = np.maximum(1.0 - self.variances * weights, 1e-3)

    def tests(self) -> "Array":
        """The square of each slot's w-test (Baarda 1968)."""
        tests = self.residuals * self.residuals
        tests *= self.weights
        tests /= self.redundancy
        return tests

    def spread_m2(self) -> float:
        """The variance of the move, summed over the three axes."""
        return float(np.sum(np.diag(self.covariance)))


def _inverse(normal: list[list[float]]) -> "Array":
    """Of the symmetric first three columns, damped so that a singular matrix gives a huge answer."""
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
    return floats(((a + p * p * d + q * q * f, en, eu), (en, d + r * r * f, nu), (eu, nu, f)))

"""The float baseline. The phases carry a baseline along, and the pseudoranges' mean says how far it is off.

That is the whole filter: three states, whatever the number of satellites.
"""

from math import sqrt

from lanefix_rover.engine import bounds, limits
from lanefix_rover.kernels.arrays import np, scalar, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.kernels.arrays import Array

    Equation = list[tuple[int, float]]


class Mean:
    """The mean of the pseudoranges' normal equations, about the carried baseline."""

    def __init__(self) -> None:
        self._normal = zeros((3, 4))
        self._matrix, self._right_side = self._normal[:, :3], self._normal[:, 3]
        self.forget()

    def forget(self) -> None:
        """The next epoch's baseline is not tied to the last one's."""
        self._span_s = -1.0

    def add(self, code: "Fit", move_m: "Array", passed_s: float) -> None:
        """Take an epoch's fit. The carried baseline lies `move_m` from the point that it is about."""
        is_first = self._span_s < 0
        self._span_s = 0.0 if is_first else min(self._span_s + passed_s, limits.NOISE_MEMORY_S)
        share = 1.0 if is_first else passed_s / (self._span_s + passed_s)
        self._normal *= scalar(1.0 - share)
        self._normal += code.normal * share
        self._right_side -= np.dot(code.normal[:, :3], move_m) * share

    def shift(self, move_m: "Array") -> None:
        """The carried baseline has been corrected by this much."""
        self._right_side -= np.dot(self._matrix, move_m)

    def equations(self, factor: float, last: int) -> "list[Equation]":
        """Three of unit variance, with their right-hand sides in column `last`. `factor` is on the variances."""
        rows, found = (self._normal * ((1.0 + 0.5 * self._span_s / limits.CORRELATION_S) / factor)).tolist(), []
        for at, row in enumerate(rows):  # Cholesky's factor
            root = sqrt(max(row[at], bounds.VAGUE_PER_M**2))
            found.append([(column if column < 3 else last, row[column] / root) for column in range(at, 4)])
            for below in range(at + 1, 3):
                share = row[below] / (root * root)
                rows[below] = [rows[below][column] - share * row[column] for column in range(4)]
        return found

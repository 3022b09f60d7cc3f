"""Least squares for a move of the antenna, with a clock for each group of satellites. It needs no ulab."""

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    # A group, a weight in 1/m^2, the unit vector towards the satellite, and the measured less the modelled range.
    Line = tuple[int, float, float, float, float, float]

_OUTLIER = const(16.0)  # a residual of four sigmas, squared
_MOST_OUTLIERS = const(3)
_SINGULAR = const(1e-5)  # of the determinant against the diagonal's product; 32-bit floats can tell no less


class Fit:
    """`move_m` is in ECEF, and `sigmas` is how many of its own it lies from no move at all.

    `weight` is the inverse of its variance in three dimensions. Both allow for residuals that are larger than expected.
    """

    def __init__(self, move_m: list[float], sigmas: float, weight: float) -> None:
        self.move_m, self.sigmas, self.weight = move_m, sigmas, weight
        self.length_m = length(move_m)


def length(vector: "Sequence[float]") -> float:
    """Of three parts."""
    return float(_dot(vector, vector) ** 0.5)


def fit(lines: "list[Line]", least_spare: int) -> "Fit | None":
    """The move, with a few outliers left out. None unless there are so many more lines than unknowns."""
    lines = list(lines)
    for outliers in range(_MOST_OUTLIERS + 1):
        spare = len(lines) - 3 - len({line[0] for line in lines})
        if spare < least_spare:
            return None
        rows = _without_clocks(lines)
        normal = [[sum([row[i] * row[j] for row in rows]) for j in range(4)] for i in range(3)]
        inverse = _inverse(normal)
        if not inverse:
            return None
        pull = [row[3] for row in normal]
        shortening_m = [_dot(row, pull) for row in inverse]
        squares = [(row[3] - _dot(row, shortening_m)) ** 2 for row in rows]
        if max(squares) < _OUTLIER or spare == least_spare or outliers == _MOST_OUTLIERS:
            break
        lines.pop(squares.index(max(squares)))
    factor = max(sum(squares) / spare, 1.0)
    variance_m2 = factor * (inverse[0][0] + inverse[1][1] + inverse[2][2])
    return Fit([-part for part in shortening_m], abs(_dot(shortening_m, pull) / factor) ** 0.5, 1.0 / variance_m2)


def _without_clocks(lines: "list[Line]") -> list[list[float]]:
    """Each line less the weighted mean of its group, and scaled to a sigma of 1."""
    means = {}
    for group in {line[0] for line in lines}:
        members = [line for line in lines if line[0] == group]
        weight = sum([line[1] for line in members])
        means[group] = [sum([line[1] * line[at] for line in members]) / weight for at in range(2, 6)]
    return [[(part - mean) * line[1] ** 0.5 for part, mean in zip(line[2:], means[line[0]])] for line in lines]


def _inverse(m: list[list[float]]) -> list[list[float]]:
    """Of the symmetric matrix in the first three columns, or nothing if it is singular."""
    turns = ((1, 2), (2, 0), (0, 1))
    cofactors = [[m[a][c] * m[b][d] - m[a][d] * m[b][c] for c, d in turns] for a, b in turns]
    determinant = _dot(m[0], cofactors[0])
    if not determinant > _SINGULAR * m[0][0] * m[1][1] * m[2][2] > 0:
        return []
    return [[part / determinant for part in row] for row in cofactors]


def _dot(a: "Sequence[float]", b: "Sequence[float]") -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]

"""Least-squares collocation: which stations surround a place, and the weight that each one's error gets there.

Only differences between stations are observed, so the covariance function is written as the variance of a difference,
a power of the distance. Collocation with it is what geostatistics calls ordinary kriging.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lanefix.gnss.arrays import Floats

_TURBULENT_POWER = 5 / 3  # Kolmogorov's law, which holds until baselines of several lengths say otherwise
_POWER_PRIOR_WEIGHT = 1.0  # as much as two baselines whose lengths differ fourfold
_POWERS = (1.0, 1.95)
_NOISE_M2 = 0.002**2  # what two antennas side by side differ by
_BESIDE_SHARE = 0.2  # two stations serve places this near the line between them, as a share of its length


@dataclass(frozen=True, slots=True)
class Covariance:
    """Two stations d metres apart differ with a variance of noise + scale * d ** power, at the zenith."""

    scale: float
    power: float

    @classmethod
    def fitted(cls, lengths_m: Floats, variances_m2: Floats) -> "Covariance":
        """The line through the baselines' variances, on logarithmic axes."""
        x, y = np.log(np.maximum(lengths_m, 1.0)), np.log(np.maximum(variances_m2 - _NOISE_M2, _NOISE_M2 / 4))
        dx = x - x.mean()
        slope = (dx @ y + _POWER_PRIOR_WEIGHT * _TURBULENT_POWER) / (dx @ dx + _POWER_PRIOR_WEIGHT)
        power = float(np.clip(slope, *_POWERS))
        return cls(float(np.exp(y.mean() - power * x.mean())), power)

    def predict(self, stations_m: Floats) -> tuple[Floats, Floats]:
        """The weights, which sum to one, of stations at these offsets from a place, and the sigma that is left.

        Any axes before the last two run over places.
        """
        *places, count, _ = stations_m.shape
        apart_m = np.linalg.norm(stations_m[..., None, :] - stations_m[..., None, :, :], axis=-1)
        system, away = np.ones((*places, count + 1, count + 1)), np.ones((*places, count + 1))
        system[..., :count, :count] = self.scale * apart_m**self.power + _NOISE_M2 * (1 - np.eye(count))
        system[..., count, count] = 0.0
        away[..., :count] = self.scale * np.linalg.norm(stations_m, axis=-1) ** self.power + _NOISE_M2
        solution = np.linalg.solve(system, away[..., None])[..., 0]
        return solution[..., :count], np.sqrt(np.maximum((solution * away).sum(axis=-1) / 2, 0.0))


def surrounding(stations_m: Floats, groups: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """The triangles and pairs of stations that surround the origin, best first, each with its nearest station first.

    `stations_m` has a row of east and north for each station. Triangles come before pairs, and the one on which
    linear interpolation errs least before the others: that is the Delaunay triangle.
    """
    points = stations_m[:, 0] + 1j * stations_m[:, 1]
    ranked = []
    for group in groups:
        corners = points[list(group)]
        if len(group) == 3:
            areas = (np.roll(corners, 1).conj() * np.roll(corners, 2)).imag
            shares = areas / areas.sum() if abs(areas.sum()) > 1.0 else -np.ones(3)
        else:
            along = corners[0] / (corners[0] - corners[1])
            shares = np.array([1 - along.real, along.real]) if abs(along.imag) <= _BESIDE_SHARE else -np.ones(2)
        if shares.min() >= 0:
            nearest_first = tuple(group[at] for at in np.argsort(np.abs(corners)))
            ranked.append((-len(group), float(shares @ np.abs(corners) ** 2), nearest_first))
    return [group for *_, group in sorted(ranked)]

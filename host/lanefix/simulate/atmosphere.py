"""One ionosphere and one troposphere over all receivers, each a sum of travelling plane waves."""

import numpy as np

from lanefix.gnss.arrays import Floats
from lanefix.gnss.atmosphere import ionosphere_mapping, troposphere
from lanefix.gnss.geometry import enu_axes, geodetic
from lanefix.simulate.scenario import Scenario
from lanefix.simulate.sky import Sky

_SHELL_M = 350e3
_WAVES = 16
_MEAN_DELAY_M = 3.0  # vertical, on L1, beside waves with a slope of 1 ppm
_PROBE_M = 10e3  # the baseline on which the ionosphere is scaled


class _Waves:
    """A field over a plane, with an RMS slope of 1 ppm in any direction. A wave's slope grows as its length's root."""

    def __init__(self, shortest_m: float, longest_m: float, speed_mps: float, random: np.random.Generator) -> None:
        lengths_m = np.geomspace(shortest_m, longest_m, _WAVES)
        numbers = 2 * np.pi / lengths_m
        bearings = random.uniform(0, 2 * np.pi, _WAVES)
        self._vectors = numbers * np.stack([np.sin(bearings), np.cos(bearings)])
        self._radps = numbers * speed_mps * random.uniform(0.5, 1.5, _WAVES)
        self._phases = random.uniform(0, 2 * np.pi, _WAVES)
        self._amplitudes_m = 2e-6 * np.sqrt(lengths_m / lengths_m.sum()) / numbers

    def __call__(self, east_north_m: Floats, time_s: Floats) -> Floats:
        phases = east_north_m @ self._vectors - time_s[..., None] * self._radps + self._phases
        return np.asarray(np.sin(phases) @ self._amplitudes_m)


class Atmosphere:
    """The ionosphere is a thin shell, from travelling disturbances of 100 km to gradients across a continent."""

    def __init__(self, scenario: Scenario, sky: Sky, random: np.random.Generator) -> None:
        self._scenario = scenario
        self._origin_m = np.array(scenario.base_ecef_m)
        self._plane = enu_axes(self._origin_m)[:2].T
        self._electrons = _Waves(100e3, 3000e3, 120.0, random)
        self._vapour = _Waves(20e3, 1000e3, 10.0, random)
        self._scale = 1.0
        self._scale = scenario.ionosphere_ppm / self._double_difference_ppm(sky)

    def delays_m(self, time_s: Floats, position_m: Floats, line: Floats) -> tuple[Floats, Floats, Floats]:
        """The troposphere's delay, the ionosphere's on L1, and the elevation, for rows of unit vectors."""
        latitude, _, height_m = geodetic(position_m)
        sine = np.einsum("tsi,ti->ts", line, enu_axes(position_m)[:, 2])
        elevation = np.arcsin(np.clip(sine, 0.02, 1))
        offset_m = position_m - self._origin_m
        slant_m, wet_mapping = troposphere(elevation, latitude[:, None], height_m[:, None], self._scenario.start_ns)
        vapour_m = self._scenario.troposphere_ppm * self._vapour(offset_m @ self._plane, time_s)

        radius_m = np.linalg.norm(self._origin_m)
        reach_m = np.sqrt((radius_m * sine) ** 2 + _SHELL_M * (2 * radius_m + _SHELL_M)) - radius_m * sine
        pierce_m = (offset_m[:, None] + reach_m[..., None] * line) @ self._plane
        vertical_m = self._scale * (_MEAN_DELAY_M + self._electrons(pierce_m, time_s[:, None]))
        return slant_m + wet_mapping * vapour_m[:, None], vertical_m * ionosphere_mapping(elevation), elevation

    def _double_difference_ppm(self, sky: Sky) -> float:
        """The RMS over the run, against the highest satellite, on baselines to the east and north of the base."""
        time_s = np.linspace(0, self._scenario.duration_s, 20, endpoint=False)
        satellites_m = sky.states(np.tile(time_s[:, None], len(sky.passes)))[..., :3]
        delays = []
        for position_m in (self._origin_m, *(self._origin_m + _PROBE_M * self._plane.T)):
            line = satellites_m - position_m
            line /= np.linalg.norm(line, axis=-1, keepdims=True)
            delays.append(self.delays_m(time_s, np.tile(position_m, (len(time_s), 1)), line)[1:])
        seen, rows = sky.in_view(time_s), np.arange(len(time_s))
        highest = (delays[0][1] * seen).argmax(axis=1)
        single_m = np.array([delay_m - delays[0][0] for delay_m, _ in delays[1:]])
        seen[rows, highest] = False
        double_m = (single_m - single_m[:, rows, highest, None])[:, seen]
        return float(np.sqrt(np.mean(double_m**2))) / _PROBE_M * 1e6 if seen.any() else 2.0

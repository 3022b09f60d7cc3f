"""How satellites look from an antenna."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lanefix.gnss.arrays import Floats
from lanefix.gnss.atmosphere import troposphere
from lanefix.gnss.geometry import enu_axes, geodetic, local_angles, sagnac_range


class View(NamedTuple):
    """A value for each satellite."""

    range_m: Floats  # with the standard troposphere
    line: Floats  # the unit vector towards it
    azimuth_rad: Floats
    elevation_rad: Floats
    wet_mapping: Floats


class Place:
    """An antenna, real or virtual, or an array of them that broadcasts against the satellites."""

    def __init__(self, ecef_m: ArrayLike, model: str = "saastamoinen") -> None:
        self.ecef_m: Floats = np.asarray(ecef_m, np.float64)
        self.axes = enu_axes(self.ecef_m)
        self._latitude, _, self._height_m = geodetic(self.ecef_m)
        self._model = model

    def view(self, satellite_m: Floats, time_ns: ArrayLike) -> View:
        """Of satellites that are given as at transmission."""
        range_m, line = sagnac_range(satellite_m, self.ecef_m)
        azimuth, elevation = local_angles(line, self.axes)
        delay_m, wet_mapping = troposphere(elevation, self._latitude, self._height_m, time_ns, self._model)
        return View(range_m + delay_m, line, azimuth, elevation, wet_mapping)

    def gradient(self, view: View, time_ns: ArrayLike) -> Floats:
        """Of a view's ranges by the antenna's position: minus the line of sight, and the air's thinning with height."""
        heights_m = self._height_m + np.array([[0.0], [1.0]])
        here_m, above_m = troposphere(view.elevation_rad, self._latitude, heights_m, time_ns, self._model)[0]
        return np.asarray((above_m - here_m)[:, None] * self.axes[..., 2, :] - view.line)

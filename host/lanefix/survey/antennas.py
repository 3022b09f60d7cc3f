"""Move the observations from the antennas' phase centres to the surveyed point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lanefix.formats.coordinates import Vector
from lanefix.formats.products import Antenna, read_antex
from lanefix.reference.geometry import enu_axes
from lanefix.replay import Dataset
from lanefix.replay.antennas import find_antenna
from lanefix.survey.occupations import rover_setup
from lanefix.survey.settings import Settings
from lanefix.survey.tracks import Track


@dataclass(frozen=True, slots=True)
class Antennas:
    """The calibration at each end, if any."""

    rover: Antenna | None
    base: Antenna | None

    def reduced(self, track: Track, antenna_enu_m: Vector) -> Track:
        """The track of the point from which the rover's antenna reference point lies this far east, north and up."""
        rows = track.rows
        range_m = np.zeros(len(rows))
        carrier = (rows.satellite >> 6) * 16 + rows.band
        for antenna, sign in ((self.rover, 1), (self.base, -1)):
            for one in np.unique(carrier).tolist():
                if antenna:
                    at, pattern = carrier == one, antenna.pattern(*divmod(one, 16))
                    range_m[at] += sign * pattern.range_correction_m(rows.azimuth_rad[at], rows.elevation_rad[at])
        return replace(track.less(range_m), origin_m=track.origin_m - antenna_enu_m @ enu_axes(track.origin_m))


def antennas_of(dataset: Dataset, settings: Settings) -> Callable[[int], Antennas]:
    """The antennas at a time in nanoseconds."""
    if not settings.antex:
        return lambda time_ns: Antennas(None, None)
    calibrations = read_antex(Path(settings.antex))

    def at(time_ns: int) -> Antennas:
        return Antennas(
            find_antenna(calibrations, settings.rover_antenna or rover_setup(dataset, time_ns).site.antenna, "rover"),
            find_antenna(calibrations, settings.base_antenna or dataset.base_position.at(time_ns).antenna, "base"),
        )

    return at

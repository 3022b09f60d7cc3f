"""Move the observations from the antennas' phase centres to the surveyed point."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from lanefix.formats.coordinates import Vector
from lanefix.formats.products import read_antex
from lanefix.formats.products.antenna_pair import AntennaPair
from lanefix.gnss.geometry import enu_axes
from lanefix.replay import Dataset
from lanefix.replay.antennas import find_antenna
from lanefix.survey.occupations import rover_setup
from lanefix.survey.settings import Settings
from lanefix.survey.tracks import Track


def reduced(track: Track, antennas: AntennaPair, antenna_enu_m: Vector) -> Track:
    """The track of the point from which the rover's antenna reference point lies this far east, north and up."""
    origin_m = track.origin_m - antenna_enu_m @ enu_axes(track.origin_m)
    return replace(track.less(antennas.range_m(track.rows)), origin_m=origin_m)


def antennas_of(dataset: Dataset, settings: Settings) -> Callable[[int], AntennaPair]:
    """The antennas at a time in nanoseconds."""
    if not settings.antex:
        return lambda time_ns: AntennaPair(None, None)
    calibrations = read_antex(Path(settings.antex))

    def at(time_ns: int) -> AntennaPair:
        return AntennaPair(
            find_antenna(calibrations, settings.rover_antenna or rover_setup(dataset, time_ns).site.antenna, "rover"),
            find_antenna(calibrations, settings.base_antenna or dataset.base_position.at(time_ns).antenna, "base"),
        )

    return at

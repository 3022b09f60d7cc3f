"""GNSS files in, solutions out. Types are told by content, and any usual compression is undone."""

from lanefix.formats.observations import ObservationEpoch, Observations, Site
from lanefix.formats.reading import read_ephemerides, read_observations

__all__ = ["ObservationEpoch", "Observations", "Site", "read_ephemerides", "read_observations"]

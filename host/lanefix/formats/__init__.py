"""GNSS files in, solutions out. Types are told by content, and any usual compression is undone."""

from lanefix.formats.observations import Observations, Site
from lanefix.formats.reading import read_ephemerides, read_observations
from lanefix.gnss.epochs import ObservationEpoch

__all__ = ["ObservationEpoch", "Observations", "Site", "read_ephemerides", "read_observations"]

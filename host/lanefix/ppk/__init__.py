"""Post-processing: the best track that a whole log allows, and a position for every photograph."""

from lanefix.formats.mrk import Mark
from lanefix.ppk.event_files import write_events, write_geo
from lanefix.ppk.events import Event, Locator, read_marks
from lanefix.ppk.photos import match_photos
from lanefix.ppk.running import ppk

__all__ = ["Event", "Locator", "Mark", "match_photos", "ppk", "read_marks", "write_events", "write_geo"]

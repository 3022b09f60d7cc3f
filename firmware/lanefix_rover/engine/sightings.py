"""Where each satellite of the latest epoch stands, and how strong it is. Loaded only while a sky view is sent."""

from math import asin, atan2, degrees

from lanefix_rover.engine.sky.signals import satellite_of, slots_of
from lanefix_rover.kernels.arrays import cells
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.records import CN0, ROW_WORDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.epoch import Engine


def levels(engine: "Engine") -> dict[int, int]:
    """The C/N0 of each satellite's strongest signal, in whole dB-Hz. It is 0 where the receiver gives none."""
    frame, at = engine.tracker.frame, 0
    found: dict[int, int] = {}
    if frame:
        rows = frame.rows
        for key in frame.keys:
            satellite = satellite_of(key)
            level = rows[at + CN0] + 8 >> 4 if rows[at] == key else 0  # the decoder may have begun the next epoch
            found[satellite] = max(level, found.get(satellite, 0))
            at += ROW_WORDS
    return found


def directions(engine: "Engine") -> dict[int, tuple[int, int]]:
    """Elevation and azimuth in whole degrees. They are known only for the satellites that have a channel."""
    tracker, frame = engine.tracker, engine.tracker.frame
    found = {}
    if frame and tracker.has_position:
        sight, keys = cells(tracker.rover.sight), tracker.channels.keys
        for channel, satellite in enumerate(tracker.channels.satellites):
            for slot in slots_of(channel):
                if satellite >= 0 and keys[slot] >= 0 and frame.place(keys[slot]) >= 0:
                    elevation = degrees(asin(max(-1.0, min(sight[2 * SLOTS + slot], 1.0))))
                    found[satellite] = round(elevation), round(degrees(atan2(sight[slot], sight[SLOTS + slot]))) % 360
                    break
    return found

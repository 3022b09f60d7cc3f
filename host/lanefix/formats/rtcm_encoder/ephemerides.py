"""Ephemerides from any file as RTCM 3. The firmware's `wire.ephemeris_writer` has the layouts."""

from array import array
from collections.abc import Iterable

from lanefix.formats.rtcm_encoder.retiming import on_round_times
from lanefix_models import ephemeris as eph
from lanefix_models import signals
from lanefix_rover.wire.ephemeris_writer import frame_of_ephemeris


def encode_ephemeris(record: "array[int]") -> bytes:
    """The frame of a `lanefix_models.ephemeris` record, or no bytes if its message cannot hold it.

    A reference time that the message cannot express is first moved to one that it can.
    """
    try:
        return frame_of_ephemeris(on_round_times(record))
    except OverflowError:
        return b""


def glonass_channels_of(ephemerides: Iterable["array[int]"]) -> dict[int, int]:
    """The frequency channel of each GLONASS satellite that has an ephemeris, by satellite."""
    return {
        record[eph.SATELLITE]: record[eph.CHANNEL]
        for record in ephemerides
        if signals.system_of(record[eph.SATELLITE]) == signals.GLONASS
    }

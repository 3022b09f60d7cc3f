"""Whether a recording's record, whose checksum is good, holds what its kind promises."""

import json
import struct
from array import array
from collections.abc import Callable
from typing import Any

from lanefix.formats import limits
from lanefix.formats.coordinates import on_earth, to_metres
from lanefix.gnss.carriers import SATELLITES
from lanefix_models import ephemeris as eph
from lanefix_models import signals
from lanefix_rover.app import recording as layout
from lanefix_rover.app import steps
from lanefix_rover.options import LEARN, Options

_LAST_WEEK = 9999
_LONGEST_M = 1e6
_WEEK_S = 604_800
_LAST_STATION_ID = 4095


def is_sound(kind: int, payload: bytes) -> bool:
    """False for a record that no board would write. A kind that is unknown, or holds raw bytes, is always sound."""
    check = _CHECKS.get(kind)
    try:
        return check is None or check(payload)
    except (ValueError, TypeError, OverflowError, RecursionError, struct.error):
        return False


def _json(payload: bytes) -> Any:
    return json.loads(payload, parse_constant=int)  # which refuses NaN and Infinity


def _is_object(payload: bytes) -> bool:
    return isinstance(_json(payload), dict)


def _is_whole(value: object, least: int, most: int) -> bool:
    return type(value) is int and least <= value <= most


def _is_position(ecef_01mm: Any) -> bool:
    return len(ecef_01mm) == 3 and all(type(value) is int for value in ecef_01mm) and on_earth(to_metres(ecef_01mm))


def _is_options(payload: bytes) -> bool:
    defaults = vars(Options())
    options = defaults | _json(payload)
    for name, default in defaults.items():
        kinds = (int, float) if type(default) in (int, float) else (type(default),)
        if default is not None and type(options[name]) not in kinds:
            return False
    position, distance_m = options["base_ecef_01mm"], options["antenna_distance_m"]
    named_plainly = not any(name.startswith("_") for name in options)
    return (
        named_plainly
        and (distance_m in (None, LEARN) or 0 <= distance_m <= _LONGEST_M)
        and _is_whole(options["week_hint"], -1, _LAST_WEEK)
        and (position is None or _is_position(position))
    )


def _is_station(payload: bytes) -> bool:
    station_id, x, y, z, height_01mm, *physical_01mm = _json(payload)
    return (
        _is_whole(station_id, 0, _LAST_STATION_ID)
        and _is_position((x, y, z))
        and _is_whole(height_01mm, 0, 0xFFFF)
        and (not physical_01mm or _is_position(physical_01mm))
    )


def _is_ephemeris(payload: bytes) -> bool:
    record = array("q", payload)
    return (
        len(record) == len(eph.new_ephemeris(signals.GPS))
        and 0 <= record[eph.SATELLITE] < SATELLITES
        and -1 <= record[eph.WEEK] <= _LAST_WEEK
        and 0 <= record[eph.TOE_S] < _WEEK_S
        and max(map(abs, record)) <= limits.LARGEST_EPHEMERIS_FIELD
    )


_CHECKS: dict[int, Callable[[bytes], bool]] = {
    layout.HEADER: _is_object,
    layout.SETTINGS: _is_object,
    layout.MARK: _is_object,
    layout.DROPPED: lambda payload: int(payload) >= 0,
    layout.SOLUTION: lambda payload: -1 <= layout.unpack_solution(payload).week <= _LAST_WEEK,
    steps.NEW_ROVER: _is_options,
    steps.STATION: _is_station,
    steps.EPHEMERIS: _is_ephemeris,
}

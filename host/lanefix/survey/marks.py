"""The visits that a board's `mark` command left in its recording."""

import json
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

from lanefix.errors import InputError
from lanefix.formats.recording import Recording
from lanefix.gnss import times
from lanefix.replay import Dataset
from lanefix.survey.settings import Visit
from lanefix_models import gpstime
from lanefix_rover.app.recording import MARK, SETTINGS
from lanefix_rover.solution import FIXED

_PAST_THE_LAST_MS = 40  # takes in the last epoch whatever its tag, and not the next one at 10 Hz
_ANTENNA_SETTINGS = ("antenna_east_m", "antenna_north_m", "antenna_height_m")


def marked_visits(dataset: Dataset) -> list[Visit]:
    """A visit for each mark, with the board's epochs and antenna offsets. Empty unless the rover is a recording."""
    recording = dataset.rover_source.origin
    if not isinstance(recording, Recording):
        return []
    near_week, near_ms = divmod(dataset.start_ns // times.MILLISECOND_NS, gpstime.WEEK_MS)

    def dated_ms(week: int, tow_ms: int) -> int:
        return (week if week >= 0 else gpstime.nearest_week(tow_ms, near_week, near_ms)) * gpstime.WEEK_MS + tow_ms

    fixed_ms = sorted(dated_ms(one.week, one.tow_ms) for one in recording.solutions() if one.quality == FIXED)
    visits = []
    for mark, settings in _marks(recording):
        try:
            name, last_ms, epochs = str(mark["name"]), dated_ms(mark["week"], mark["tow_ms"]), int(mark["epochs"])
            averaged_ms = fixed_ms[: bisect_right(fixed_ms, last_ms)][-epochs:]
            first_ms = averaged_ms[0] if averaged_ms else last_ms
            start = times.to_datetime(first_ms * times.MILLISECOND_NS)
            antenna_m = {key: float(settings.get(key, 0)) for key in _ANTENNA_SETTINGS}
            visits.append(Visit(start, (last_ms + _PAST_THE_LAST_MS - first_ms) / 1000, name, **antenna_m))
        except (InputError, KeyError, TypeError, ValueError, OverflowError):
            cause = "one of its marks has no sound name, time, count of epochs or antenna height"
            raise InputError(f"{recording.path}: {cause}; choose a visit with --from and --seconds") from None
    return visits


def _marks(recording: Recording) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each mark, with the settings that were in force."""
    settings = {}
    for kind, payload in recording.records():
        if kind == SETTINGS:
            settings = json.loads(payload)
        elif kind == MARK:
            yield json.loads(payload), settings

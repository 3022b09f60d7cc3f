"""The receiver's own frames, in a file for each day of GPS time."""

import logging
from pathlib import Path

from lanefix.formats.atomic import StrPath, check_output, make_folder
from lanefix.gnss import times
from lanefix_models.gpstime import WEEK_MS
from lanefix_rover.app.base.station import Base
from lanefix_rover.wire import framer, station_writer

_TAG_SLACK_MS = 25  # midnight's epoch may be tagged a little before it
_MOST_HELD_BYTES = 1 << 20  # while the date is not known
_log = logging.getLogger(__name__)


class DailyLog:
    """A file is only ever added to. Each has the date and the base's position as RTCM 3, so that it serves by itself.

    A disk that is full costs a warning and some of the log, and never stops the base.
    """

    def __init__(self, folder: StrPath) -> None:
        make_folder(folder)
        self._folder = Path(folder)
        check_output(self._folder / "undated.rtcm3")
        self._station: Base | None = None
        self._held = bytearray()
        self._epochs, self._suffix, self._has_failed = 0, ".rtcm3", False
        self._described: tuple[str, bytes] = ("", b"")

    def follow(self, station: Base) -> None:
        """Log what this base hears."""
        self._station = station
        station.hearers.append(self._take)

    def close(self) -> None:
        """Write what is held."""
        if self._station and self._held:
            self._write(self._station)

    def _take(self, protocol: int, message: int, frame: memoryview) -> None:
        station = self._station
        assert station
        if station.decoder.epochs != self._epochs and station.calendar.week >= 0 or len(self._held) > _MOST_HELD_BYTES:
            self._write(station)
        self._epochs = station.decoder.epochs
        if protocol == framer.UBX and message == framer.RAWX:
            self._suffix = ".ubx"
        self._held += frame

    def _write(self, station: Base) -> None:
        calendar, day, head = station.calendar, "undated", b""
        if calendar.week >= 0:
            time_ms = calendar.week * WEEK_MS + calendar.tow_ms + _TAG_SLACK_MS
            day = times.to_datetime(time_ms * times.MILLISECOND_NS).date().isoformat()
            if self._described != (day, station.description):
                head = (
                    station_writer.date(0, calendar.week, calendar.tow_ms, calendar.leap_seconds) + station.description
                )
        path, held, self._held = self._folder / (day + self._suffix), self._held, bytearray()
        try:
            with path.open("ab") as file:
                file.write(head + held)
            if self._has_failed:
                _log.warning("%s: is written again", path)
            self._described, self._has_failed = (day, station.description), False
        except OSError as error:
            if not self._has_failed:
                _log.warning(
                    "warning: %s: cannot be written (%s); the base goes on without a log", path, error.strerror
                )
            self._has_failed = True

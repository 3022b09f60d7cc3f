"""Where each epoch ends in a UBX or RTCM 3 file, so that its own bytes can be fed at the pace they came."""

import re
from array import array
from collections.abc import Iterator

from lanefix.formats.files import Content
from lanefix.formats.streams.facts import Facts
from lanefix_models.gpstime import WEEK_MS, diff_ms
from lanefix_rover import records

# A frame ends where the next begins. A cut at a false start does no harm, since the decoder takes any chunking.
_FRAME_START = re.compile(rb"(?=\xd3[\x00-\x03]|\xb5\x62|\$[GP])")


class StreamIndex(Facts):
    """One pass of the rover's own decoder over a stream. Times are milliseconds of GPS time."""

    def __init__(self, content: Content, week_hint: int, start_ms: int | None = None) -> None:
        super().__init__(week_hint, start_ms)
        self.content = content
        self.dated = False  # until then, times count from the start of the first epoch's week
        self.times_ms = array("q")
        self.ends = array("q")  # the offset after each epoch's last byte
        self.keys: list[array[int]] = []  # each epoch's signals, as `records.KEY`
        self._ephemerides: dict[bytes, array[int]] = {}
        self._offset = 0
        for chunk in content.chunks():
            self.bulk.prepare(chunk)
            for piece in _FRAME_START.split(chunk):
                self._offset += len(piece)
                self.decoder.feed(piece)
        self.decoder.flush()
        self.bulk.prepare(b"")

    @property
    def ephemerides(self) -> list["array[int]"]:
        """The distinct ephemerides, in the order they came."""
        return list(self._ephemerides.values())

    def date_near(self, time_ms: int) -> None:
        """Put a stream that does not tell its week into the week that lies nearest to a known time."""
        self._shift(round((time_ms - self.times_ms[0]) / WEEK_MS) * WEEK_MS)

    def settled(self) -> "StreamIndex":
        """Once the stream is dated: this index, or a new one if the date would have changed what it found."""
        start_ms = self.times_ms[0]
        return StreamIndex(self.content, start_ms // WEEK_MS, start_ms) if self.needed_date(start_ms) else self

    def epochs(self) -> Iterator[tuple[int, "array[int]", int, int]]:
        """The time, signals, offset and size of each epoch. One that is dated after the next two joins the next."""
        start = 0
        for at, (time_ms, end) in enumerate(zip(self.times_ms, self.ends, strict=True)):
            if time_ms <= max(self.times_ms[at + 1 : at + 3], default=time_ms):
                yield time_ms, self.keys[at], start, end - start
                start = end

    def on_epoch(self, epoch: records.Epoch) -> None:
        super().on_epoch(epoch)
        last_ms = self.times_ms[-1] if self.times_ms else epoch.tow_ms
        time_ms = last_ms + diff_ms(epoch.tow_ms, last_ms % WEEK_MS)
        if epoch.week >= 0:
            told_ms = epoch.week * WEEK_MS + epoch.tow_ms
            if not self.dated:
                self._shift(told_ms - time_ms)
            time_ms = told_ms
        keys = epoch.rows[records.KEY : epoch.count * records.ROW_WORDS : records.ROW_WORDS]
        self.keys.append(self.keys[-1] if self.keys and keys == self.keys[-1] else keys)
        self.times_ms.append(time_ms)
        self.ends.append(self._offset)

    def on_ephemeris(self, record: "array[int]") -> None:
        super().on_ephemeris(record)
        self._ephemerides.setdefault(record.tobytes(), record)

    def _shift(self, by_ms: int) -> None:
        self.times_ms = array("q", (time_ms + by_ms for time_ms in self.times_ms))
        self.dated = True

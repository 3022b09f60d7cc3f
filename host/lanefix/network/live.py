"""Stations that are streams. Each is read and decoded on a thread of its own, so that none can delay another."""

import datetime as dt
import logging
import queue
import threading
import time
from array import array
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from lanefix.formats import ObservationEpoch
from lanefix.formats.atomic import StrPath
from lanefix.formats.streams.measurements import Converter
from lanefix.formats.streams.scan import RawEpoch
from lanefix.gnss import times
from lanefix.gnss.times import GpsTime
from lanefix.network.connections import chunks_of
from lanefix.network.gathering import Gatherer
from lanefix.network.recorded import read_navigation
from lanefix.network.solver import Network
from lanefix_models import ephemeris as field
from lanefix_models import orbits, signals
from lanefix_rover import records
from lanefix_rover.wire.calendar import UNKNOWN_CHANNEL, Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

WAIT_S = 1.0  # for a station's epoch, once most others have sent theirs

_LOG = logging.getLogger("lanefix")
_LOOK_S = 0.02
_FASTEST_BYTES_A_SECOND = 200_000  # five times MSM7 of every system at 20 Hz; a flood is held to this
_MOST_EVENTS = 2000
_SETS_KEPT = 3  # of each satellite's ephemerides
_UNDATED_EPOCHS = 60  # by when a stream's ephemerides have told the week, if they can
_BYTES_WITHOUT_EPOCH = 100_000

_Event = tuple[int, "ObservationEpoch | array[int]"]


def solve_streams(
    network: Network,
    nav: Sequence[StrPath] = (),
    date: dt.date | None = None,
    wait_s: float = WAIT_S,
    stop: threading.Event | None = None,
) -> Generator[int, None, None]:
    """Check the addresses now. Iterating connects, updates the network with each epoch and gives its time.

    It ends when `stop` is set or the generator is closed.
    """
    filed, date = read_navigation(nav, date)
    closing, events = threading.Event(), queue.Queue[_Event](_MOST_EVENTS)
    calendar = Calendar(times.week_of(date) if date else -1)  # the date as best known, for streams that tell none
    if date:
        calendar.set_date(*GpsTime(times.from_datetime(dt.datetime.combine(date, dt.time(12)))).week_and_ms)
    readers = [
        _Reader(index, station.name, chunks_of(station, closing), events, calendar, closing)
        for index, station in enumerate(network.stations)
    ]

    def solve() -> Generator[int, None, None]:
        for reader in readers:
            threading.Thread(target=reader.run, daemon=True).start()
        try:
            yield from _solve(network, filed, events, wait_s, stop or closing)
        finally:
            closing.set()

    return solve()


def _solve(
    network: Network, filed: list["array[int]"], events: "queue.Queue[_Event]", wait_s: float, stop: threading.Event
) -> Iterator[int]:
    gatherer = Gatherer([station.name for station in network.stations], wait_s, time.monotonic())
    heard: dict[int, list[array[int]]] = {}
    has_news = True
    while not stop.is_set():
        # All that has arrived is noted first, so that no station is blamed for the time that an epoch took here.
        for index, item in _waiting(events):
            if isinstance(item, ObservationEpoch):
                gatherer.add(index, item, time.monotonic())
            elif item not in (sets := heard.setdefault(item[field.SATELLITE], [])):
                sets[:], has_news = [item, *sets[: _SETS_KEPT - 1]], True
        while not stop.is_set() and (ready := gatherer.take(time.monotonic())):
            if has_news:
                network.learn([*(record for sets in heard.values() for record in sets), *filed])
                has_news = False
            network.update(*ready)
            yield ready[0]
            if not events.empty():
                break


def _waiting(events: "queue.Queue[_Event]") -> list[_Event]:
    try:
        first = events.get(timeout=_LOOK_S)
    except queue.Empty:
        return []
    return [first, *(events.get() for _ in range(events.qsize()))]


class _Reader(Listener):
    """Turns one station's bytes into events. `shared` holds the date, which any dated stream keeps current."""

    def __init__(
        self,
        index: int,
        name: str,
        chunks: Iterator[bytes],
        events: "queue.Queue[_Event]",
        shared: Calendar,
        closing: threading.Event,
    ) -> None:
        self._index, self._name, self._chunks, self._events = index, name, chunks, events
        self._shared, self._closing = shared, closing
        self._calendar = Calendar(shared.week)
        self._converter = Converter()
        self._undated = self._bytes_without_epoch = 0

    def run(self) -> None:
        decoder = Decoder(self._calendar, self)
        for chunk in self._chunks:
            if self._bytes_without_epoch <= _BYTES_WITHOUT_EPOCH < self._bytes_without_epoch + len(chunk):
                _LOG.warning("warning: %s: sends no raw measurements; it needs MSM4 to 7, 1004 or RXM-RAWX", self._name)
            self._bytes_without_epoch += len(chunk)
            decoder.feed(chunk)
            time.sleep(len(chunk) / _FASTEST_BYTES_A_SECOND)

    def on_ephemeris(self, record: "array[int]") -> None:
        if orbits.is_plausible(record) and record[field.WEEK] >= 0:
            self._put(record)

    def on_epoch(self, epoch: records.Epoch) -> None:
        self._bytes_without_epoch = 0
        if epoch.week >= 0:
            self._shared.set_date(epoch.week, epoch.tow_ms)
        week = epoch.week if epoch.week >= 0 else self._shared.advance(epoch.tow_ms)
        if week < 0:
            self._undated += 1
            if self._undated == _UNDATED_EPOCHS:
                _LOG.warning("warning: %s: does not tell its date; give it with --date", self._name)
            return
        slots = enumerate(self._calendar.glonass_channels, start=signals.satellite_id(signals.GLONASS, 1))
        channels = {slot: channel for slot, channel in slots if channel != UNKNOWN_CHANNEL}
        time_ns = GpsTime.of_week(week, epoch.tow_ms, epoch.tow_ns)
        rows = np.array(epoch.rows[: epoch.count * records.ROW_WORDS], np.int32).reshape(epoch.count, -1)
        self._put(self._converter.convert(RawEpoch(time_ns, epoch.station_id, epoch.source, rows), channels))

    def _put(self, item: "ObservationEpoch | array[int]") -> None:
        while not self._closing.is_set():
            try:
                return self._events.put((self._index, item), timeout=1)
            except queue.Full:
                continue

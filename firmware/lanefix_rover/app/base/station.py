"""The base: a receiver's bytes in, and RTCM 3 out, once a second and only while its antenna is known to be in place."""

from lanefix_models.compat import const
from lanefix_models.gpstime import WEEK_MS
from lanefix_rover.app import steps
from lanefix_rover.app.base.description import Description
from lanefix_rover.app.base.orbits import Orbits
from lanefix_rover.app.base.schedule import Schedule
from lanefix_rover.app.base.sightings import choose
from lanefix_rover.app.base.site import Site
from lanefix_rover.records import FROM_UBX, ROW_WORDS
from lanefix_rover.wire import station_writer
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener
from lanefix_rover.wire.epochs import new_tables
from lanefix_rover.wire.framer import RTCM
from lanefix_rover.wire.msm_writer import MsmWriter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable, Iterator

    from lanefix_rover.app.base.radio import Radio
    from lanefix_rover.app.base.sightings import Sighting
    from lanefix_rover.app.settings import Settings
    from lanefix_rover.records import Epoch, Station

STATED = "as the receiver states"

_TAG_SLACK_MS = const(25)  # time tags wander either side of the round time
_EPHEMERIS_MESSAGES = (1019, 1020, 1042, 1044, 1045, 1046)
_UNLIMITED_BYTES = const(1 << 20)


class Base(Listener):
    """Call `feed` with the receiver's bytes, and `step` until it has nothing to do.

    Each of the `listeners` gets every epoch's frames, and the `radio` as many as it can carry. Each of the `hearers`
    gets what `on_frame` does. With `follows_receiver`, a position in the receiver's own stream is used unless one is
    typed in. `description` is the latest of the frames that tell the position, and `rows` are the latest epoch's.
    """

    def __init__(self, settings: "Settings", site: Site, radio: "Radio | None", follows_receiver: bool) -> None:
        self.site, self.radio = site, radio
        self.listeners: "list[Callable[[bytes], None]]" = []
        self.hearers: "list[Callable[[int, int, memoryview], None]]" = []
        self.calendar, self.known_orbits = Calendar(settings["date"]), Orbits()
        self.writer = MsmWriter(self.calendar)
        self.decoder = Decoder(self.calendar, self, tables=new_tables(1, steps.USUAL_ROWS))
        self.sent = self.withheld = 0  # epochs
        self.description = b""
        self.rows: "array[int] | None" = None
        self._settings, self._follows_receiver = settings, follows_receiver
        self._describer, self._schedule = Description(settings), Schedule()
        self._work: "Iterator[None] | None" = None
        self._orbit_frame = b""
        self._second = self._now_ms = -1

    def feed(self, data: "bytes | memoryview", now_ms: int) -> int:
        """Take the receiver's bytes, and return how many epochs they completed."""
        before, self._now_ms = self.decoder.epochs, now_ms
        self.decoder.feed(data)
        return self.decoder.epochs - before

    def step(self, now_ms: int) -> bool:
        """Do a piece of the work on the latest epoch, and return whether there was any."""
        work, self._work, self._now_ms = self._work, None, now_ms  # which ends it, should it raise
        for _ in work or ():
            self._work = work
            break
        return work is not None

    def flush(self) -> None:
        """The stream has ended: send what is held."""
        self.decoder.flush()
        self._finish()

    def greeting(self) -> bytes:
        """What a rover that has just joined would otherwise have to wait for."""
        return self._date() + self.description + b"".join(self._orbits_in_view().values())

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        for hearer in self.hearers:
            hearer(protocol, message, frame)
        self._orbit_frame = bytes(frame) if protocol == RTCM and message in _EPHEMERIS_MESSAGES else b""
        if protocol == RTCM and message in (1007, 1008, 1033):
            self._describer.take_descriptors(frame)

    def on_ephemeris(self, record: "array[int]") -> None:
        self.known_orbits.add(record, self.calendar.tow_ms if self.decoder.epochs else -1, self._orbit_frame)

    def on_station(self, station: "Station") -> None:
        if self._follows_receiver and not self._settings["station_position"]:
            self._finish()  # the epoch before was measured at the position before
            self._describer.height_01mm = station.antenna_height_01mm
            self.site.adopt(station.ecef_01mm, STATED)
            self.site.waits_for_check = False  # the source is a base already

    def on_glonass_biases(self, station_id: int, aligned: bool, biases_mm: "tuple[int | None, ...]") -> None:
        self._describer.biases = aligned, biases_mm

    def on_epoch(self, epoch: "Epoch") -> None:
        settings, second = self._settings, (epoch.tow_ms + _TAG_SLACK_MS) % WEEK_MS // 1000
        if second == self._second:
            return
        self._finish()
        if second >> 6 != self._second >> 6:
            self.known_orbits.forget_stale(epoch.tow_ms)
        self._second, self.rows = second, epoch.rows[: ROW_WORDS * epoch.count]
        is_whole = settings["station_tags"] == "whole" and (epoch.tow_ms + _TAG_SLACK_MS) % 1000 <= 2 * _TAG_SLACK_MS
        tag_ms = 1000 * second if is_whole else epoch.tow_ms
        frames = self.writer.write(epoch, tag_ms, settings["station_msm"], settings["station_id"], settings["systems"])
        sightings = choose(epoch, self.known_orbits.records, self.writer.arcs.by_key, self.site.sighted)
        self._work = self._check_and_send(frames, sightings, epoch.tow_ms, epoch.tow_ns, epoch.source == FROM_UBX)

    def _finish(self) -> None:
        while self.step(self._now_ms):
            pass

    def _check_and_send(
        self, frames: bytes, sightings: "list[Sighting]", tow_ms: int, tow_ns: int, is_ubx: bool
    ) -> "Iterator[None]":
        """An epoch waits for its own check, so that none leaves from an antenna that has just been knocked."""
        yield from self.site.take_epoch(sightings, tow_ms, tow_ns)
        position = self.site.position
        if not (position and frames and self.site.may_send()):
            self.withheld += 1
            return
        self.sent += 1
        self.description = station = self._describer.frames(position.ecef_01mm, is_ubx)
        date, orbits = self._date(), self._orbits_in_view()
        if self.radio:
            self.radio.send(station, date, frames, orbits, self._now_ms)
        data = self._schedule.station(station, date, self._now_ms) + frames
        data += b"".join(self._schedule.ephemerides(orbits, _UNLIMITED_BYTES, self._now_ms))
        for listener in self.listeners:
            listener(data)

    def _date(self) -> bytes:
        week, tow_ms, leap_s = self.calendar.week, self.calendar.tow_ms, self.calendar.leap_seconds
        return station_writer.date(self._settings["station_id"], week, tow_ms, leap_s) if week >= 0 else b""

    def _orbits_in_view(self) -> dict[int, bytes]:
        frames, rows, systems = self.known_orbits.frames, self.rows or (), self._settings["systems"]
        heard = {rows[at] >> 5 for at in range(0, len(rows), ROW_WORDS)}
        return {one: frames[one] for one in heard if one in frames and "GRECJ"[one >> 6] in systems}

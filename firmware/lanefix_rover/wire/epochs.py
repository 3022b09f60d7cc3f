"""Gathers observation messages into epochs: each time once, from one source, as soon as it is complete."""

from array import array

from lanefix_models.compat import const
from lanefix_models.gpstime import BEIDOU_LAG_S, DAY_MS, WEEK_MS, diff_ms
from lanefix_models.signals import BEIDOU, GLONASS
from lanefix_rover.kernels.bits import drop_repeats
from lanefix_rover.records import FROM_LEGACY, FROM_MSM, FROM_UBX, ROW_WORDS, Epoch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from lanefix_rover.wire.calendar import Calendar

    Tables = list[array[int]]

    class Listener(Protocol):
        def on_epoch(self, epoch: Epoch) -> None: ...


_PATIENCE = const(5)  # epochs that only another source carries before it takes over: a change costs every ambiguity
_SAME_EPOCH_MS = const(10)  # one receiver's UBX and RTCM tags differ by its clock error
_STALE_MS = const(30_000)  # a message up to this much older than the last epoch is a repeat; beyond, time has jumped
_SILENCE_MS = const(900)  # no link pauses so long inside an epoch; under a second, so that 1 Hz tags may wander
_LEAP_ERROR_MS = const(20_000)  # more than all leap seconds so far
# Lost frames also put a system seconds from an open epoch, but far less often by one step than they leave it in place.
_SCALE_TRUST = const(8)
_SPARE_ROWS = const(8)  # when a table has to grow


def new_tables(count: int, capacity: int) -> "Tables":
    """Tables of rows for epochs. A range is the one source that needs no second block of the same size."""
    return [array("i", range(ROW_WORDS * capacity)) for _ in range(count)]


class Assembler:
    """A decoder calls `begin` for each message, appends its rows if allowed, then calls `added` and `end`."""

    def __init__(self, calendar: "Calendar", listener: "Listener", tables: "Tables", capacity: int) -> None:
        self.epoch, self._capacity = Epoch(0), capacity
        self.epoch.rows, self._tables = tables[0], tables
        self.epochs = 0
        self.repeats = 0  # messages left out because their time had passed, or was in doubt
        self._calendar = calendar
        self._listener = listener
        self._systems = 0  # one bit for each system in the open epoch; 0 when none is open
        self._legacy_systems = 0  # those among them that came in legacy messages
        self._awaited = 0  # systems that have come after a message marked as the last
        self._closed_ms = -1
        self._closed_systems = 0
        self._silent_ms = -1  # the first time given to `wait` since the latest rows
        self._from_ubx = False
        self._patience = 0
        self._ignored_ms = -1
        self._msm_patience = bytearray(5)  # by system: legacy messages to ignore before they stand in for MSM
        self._latest_ms = [-1] * 10  # by system: the time of its latest MSM; then of its latest legacy message
        self._scale_errors_ms = [0] * 5  # by system: of the sender's time scale against ours
        self._scale_trust = bytearray(5)  # agreements with the other systems, less steps that came twice running
        self._scale_steps_ms = [0] * 5  # the latest step from the other systems

    def glonass_tow_ms(self, day: int, day_ms: int) -> int:
        """The GPS time of a GLONASS message, or -1. `day` is the day of the week, 7 if not given."""
        near_ms = self._calendar.tow_ms
        if self._systems:
            near_ms = self.epoch.tow_ms
        elif day < 7:
            near_ms = (day * DAY_MS + day_ms) % WEEK_MS
        if near_ms < 0 or day_ms >= DAY_MS + 1000:
            return -1
        return self._calendar.glonass_time(day_ms - self._scale_errors_ms[GLONASS], near_ms)

    def beidou_tow_ms(self, tag_ms: int) -> int:
        """The GPS time of a BeiDou message, or -1."""
        lag_ms = 1000 * BEIDOU_LAG_S
        if tag_ms > 0x3FFFFFFF - lag_ms:  # some receivers start the GPS week with negative times
            tag_ms += WEEK_MS - 0x3FFFFFFF - 1
        return (tag_ms + lag_ms - self._scale_errors_ms[BEIDOU]) % WEEK_MS if tag_ms < WEEK_MS else -1

    def begin(self, source: int, system: int, tow_ms: int, station_id: int) -> bool:
        """Open or continue the epoch of a message. False means that its rows are not wanted."""
        if not self._is_chosen(source, system, tow_ms):
            return False
        epoch = self.epoch
        if self._systems and source != FROM_UBX and station_id == epoch.station_id:
            step_ms = diff_ms(tow_ms, epoch.tow_ms)
            for odd in (BEIDOU, GLONASS):
                if (system == odd) == (self._systems == 1 << odd):
                    continue
                if not step_ms:
                    self._scale_trust[odd] += self._scale_trust[odd] < _SCALE_TRUST
                    self._scale_steps_ms[odd] = 0
                elif self._doubt_scale(odd, step_ms if system == odd else -step_ms):
                    self.repeats += 1
                    if system == odd:
                        return False
                    self._systems = 0
                    return self.begin(source, system, tow_ms, station_id)
            if not step_ms:
                if source == FROM_MSM and self._legacy_systems >> system & 1:
                    self._open(tow_ms, station_id)
                return True
            if -_STALE_MS <= step_ms < 0:
                self.repeats += 1
                return False
        self.close()
        if self._closed_ms >= 0 and -_STALE_MS <= diff_ms(tow_ms, self._closed_ms) <= _SAME_EPOCH_MS:
            if tow_ms == self._closed_ms and source != FROM_UBX:
                self._awaited |= 1 << system & ~self._closed_systems
            self.repeats += 1
            return False
        self._open(tow_ms, station_id)
        return True

    def room(self, more: int) -> "array[int]":
        """The open epoch's rows, with room for so many more if the capacity allows."""
        epoch = self.epoch
        words = len(epoch.rows)
        if words < ROW_WORDS * min(epoch.count + more, self._capacity):
            larger = new_tables(1, min(epoch.count + more + _SPARE_ROWS, self._capacity))[0]
            larger[:words] = epoch.rows
            epoch.rows = self._tables[self.epochs % len(self._tables)] = larger
        return epoch.rows

    def added(self, source: int, system: int, count: int) -> None:
        """The epoch now has `count` rows, the new ones from a message of this system."""
        epoch = self.epoch
        if source != FROM_MSM or self._systems >> system & 1:
            count = drop_repeats(epoch.rows, epoch.count, count)
        epoch.count = count
        self._silent_ms = -1
        self._systems |= 1 << system
        if source != FROM_MSM:
            epoch.source = source
            self._legacy_systems |= 1 << system

    def end(self) -> None:
        """A message says that it is the last of its epoch. Believe it, unless this stream has said so too early."""
        if not self._awaited & ~self._systems:
            self.close()

    def wait(self, tow_ms: int) -> None:
        """Deliver the open epoch if no message has added to it for too long."""
        if self._silent_ms < 0:
            self._silent_ms = tow_ms
        elif self._systems and abs(diff_ms(tow_ms, self._silent_ms)) >= _SILENCE_MS:
            self.close()

    def close(self) -> None:
        """Deliver the open epoch, if it has any row."""
        if not self._systems:
            return
        epoch = self.epoch
        self._closed_systems, self._systems = self._systems, 0
        self._awaited &= self._closed_systems
        if epoch.count:
            self._closed_ms = epoch.tow_ms
            epoch.week = self._calendar.advance(epoch.tow_ms)
            self.epochs += 1
            self._listener.on_epoch(epoch)
            epoch.rows = self._tables[self.epochs % len(self._tables)]

    def _open(self, tow_ms: int, station_id: int) -> None:
        epoch = self.epoch
        epoch.tow_ms, epoch.station_id, epoch.source = tow_ms, station_id, FROM_MSM
        epoch.count = epoch.tow_ns = self._systems = self._legacy_systems = 0

    def _is_chosen(self, source: int, system: int, tow_ms: int) -> bool:
        """Keep to UBX or RTCM, whichever came first, and to MSM where legacy repeats it, while they last."""
        if (source == FROM_UBX) != self._from_ubx:
            self._patience -= tow_ms != self._ignored_ms
            self._ignored_ms = tow_ms
            if self._patience >= 0:
                return False
            self._from_ubx = source == FROM_UBX
        self._patience = _PATIENCE
        latest_ms = self._latest_ms
        latest_ms[system + 5 * (source == FROM_LEGACY)] = tow_ms
        if latest_ms[system] == latest_ms[system + 5]:
            self._msm_patience[system] = _PATIENCE
        if source == FROM_LEGACY and self._msm_patience[system]:
            self._msm_patience[system] -= 1
            return False
        return True

    def _doubt_scale(self, system: int, step_ms: int) -> bool:
        """Whether a system's step from the others may be a stale leap second, or GPS time sent for BeiDou's.

        If so the system is left out of this epoch, and if that persists it is shifted from then on.
        """
        error_ms = self._scale_errors_ms[system] + step_ms
        if system == BEIDOU and error_ms not in (0, 1000 * BEIDOU_LAG_S):
            return False
        if step_ms % 1000 or abs(step_ms) > _LEAP_ERROR_MS:
            return False
        if self._scale_trust[system]:
            self._scale_trust[system] -= step_ms == self._scale_steps_ms[system]
            self._scale_steps_ms[system] = step_ms
        else:
            self._scale_errors_ms[system] = error_ms if abs(error_ms) <= _LEAP_ERROR_MS else 0
        return True

"""What comes down the emulated board's two wires, from one of its starts to the next."""

import logging
from collections.abc import Callable, Iterator
from itertools import dropwhile

from lanefix.device.emulator.receiver import EmulatedReceiver, Thinner
from lanefix.device.emulator.traffic import Burst, Traffic

_FIRST_EPOCH_MS = 1000  # after the receiver has been set up
_RADIO_PATIENCE_MS = 5000  # a burst of ephemerides is through by then, on any link that can carry the base at all
_TOO_SLOW = "warning: the link is too slow for this base, so corrections are lost; raise link_baud, or use --caster"
_NO_RADIO = "warning: the second receiver has the radio's UART, so the base and any --nav are not heard; use --caster"
_log = logging.getLogger("lanefix")


class Wires:
    """Plays the traffic once the board can hear its receiver. With `cast`, the base goes there and not to the radio.

    A `second` receiver has the link's wire, so there is then no radio.
    """

    def __init__(self, traffic: Traffic, cast: Callable[[bytes], None] | None) -> None:
        self.receiver = EmulatedReceiver(traffic.is_ublox)
        self.second = None if traffic.second_is_ublox is None else EmulatedReceiver(traffic.second_is_ublox)
        self.board_baud = self.link_baud = 0  # of its two UARTs
        self._radio = bytearray()  # bytes that wait for the link
        self._radio_idle_ms, self._has_warned = 0, False
        self._traffic, self._cast = traffic, cast or (self._lose if self.second else self._radio.extend)
        self._thinners = Thinner(), Thinner()
        self._bursts: Iterator[Burst] = traffic.bursts()
        self._next = next(self._bursts, None)
        self._began_ms: int | None = None
        self._period_ms: int | None = None
        self._played_ms = -1

    def advance(self, now_ms: int) -> bytes:
        """Play what is due. Returns the bytes that have crossed from the receiver since the last call."""
        if self._began_ms is None and self.receiver.is_measuring(self.board_baud):
            self._began_ms = now_ms + _FIRST_EPOCH_MS
        if self._began_ms is not None:
            self._follow_rate()
            self._play_until(now_ms - self._began_ms)
        return self.receiver.send(now_ms, self.board_baud)

    def take_radio(self, now_ms: int, most_bytes: int) -> bytes:
        """The radio's next bytes. Like a real one, it drops a backlog that it cannot clear."""
        data = bytes(self._radio[:most_bytes])
        del self._radio[:most_bytes]
        if self._radio and now_ms - self._radio_idle_ms > _RADIO_PATIENCE_MS:
            self._radio.clear()
            if not self._has_warned:
                _log.warning(_TOO_SLOW)
            self._has_warned = True
        if not self._radio:
            self._radio_idle_ms = now_ms
        return data

    def _lose(self, data: bytes) -> None:
        if not self._has_warned:
            _log.warning(_NO_RADIO)
        self._has_warned = True

    def _follow_rate(self) -> None:
        """A simulated rover is simulated again at the new rate, and goes on from the same moment."""
        period_ms, self._period_ms = self._period_ms, self.receiver.period_ms
        if self._traffic.at_rate and self._period_ms and self._period_ms != period_ms:
            played_ms = self._played_ms
            bursts = self._traffic.at_rate(1000 / self._period_ms)
            self._bursts = dropwhile(lambda burst: burst.time_ms <= played_ms, bursts)
            self._next = next(self._bursts, None)

    def _play_until(self, time_ms: int) -> None:
        while self._next and self._next.time_ms <= time_ms:
            _, from_receiver, data, from_second = self._next
            if (from_receiver or from_second) and self._period_ms and not self._traffic.at_rate:
                data = self._thinners[from_second].thin(data, self._period_ms)
            if from_receiver:
                self.receiver.queue(data)
            elif not from_second:
                self._cast(data)
            elif self.second and self.second.is_measuring(self.link_baud):
                self.second.queue(data)
            self._next = next(self._bursts, None)
        self._played_ms = time_ms

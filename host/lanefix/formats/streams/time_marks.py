"""UBX TIM-TM2: the times of the edges on a u-blox's EXTINT pin, such as a camera's hot shoe gives."""

import struct

from lanefix.gnss import times
from lanefix.gnss.times import GpsTime

TIM_TM2 = 0x0D03

_LAYOUT = struct.Struct("<6xBBHHHIIIII2x")
_NEW_FALLING, _IS_VALID, _NEW_RISING = 0x04, 0x40, 0x80
_UTC_BASE = 2
_COUNTS = 1 << 16
_LONGEST_PULSE_NS = 250 * times.MILLISECOND_NS  # a rising edge this soon after a falling one only ends its pulse


class TimeMarks:
    """A message is one mark: its falling edge, since a hot shoe pulls the pin down, or else its rising edge."""

    def __init__(self) -> None:
        self.times_ns = set[int]()  # in GPS time
        self._counts: dict[int, int] = {}  # of rising edges, by channel
        self._invalid = self._missed = 0

    def take(self, frame: memoryview) -> None:
        """Take one message."""
        if len(frame) != _LAYOUT.size or not frame[7] & _IS_VALID:
            self._invalid += 1
            return
        channel, flags, count, rising_week, falling_week, *tows, _ = _LAYOUT.unpack(frame)
        step = (count - self._counts.get(channel, count)) % _COUNTS
        self._missed += step - 1 if 1 < step < _COUNTS // 2 else 0
        self._counts[channel] = count
        rising_ns, falling_ns = GpsTime.of_week(rising_week, *tows[:2]), GpsTime.of_week(falling_week, *tows[2:])
        if flags & _NEW_FALLING or flags & _NEW_RISING and not 0 < rising_ns - falling_ns < _LONGEST_PULSE_NS:
            time_ns = falling_ns if flags & _NEW_FALLING else rising_ns
            if time_ns < 1 << 62:
                self.times_ns.add(times.from_utc(time_ns) if flags >> 3 & 3 == _UTC_BASE else time_ns)
            else:
                self._invalid += 1

    def warnings(self) -> list[str]:
        """What is missing from them."""
        counts = {
            "event marks that have no valid time, and are left out": self._invalid,
            "pulses that the receiver counted, but gave no time for": self._missed,
        }
        return [f"{what}: {count}" for what, count in counts.items() if count]

"""Carrier phase arcs as MSM needs them: near the pseudorange, and with a lock time that tells of every slip."""

from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_models.signals import GLONASS, band_of, carrier_500hz
from lanefix_rover.records import HALF_CYCLE_SUBTRACTED, LONG_LOCK_MS
from lanefix_rover.wire.calendar import UNKNOWN_CHANNEL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# In half ticks, the unit of MSM7's phase. MSM holds a phase within 1171 m of a rough range, and a pseudorange may be
# 293 m from that.
_REACH = const(6_000_000)  # 838 m
_NEAR = const(2_000_000)  # an arc that starts within 279 m of its pseudorange keeps its cycles
_LONGEST_GAP_MS = const(60_000)  # a u-blox's full lock counter vouches for little more
_LOCK_STEP_MS = const(32)  # the coarsest counter's first step


class Arc:
    """One unbroken phase. `offset` is its latest distance from the pseudorange as it is to be sent, in half ticks."""

    def __init__(self, removed: int, flags: int) -> None:
        self.removed = removed  # a whole number of cycles, in half ticks
        self.subtracted = flags & HALF_CYCLE_SUBTRACTED
        self.offset = self.lock_ms = self.tow_ms = self.counter_ms = 0


class PhaseArcs:
    """Follows one receiver's phases. A slip makes a new Arc. `channels` are GLONASS's, as in a Calendar."""

    def __init__(self, channels: "array[int]") -> None:
        self.by_key: dict[int, Arc] = {}
        self._channels = channels
        self._origin = (-1, -1)
        self._tow_ms = 0

    def begin(self, tow_ms: int, station_id: int, source: int) -> None:
        """Move to the next epoch."""
        if (station_id, source) != self._origin:
            self._origin, self.by_key = (station_id, source), {}
        elif tow_ms >> 16 != self._tow_ms >> 16:  # about once a minute
            arcs = self.by_key.items()
            self.by_key = {key: arc for key, arc in arcs if abs(diff_ms(tow_ms, arc.tow_ms)) <= _LONGEST_GAP_MS}
        self._tow_ms = tow_ms

    def arc_of(self, key: int, flags: int, counter_ms: int, gap_ticks: int) -> "Arc | None":
        """The arc of a phase that lies so far from its pseudorange, or None if it cannot be sent."""
        arc = self.by_key.get(key)
        if arc and abs(2 * gap_ticks - arc.removed) < _REACH and self._has_held(arc, flags, counter_ms):
            arc.lock_ms = min(arc.lock_ms + diff_ms(self._tow_ms, arc.tow_ms), LONG_LOCK_MS)
        else:
            removed = self._whole_cycles(key, 2 * gap_ticks)
            if removed is None:
                self.by_key.pop(key, None)
                return None
            arc = self.by_key[key] = Arc(removed, flags)
        arc.offset, arc.tow_ms, arc.counter_ms = 2 * gap_ticks - arc.removed, self._tow_ms, counter_ms
        return arc

    def _has_held(self, arc: Arc, flags: int, counter_ms: int) -> bool:
        """A counter gives the least time of lock, which may be half the true one."""
        passed_ms = diff_ms(self._tow_ms, arc.tow_ms)
        return (
            0 < passed_ms <= min(counter_ms + _LOCK_STEP_MS, _LONGEST_GAP_MS)
            and arc.counter_ms <= counter_ms
            and arc.counter_ms + passed_ms <= 2 * counter_ms + _LOCK_STEP_MS
            and arc.subtracted == flags & HALF_CYCLE_SUBTRACTED
        )

    def _whole_cycles(self, key: int, gap: int) -> "int | None":
        if abs(gap) < _NEAR:
            return 0
        system = key >> 11
        channel = self._channels[key >> 5 & 63] if system == GLONASS else 0
        if channel == UNKNOWN_CHANNEL:
            return None
        carrier = carrier_500hz(system, band_of(system, (key & 31) + 1), channel)  # cycles in 2^32 half ticks
        return ((gap * carrier >> 32 << 32) + carrier // 2) // carrier

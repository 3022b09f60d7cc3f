"""Each channel's orbit, solved at five instants three minutes apart. The window slides on by one instant at a time."""

from array import array

from lanefix_models.compat import const
from lanefix_models.gpstime import WEEK_MS, diff_ms
from lanefix_rover.kernels import orbit
from lanefix_rover.kernels.arrays import integers
from lanefix_rover.kernels.layout import CHANNELS, STEP_MS

_CHANNEL_WORDS = const(20)
_HALF_MS = STEP_MS // 2
_RENEWALS = const(3)  # new ephemerides come all at once; an old one is good for a few epochs more


class Tracks:
    """Each channel has five satellite states, STEP_MS apart. The middle one is at `centres_ms[channel]`."""

    def __init__(self) -> None:
        self._nodes = memoryview(array("q", bytes(8 * _CHANNEL_WORDS * CHANNELS)))
        self.centres_ms = integers(CHANNELS)
        self.records: "list[array[int] | None]" = [None] * CHANNELS

    def nodes(self, channel: int) -> memoryview:
        """A channel's five states, if it has a record."""
        return self._nodes[_CHANNEL_WORDS * channel : _CHANNEL_WORDS * (channel + 1)]

    def follow(self, satellites: list[int], sets: "dict[int, array[int]]", tow_ms: int, new: list[int]) -> list[int]:
        """Bring every channel's window around this time. Returns the channels that changed."""
        moved, renewals = [], 0
        for channel, satellite in enumerate(satellites):
            if satellite < 0:
                self.records[channel] = None
                continue
            record, centre_ms = self.records[channel], self.centres_ms[channel]
            ahead_ms = diff_ms(tow_ms, centre_ms)
            latest = sets.get(satellite, record)
            if latest is None:
                continue
            renew = latest is not record and renewals < _RENEWALS
            if (
                record is None
                or renew
                or channel in new
                or not -_HALF_MS - 30_000 <= ahead_ms <= _HALF_MS + 2 * STEP_MS
            ):
                renewals += 1
                # Staggered centres spread the slides over the epochs.
                centre_ms = tow_ms + _HALF_MS - channel * (STEP_MS - 20_000) // CHANNELS
                orbit.solve(self.nodes(channel), latest, (centre_ms - 2 * STEP_MS) % WEEK_MS)
                self.records[channel] = latest
            elif ahead_ms > _HALF_MS:
                steps = (ahead_ms + _HALF_MS - 1) // STEP_MS
                nodes, kept = self.nodes(channel), _CHANNEL_WORDS - 4 * steps
                nodes[:kept] = nodes[4 * steps :]
                orbit.solve(nodes[kept:], record, (centre_ms + 3 * STEP_MS) % WEEK_MS)
                centre_ms += steps * STEP_MS
            else:
                continue
            self.centres_ms[channel] = centre_ms % WEEK_MS
            moved.append(channel)
        return moved

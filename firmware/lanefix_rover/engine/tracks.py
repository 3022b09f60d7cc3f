"""Each channel's orbit, solved at five instants three minutes apart. The window slides on by one instant at a time."""

import struct

from lanefix_models.gpstime import WEEK_MS, diff_ms
from lanefix_models.orbits import satellite_states
from lanefix_rover.kernels.arrays import integers
from lanefix_rover.kernels.layout import CHANNELS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

STEP_MS = 180_000
_CHANNEL_BYTES = 160
_HALF_MS = STEP_MS // 2
_RENEWALS = 3  # new ephemerides come all at once; an old one is good for a few epochs more


class Tracks:
    """Each channel has five satellite states, STEP_MS apart. The middle one is at `centres_ms[channel]`."""

    def __init__(self) -> None:
        self._nodes = bytearray(_CHANNEL_BYTES * CHANNELS)  # as objects they would take five times the heap
        self.centres_ms = integers(CHANNELS)
        self.records: "list[array[int] | None]" = [None] * CHANNELS

    def nodes(self, channel: int) -> "list[tuple[int, ...]]":
        """A channel's five states, or none."""
        if self.records[channel] is None:
            return []
        return [struct.unpack_from("4q", self._nodes, _CHANNEL_BYTES * channel + at) for at in (0, 32, 64, 96, 128)]

    def follow(self, satellites: list[int], sets: "dict[int, array[int]]", tow_ms: int, new: list[int]) -> list[int]:
        """Bring every channel's window around this time. Returns the channels that changed."""
        moved, renewals = [], 0
        nodes: "list[tuple[int, ...]]" = []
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
                nodes[:] = satellite_states(latest, (centre_ms - 2 * STEP_MS) % WEEK_MS, STEP_MS, 5)
                self.records[channel] = latest
            elif ahead_ms > _HALF_MS:
                steps = (ahead_ms + _HALF_MS - 1) // STEP_MS
                fresh = satellite_states(record, (centre_ms + 3 * STEP_MS) % WEEK_MS, STEP_MS, steps)
                nodes = self.nodes(channel)[steps:]
                nodes += fresh
                centre_ms += steps * STEP_MS
            else:
                continue
            self.centres_ms[channel] = centre_ms % WEEK_MS
            for at, node in enumerate(nodes):
                struct.pack_into("4q", self._nodes, _CHANNEL_BYTES * channel + 32 * at, *node)
            moved.append(channel)
        return moved

"""Each channel's orbit, solved at five instants three minutes apart. The window slides on by one instant at a time."""

from array import array

from lanefix_models.compat import const
from lanefix_models.gpstime import WEEK_MS, diff_ms
from lanefix_rover.engine import bounds
from lanefix_rover.kernels.arrays import clear_integers, integers
from lanefix_rover.kernels.chosen import orbit
from lanefix_rover.kernels.layout import CHANNELS, STEP_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.sky.ephemerides import Ephemerides

_STATE_WORDS = const(4)
_CHANNEL_WORDS = const(20)


class Orbits:
    """Each channel has five satellite states, STEP_MS apart. The middle one is at `centres_ms[channel]`.

    `revision` grows whenever a window changes, and `revisions` has each channel's latest.
    """

    def __init__(self, channels: "Channels", ephemerides: "Ephemerides") -> None:
        self._channels, self._ephemerides = channels, ephemerides
        self._nodes = memoryview(array("q", bytearray(8 * _CHANNEL_WORDS * CHANNELS)))
        self.centres_ms, self.revisions, self._seatings = integers(CHANNELS), integers(CHANNELS), integers(CHANNELS)
        self.revision = 0
        self.reset()

    def reset(self) -> None:
        """Forget them all."""
        self.records: "list[array[int] | None]" = [None] * CHANNELS
        clear_integers(self.centres_ms)
        self._channels_revision = self._ephemerides_revision = -1
        self._followed_ms = self._steady_ms = 0  # no window slides for so long after that time

    def nodes(self, channel: int) -> memoryview:
        """A channel's five states, if it has a record."""
        return self._nodes[_CHANNEL_WORDS * channel : _CHANNEL_WORDS * (channel + 1)]

    def is_ready(self, tow_ms: int) -> bool:
        """Whether `follow` would find nothing to do."""
        return (
            self._channels_revision == self._channels.revision
            and self._ephemerides_revision == self._ephemerides.revision
            and 0 <= diff_ms(tow_ms, self._followed_ms) <= self._steady_ms
        )

    def follow(self, tow_ms: int, renewals: int) -> None:
        """Bring every window around this time. Only so many that are still good are renewed from a new ephemeris."""
        if self.is_ready(tow_ms):
            return
        channels, sets = self._channels, self._ephemerides.sets
        self._channels_revision, self._ephemerides_revision = channels.revision, self._ephemerides.revision
        self._followed_ms, self._steady_ms = tow_ms, STEP_MS
        for channel, satellite in enumerate(channels.satellites):
            record = self.records[channel]
            latest = sets.get(satellite, record)
            if satellite < 0 or latest is None:
                self.records[channel] = None
                continue
            ahead_ms = diff_ms(tow_ms, self.centres_ms[channel])
            is_near = -STEP_MS // 2 - bounds.FRAME_MS <= ahead_ms <= STEP_MS // 2 + 2 * STEP_MS
            is_usable = record is not None and is_near and self._seatings[channel] == channels.seatings[channel]
            if not is_usable or latest is not record and renewals > 0:
                renewals -= 1
                self._solve(channel, latest, tow_ms)
            elif record is not None and ahead_ms > STEP_MS // 2:
                self._slide(channel, record, (ahead_ms + STEP_MS // 2 - 1) // STEP_MS)
            left_ms = STEP_MS // 2 - diff_ms(tow_ms, self.centres_ms[channel])
            self._steady_ms = min(self._steady_ms, left_ms if latest is self.records[channel] else -1)

    def _solve(self, channel: int, record: "array[int]", tow_ms: int) -> None:
        # Staggered centres spread the slides over the epochs.
        centre_ms = tow_ms + STEP_MS // 2 - channel * (STEP_MS - 2 * bounds.REFRESH_MS) // CHANNELS
        orbit.solve(self.nodes(channel), record, (centre_ms - 2 * STEP_MS) % WEEK_MS)
        self.records[channel], self._seatings[channel] = record, self._channels.seatings[channel]
        self._centre(channel, centre_ms)

    def _slide(self, channel: int, record: "array[int]", steps: int) -> None:
        nodes, kept, centre_ms = self.nodes(channel), _CHANNEL_WORDS - _STATE_WORDS * steps, self.centres_ms[channel]
        nodes[:kept] = nodes[_STATE_WORDS * steps :]
        orbit.solve(nodes[kept:], record, (centre_ms + 3 * STEP_MS) % WEEK_MS)
        self._centre(channel, centre_ms + steps * STEP_MS)

    def _centre(self, channel: int, centre_ms: int) -> None:
        self.centres_ms[channel] = centre_ms % WEEK_MS
        self.revisions[channel] = self.revision = self.revision + 1

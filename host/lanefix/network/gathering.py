"""Epochs that reach us from live stations at their own pace, gathered by time.

The majority sets the pace: an epoch is solved when every punctual station has sent it, or a short wait after most
have. So no single station, late or with a wrong clock, can hold the others back or drag them forward.
"""

import dataclasses
import logging
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lanefix.formats import ObservationEpoch
from lanefix.gnss.times import SECOND_NS
from lanefix.network.solver import patience_s, round_time_ns

_LOG = logging.getLogger("lanefix")
_MOST_QUEUED = 600  # epochs of one station
_REMEMBERED_DEADLINES = 100
_JUMP_NS = 60 * SECOND_NS  # stations whose times differ by more do not describe the same moment


@dataclass
class _Feed:
    """What has come from one station."""

    name: str
    heard_s: float
    queue: deque[tuple[int, float, ObservationEpoch]] = field(default_factory=deque)  # time, arrival, epoch
    newest_ns: int = 0
    interval_ns: int = 0
    complaint: str = ""  # why it is not waited for
    slipped: set[int] = field(default_factory=set)  # satellites that lost lock in epochs that were left out

    def is_due(self, time_ns: int) -> bool:
        """Whether a station that may be slower than the others has, or will have, an epoch at this time."""
        return self.newest_ns >= time_ns or time_ns >= self.newest_ns + self.interval_ns

    def skip(self) -> None:
        epoch = self.queue.popleft()[2]
        self.slipped.update(epoch.satellite[epoch.slip].tolist())

    def pop(self) -> ObservationEpoch:
        epoch, slipped, self.slipped = self.queue.popleft()[2], list(self.slipped), set()
        return dataclasses.replace(epoch, slip=epoch.slip | np.isin(epoch.satellite, slipped)) if slipped else epoch

    def complain(self, complaint: str) -> None:
        if bool(complaint) != bool(self.complaint):
            _LOG.warning("%s%s: %s", "warning: " if complaint else "", self.name, complaint or "is in time again")
        self.complaint = complaint


class Gatherer:
    """`add` each epoch as it arrives, and `take` until it gives None. Times in seconds are from any steady clock."""

    def __init__(self, names: Sequence[str], wait_s: float, now_s: float) -> None:
        self._feeds = [_Feed(name, now_s) for name in names]
        self._wait_s = wait_s
        self._taken_ns = 0
        self._deadlines_s: dict[int, float] = {}  # of the epochs taken lately

    def add(self, index: int, epoch: ObservationEpoch, now_s: float) -> None:
        """Take note of a station's epoch."""
        feed, time_ns = self._feeds[index], round_time_ns(epoch.time_ns)
        step_ns = time_ns - feed.newest_ns
        if step_ns > 0 and feed.newest_ns:  # an outage raises the interval only by degrees
            feed.interval_ns = min(step_ns, 2 * feed.interval_ns or _JUMP_NS)
        while feed.queue and (step_ns <= 0 and feed.queue[-1][0] > time_ns or len(feed.queue) >= _MOST_QUEUED):
            feed.skip()
        feed.newest_ns, feed.heard_s = time_ns, now_s
        feed.queue.append((time_ns, now_s, epoch))
        active = self._active(now_s)
        if 2 * sum(0 < one.newest_ns < self._taken_ns - _JUMP_NS for one in active) > len(active):
            self._taken_ns = 0  # most stations have gone back in time, as a replay that loops does
        if time_ns <= self._taken_ns and now_s > self._deadlines_s.get(time_ns, -np.inf):
            feed.complain("lags behind the other stations, and is left out until it is in time")
        elif self._taken_ns and time_ns - self._taken_ns > max(_JUMP_NS, 2 * feed.interval_ns) and len(feed.queue) > 2:
            if 2 * sum(one.newest_ns > self._taken_ns + _JUMP_NS for one in active) <= len(active):
                feed.complain("is ahead of the other stations; check its time and date")
        else:
            feed.complain("")

    def take(self, now_s: float) -> tuple[int, dict[int, ObservationEpoch]] | None:
        """The next time that is ready, and the epochs made then, by station."""
        for feed in self._feeds:
            while feed.queue and feed.queue[0][0] <= self._taken_ns:
                feed.skip()
        if not any(feed.queue for feed in self._feeds):
            return None
        time_ns = min(feed.queue[0][0] for feed in self._feeds if feed.queue)
        arrivals_s = sorted(feed.queue[0][1] for feed in self._feeds if feed.queue)
        missing = [feed for feed in self._active(now_s) if not feed.queue and feed.is_due(time_ns)]
        if len(arrivals_s) < len(missing) + (time_ns - self._taken_ns > _JUMP_NS):
            return None
        deadline_s = arrivals_s[(len(arrivals_s) + len(missing) - 1) // 2] + self._wait_s
        if now_s < deadline_s and not all(feed.complaint for feed in missing):
            return None
        self._taken_ns = time_ns
        self._deadlines_s[time_ns] = deadline_s
        if len(self._deadlines_s) > _REMEMBERED_DEADLINES:
            del self._deadlines_s[next(iter(self._deadlines_s))]
        return time_ns, {
            at: feed.pop() for at, feed in enumerate(self._feeds) if feed.queue and feed.queue[0][0] == time_ns
        }

    def _active(self, now_s: float) -> list[_Feed]:
        return [feed for feed in self._feeds if now_s - feed.heard_s <= patience_s(feed.interval_ns / SECOND_NS)]

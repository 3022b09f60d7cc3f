"""The second antenna's measurements, in the slots of the first engine's channels and by its orbits."""

from lanefix_models import troposphere
from lanefix_rover.engine import bounds
from lanefix_rover.engine.sky.signals import band_in, is_codeless, key_of, satellite_of, signal_of, system_in
from lanefix_rover.engine.station import Site
from lanefix_rover.engine.tracking.reading import Reading
from lanefix_rover.kernels.arrays import cells, floats, integers, np, zeros
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.pairing import Frame
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array


class Beside(Site):
    """A site that has another's anchor and ranges, and only an offset of its own.

    Some kilometres from that anchor, its ranges lose millimetres. By then the ionosphere has taken centimetres.
    """

    def __init__(self, first: Site) -> None:
        self.orbits, self.rows, self.origins, self.slopes = first.orbits, first.rows, first.origins, first.slopes
        self.offset_m = zeros(3)
        self.offset_column_m = self.offset_m.reshape((3, 1))
        self._first, self._terms_at_m = first, bounds.HUGE

    def troposphere(self, up_m: float) -> "tuple[float, ...]":
        height_m = self._first.height_m + up_m
        if abs(height_m - self._terms_at_m) > bounds.TROPOSPHERE_RISE_M:
            self._terms_at_m = height_m
            self._terms: "tuple[float, ...]" = troposphere.merged_fraction(self._first.lat_rad, height_m)
        return self._terms


class Antenna:
    """`baseline_m` leads from the first antenna to this one, along the axes of the first's anchor."""

    def __init__(self, first: Reading, scratch: "Scratch") -> None:
        self._first, self._channels = first, first.channels
        self.reading = Reading(Beside(first.site), first.channels, scratch)
        self.codeless, self._keys, self._pairs = zeros(SLOTS), integers(SLOTS), integers(SLOTS)
        self.reset()

    def reset(self) -> None:
        """Have heard nothing."""
        self.reading.reset()
        self.baseline_m, self._axes = zeros(3), self._first.site.axes
        self._index: object = None
        self._signals: dict[int, int] = {}
        self._revision = self._tunings = -1

    def tune(self, frame: "Frame") -> list[int]:
        """Choose its signal for each slot. Returns the slots that now stand for another difference.

        A group's slots all take the same signal, or they would not share a clock.
        """
        channels, changed = self._channels, []
        if frame.index is self._index and channels.revision == self._revision:
            return []
        self._index, self._revision = frame.index, channels.revision
        heard: dict[int, int] = {}
        for key in frame.keys:
            kind = key_of(system_in(key), signal_of(key))
            heard[kind] = heard.get(kind, 0) + 1
        before, self._signals = self._signals, {}
        for slot, first in enumerate(channels.keys):
            key = pair = -1
            if first >= 0:
                group = channels.groups[slot]
                if group not in self._signals:
                    self._signals[group] = _commonest(heard, first, before.get(group, 0))
                key = key_of(satellite_of(first), self._signals[group])
                pair = (first << 5 | self._signals[group] - 1) << 4 | group
            if pair != self._pairs[slot] or key != self._keys[slot]:
                self._keys[slot], self._pairs[slot], cells(self.codeless)[slot] = key, pair, is_codeless(key)
                changed.append(slot)
        self._tunings += 1
        return changed

    def read(self, frame: "Frame") -> None:
        """Model an epoch at the end of the baseline. Comes after `tune`."""
        site, first = self.reading.site, self._first.site
        if first.axes is not self._axes:
            self.baseline_m = np.dot(first.axes, np.dot(self._axes.transpose(), self.baseline_m))
            self._axes = first.axes
        site.antenna_m = first.antenna_m
        site.move_to(floats(self._first.modelled_at_m) + self.baseline_m)
        self.reading.take(frame, self._keys, self._tunings)
        self.reading.reduce(True)

    def move(self, move_m: "Array") -> None:
        """Change the baseline by so much."""
        self.baseline_m += move_m


def _commonest(heard: dict[int, int], first: int, incumbent: int) -> int:
    """The signal on a key's band that most of its system's satellites are heard on. A change needs a clear lead."""
    best = 0, signal_of(first)
    for kind, count in heard.items():
        signal, system = signal_of(kind), satellite_of(kind)
        if system == system_in(first) and band_in(first - signal_of(first) + signal) == band_in(first):
            best = max(best, (count * (4 if signal == incumbent else 3 if signal == signal_of(first) else 2), signal))
    return best[1] if best[0] else incumbent or best[1]

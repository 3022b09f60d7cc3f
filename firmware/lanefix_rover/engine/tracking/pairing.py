"""An epoch as the engine keeps it, and the choice of the base epoch to pair with the rover's."""

from lanefix_models.gpstime import diff_ms
from lanefix_models.signals import SYSTEM_LETTERS
from lanefix_rover.engine import limits
from lanefix_rover.engine.sky.signals import satellite_of, system_in
from lanefix_rover.kernels.chosen import ticks
from lanefix_rover.records import FROM_UBX, ROW_WORDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.signals import Index
    from lanefix_rover.records import Epoch


class Frame:
    """An epoch's rows, with an `index` from each key to its row. Frames with equal keys share one index.

    It has a dictionary for each system, since a used heap may have no room for a large one.
    """

    def __init__(self, epoch: "Epoch", before: "Frame | None") -> None:
        rows = self.rows = epoch.rows
        self.tow_ms = epoch.tow_ms
        self.tow_ns = epoch.tow_ns
        self.station_id = epoch.station_id
        self.is_unnumbered = epoch.source == FROM_UBX  # UBX has no station number
        self.keys: list[int]
        self.index: "Index"
        self.satellites: list[int]
        if before and len(before.keys) == epoch.count and ticks.same_keys(rows, before.keys):
            self.keys, self.index, self.satellites = before.keys, before.index, before.satellites
        else:
            places = range(0, ROW_WORDS * epoch.count, ROW_WORDS)
            self.keys = [rows[at] for at in places]
            self.index = [{} for _ in SYSTEM_LETTERS]
            for key, at in zip(self.keys, places):
                self.index[system_in(key)][key] = at
            self.satellites = list(set(map(satellite_of, self.keys)))

    def place(self, key: int) -> int:
        """Where a signal's row begins, or -1."""
        return self.index[system_in(key)].get(key, -1)


class BaseEpochs:
    """The latest two base epochs, since corrections may run early.

    Their rows are the decoder's, which fills two tables in turn. So the older is lost when the next begins to arrive.
    """

    def __init__(self) -> None:
        self._filling: "Epoch | None" = None
        self._older: "Frame | None" = None
        self._newer: "Frame | None" = None

    def add(self, epoch: "Epoch", is_whole: bool = False) -> None:
        """Take the decoder's latest epoch. Unless it is known to be whole, a recent one that is much fuller stays."""
        older = self._newer
        if older and older.station_id == epoch.station_id and not is_whole and _is_fragment(epoch, older):
            older.rows, self._older = older.rows[: ROW_WORDS * len(older.keys)], None
            return
        self._older = older if older and older.station_id == epoch.station_id else None
        self._filling, self._newer = epoch, Frame(epoch, older)

    def nearest(self, tow_ms: int) -> "Frame | None":
        """The epoch to pair with a rover epoch."""
        older, newer, filling = self._older, self._newer, self._filling
        if not (older and newer and filling and filling.tow_ms == newer.tow_ms):
            return newer
        return newer if abs(diff_ms(newer.tow_ms, tow_ms)) < abs(diff_ms(older.tow_ms, tow_ms)) else older


def _is_fragment(epoch: "Epoch", before: Frame) -> bool:
    """Whether a link has lost part of an epoch. A few seconds of age do less harm than the loss of a system."""
    is_soon = 0 < diff_ms(epoch.tow_ms, before.tow_ms) <= 1000 * limits.BRIEF_S
    return is_soon and epoch.count < limits.LEAST_SHARE * len(before.keys)

"""An epoch as the engine keeps it, and the choice of the base epoch to pair with the rover's."""

from lanefix_models.gpstime import diff_ms
from lanefix_rover.kernels.arrays import integers
from lanefix_rover.records import FROM_UBX, MAX_ROWS, ROW_WORDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.records import Epoch


class Frame:
    """An epoch's rows, with `index` from each key to its row. Frames with equal keys share one index."""

    def __init__(self, epoch: "Epoch", before: "Frame | None") -> None:
        end = ROW_WORDS * epoch.count
        rows = self.rows = epoch.rows
        self.tow_ms = epoch.tow_ms
        self.tow_ns = epoch.tow_ns
        self.station_id = epoch.station_id
        self.unnumbered = epoch.source == FROM_UBX  # UBX has no station number
        self.keys: list[int] = [rows[at] for at in range(0, end, ROW_WORDS)]
        self.index: dict[int, int]
        if before and before.keys == self.keys:
            self.keys, self.index = before.keys, before.index
        else:
            self.index = dict(zip(self.keys, range(0, end, ROW_WORDS)))


class BaseEpochs:
    """The latest two base epochs, since corrections may run early.

    There is room for only two, the decoder's included. So the older is lost when the next begins to arrive.
    """

    def __init__(self) -> None:
        self._spare = integers(ROW_WORDS * MAX_ROWS)
        self._filling: "Epoch | None" = None
        self._older: "Frame | None" = None
        self._newer: "Frame | None" = None

    def add(self, epoch: "Epoch") -> None:
        """Keep the decoder's rows, and give it the older epoch's to fill."""
        older = self._newer
        self._older = older if older and older.station_id == epoch.station_id else None
        self._filling, self._newer = epoch, Frame(epoch, older)
        epoch.rows, self._spare = self._spare, epoch.rows

    def nearest(self, tow_ms: int) -> "Frame | None":
        """The epoch to pair with a rover epoch."""
        older, newer, filling = self._older, self._newer, self._filling
        if not (older and newer and filling and filling.tow_ms == newer.tow_ms):
            return newer
        return newer if abs(diff_ms(newer.tow_ms, tow_ms)) < abs(diff_ms(older.tow_ms, tow_ms)) else older

"""An epoch as the engine keeps it, and the choice of the base epoch to pair with the rover's."""

from lanefix_models.gpstime import diff_ms
from lanefix_rover.kernels.arrays import integers
from lanefix_rover.records import FROM_UBX, MAX_ROWS, ROW_WORDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from lanefix_rover.records import Epoch


class Frame:
    """An epoch's rows, with `index` from each key to its row. Frames with equal keys share one index."""

    def __init__(self, epoch: "Epoch", before: "Frame | None", store: "array[int] | None" = None) -> None:
        end = ROW_WORDS * epoch.count
        rows = epoch.rows
        self.rows = rows if store is None else store
        if store is not None:
            memoryview(store)[:end] = memoryview(rows)[:end]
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
    """The two base epochs nearest to the rover's time: corrections may run late, or early."""

    def __init__(self) -> None:
        self._frames: list[Frame] = []
        self._stores = [integers(ROW_WORDS * MAX_ROWS) for _ in range(2)]

    def add(self, epoch: "Epoch", rover_tow_ms: int) -> None:
        """Keep an epoch. A rover time of -1 is unknown."""
        frames = self._frames
        before = frames[-1] if frames else None
        if frames and frames[-1].station_id != epoch.station_id:
            frames.clear()
        if len(frames) == 2:
            older, newer = [abs(diff_ms(kept.tow_ms, rover_tow_ms)) for kept in frames]
            # An epoch that waits just ahead of the rover is worth more than one that the rover has passed.
            waiting = 0 < diff_ms(frames[0].tow_ms, rover_tow_ms) < 5000 and older < newer
            frames.pop(1 if rover_tow_ms >= 0 and waiting else 0)
        free = bool(frames) and frames[0].rows is self._stores[0]
        frames.append(Frame(epoch, before, self._stores[free]))

    def nearest(self, tow_ms: int) -> "Frame | None":
        """The epoch to pair with a rover epoch."""
        best = None
        for frame in self._frames:
            if best is None or abs(diff_ms(frame.tow_ms, tow_ms)) < abs(diff_ms(best.tow_ms, tow_ms)):
                best = frame
        return best

    def clear(self) -> None:
        """Forget both."""
        self._frames.clear()

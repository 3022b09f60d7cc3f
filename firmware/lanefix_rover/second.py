"""A rover's second receiver: its bytes, and the wait for its epoch. Loaded only if there is one."""

from lanefix_models.gpstime import diff_ms
from lanefix_rover.engine import limits
from lanefix_rover.engine.heading.baseline import Baseline
from lanefix_rover.wire.decoder import Decoder, Listener
from lanefix_rover.wire.epochs import new_tables
from lanefix_rover.wire.framer import SFRBX, UBX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from lanefix_rover.engine.epoch import Engine
    from lanefix_rover.options import Options
    from lanefix_rover.records import Epoch
    from lanefix_rover.solution import Solution
    from lanefix_rover.wire.calendar import Calendar


class _Sparing(Decoder):
    """Leaves the navigation words to the decoder `beside` it, if that gets any. They would be the same."""

    beside: Decoder

    def take_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        if not (message == SFRBX and protocol == UBX and self.beside.collector):
            super().take_frame(protocol, message, frame)


class Second(Listener):
    """On a board either receiver may be the later. A solution is then `held` until the second's epoch has come."""

    def __init__(self, engine: "Engine", rows: int) -> None:
        self._engine, self._tables = engine, new_tables(2, rows)
        self.baseline = Baseline(engine.tracker)

    def reset(self, options: "Options", calendar: "Calendar", first: Decoder) -> None:
        """Be as new, in the same memory, beside the first receiver's decoder. Comes before any other call."""
        self.baseline.reset(options)
        self.decoder = _Sparing(calendar, self, tables=self._tables)
        self.decoder.beside = first
        self.frame_listener: "Callable[[int, int, memoryview], None] | None" = None
        self.held: "Solution | None" = None
        self._done: "list[Solution]" = []
        self._latest_ms, self._stepped = -1, False

    def is_ahead(self) -> bool:
        """Whether it has an epoch that the first receiver has yet to reach."""
        return self._lead_ms() > limits.TAG_SLACK_MS // 2

    def solve(self, epoch: "Epoch", stepped: bool) -> "list[Solution]":
        """Have both engines solve one of the first receiver's epochs. Returns the solutions that are now complete."""
        done = self.release()
        self.decoder.wait(epoch.tow_ms)
        self.held, self._stepped = self._engine.solve(epoch, stepped), stepped
        is_awaited = -2000 * limits.UPDATE_S < self._lead_ms() < -limits.TAG_SLACK_MS // 2
        return done if stepped and is_awaited else done + self.release()

    def feed(self, data: bytes) -> "list[Solution]":
        """Take its bytes, and return any solution that they complete. With no bytes, wait no longer."""
        self._done = [] if data else self.release()
        self.decoder.feed(data)
        return self._done

    def release(self) -> "list[Solution]":
        """The solution that is held, if any, with whatever heading the epochs in hand give."""
        solution, self.held = self.held, None
        if not solution:
            return []
        self.baseline.solve(solution, self._stepped)
        return [solution]

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        if self.frame_listener:
            self.frame_listener(protocol, message, frame)

    def on_epoch(self, epoch: "Epoch") -> None:
        self.baseline.epochs.add(epoch, True)
        self._latest_ms = epoch.tow_ms
        if self._lead_ms() >= -limits.TAG_SLACK_MS // 2:
            self._done += self.release()

    def on_ephemeris(self, record: "array[int]") -> None:
        self._engine.ephemerides.add(record, self._engine.tow_ms)

    def _lead_ms(self) -> int:
        return diff_ms(self._latest_ms, self._engine.tow_ms) if min(self._latest_ms, self._engine.tow_ms) >= 0 else 0

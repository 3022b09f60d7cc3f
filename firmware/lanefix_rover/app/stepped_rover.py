"""The rover as a board drives it: with the slow work done in steps between the epochs."""

from lanefix_rover.app.optional import unload
from lanefix_rover.engine.epoch import Engine
from lanefix_rover.rover import Rover
from lanefix_rover.wire.epochs import new_tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.options import Options
    from lanefix_rover.solution import Solution


class SteppedRover(Rover):
    """Given a `spent` rover, it takes over that one's memory and nothing else: a board has no room for two.

    Otherwise its tables start with so many `rows`, and grow if an epoch needs more.
    """

    def __init__(self, options: "Options", spent: "SteppedRover | None", rows: int) -> None:
        if spent:
            self._engine, self._second = spent._engine, spent._second
            self._engine.reset(options, self._stage)
            self._begin(options, spent._tables)
        else:
            self._engine = Engine(options, self._stage)
            self._begin(options, (new_tables(1, rows), new_tables(2, rows)))
        self.engine, self.second = self._engine, self._second

    def tell_base_frames(self, listener: "Callable[[int, int, memoryview], None]") -> None:
        """Call this for each good frame of the corrections, as `on_frame` is for the receiver's."""
        self._on_base_frame = listener

    def feed_receiver(self, data: bytes, solve: bool = True) -> "list[Solution]":
        """The same as any rover's. The code that finds a first position is let go once there is one."""
        had_position = self.engine.tracker.has_position
        solutions = super().feed_receiver(data, solve)
        if not had_position and self.engine.tracker.has_position:
            unload("engine.tracking.start")
        return solutions

    def feed_stepped(self, data: bytes) -> "list[Solution]":
        """As `feed_receiver`, but epochs faster than 1 Hz leave their updates to the estimator's `step`."""
        self._stepped = True
        solutions = self.feed_receiver(data)
        self._stepped = False
        return solutions

    def can_look_ahead(self) -> bool:
        """Whether some of the next epoch's modelling could be done now. A held solution still needs the last one's."""
        tow_ms = self.engine.next_tow_ms
        return tow_ms >= 0 and not (self.engine.tracker.is_ready_for(tow_ms) or self.second and self.second.held)

    def look_ahead(self) -> None:
        """Do one piece of it."""
        if self.can_look_ahead():
            self._stage("geometry")
            self.engine.tracker.look_ahead(self.engine.next_tow_ms)

"""What the main loop does differently with a second receiver. Loaded only with one."""

import gc

from lanefix_models.compat import const
from lanefix_rover.app import steps
from lanefix_rover.app.inlet import CHUNK_BYTES, MOST_CHUNK_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from lanefix_rover.app.parts import Parts
    from lanefix_rover.app.second_receiver import SecondReceiver
    from lanefix_rover.solution import Solution

_LONGEST_WAIT_MS = const(80)  # two receivers send an epoch within this of each other; then the position goes alone
_LEAD_MS = const(58)  # before an epoch's last byte: a chore, a collection, and the decoding of the bytes before it
_OVERDUE_MS = const(30)
_LEAST_CHORES_MS = const(30)
_MOST_PRESSED = const(3)  # after so many epochs with less, the chores cannot spare any time
_LITTERING_MS = const(6)  # chores make about 300 bytes of garbage in a millisecond


class SecondLoop:
    """It is given the loop's own ways to read the first receiver, to do a chore and to send solutions."""

    def __init__(
        self,
        app: "Parts",
        second: "SecondReceiver",
        take_first: "Callable[[int], bool]",
        do_a_chore: "Callable[[int], bool]",
        publish: "Callable[[Sequence[Solution], int], None]",
    ) -> None:
        self._app, self._second, self._take_first, self._publish = app, second, take_first, publish
        self._do_a_chore, self._solution = do_a_chore, app.solution
        self._held_ms = self._next_ms = self._chores_ms = 0
        self._pressed = 0  # epochs in a row that have left little time for chores

    def take_both(self, now_ms: int) -> bool:
        """Read a chunk of each stream, and return whether there was any."""
        app, second = self._app, self._second
        if app.has_engine_failed:
            return self._take_first(now_ms)
        was_held, has_chunk = second.engine.held, self._take_second(now_ms)
        if was_held:  # the first receiver's next epoch would overwrite what this one needs
            return has_chunk
        if self._take_first(now_ms):
            if second.engine.held:
                self._held_ms = now_ms
                app.pace.count(0, 1, 0)
                app.receiver.heard(1, now_ms)
            return True
        second.receiver.poll(now_ms)
        return has_chunk

    def take_turn(self, now_ms: int) -> bool:
        """Do a chore, and return whether there was one.

        An epoch's garbage nearly fills the heap. So the chores stop just before it, and their garbage is collected.
        """
        app = self._app
        if app.solution is not self._solution:
            next_ms = app.inlet.arrived_ms + 1000 // app.settings["rate_hz"]
            self._pressed = 0 if next_ms - now_ms > _LEAD_MS + _LEAST_CHORES_MS else self._pressed + 1
            self._next_ms = next_ms if app.heap.keep_gaps() and self._pressed <= _MOST_PRESSED else 0
            self._solution, self._chores_ms = app.solution, 0
        is_near = -_OVERDUE_MS < self._next_ms - now_ms < _LEAD_MS
        if not is_near and (self._do_a_chore(now_ms) or self._step_search()):
            self._chores_ms += app.hardware.now_ms() - now_ms
            return True
        if self._chores_ms < _LITTERING_MS or self._next_ms < now_ms:
            return False
        self._chores_ms = 0
        gc.collect()
        return True

    def _take_second(self, now_ms: int) -> bool:
        """A board that is behind keeps the two streams in step, since the engine has room for two epochs only."""
        app, second, engine, chunk = self._app, self._second, self._second.engine, None
        if not (app.inlet.waiting and engine.is_ahead()):
            chunk = second.inlet.take(now_ms, 1 if app.has_rested or engine.held else CHUNK_BYTES, MOST_CHUNK_BYTES)
        if chunk:
            before = engine.decoder.epochs
            self._play(chunk)
            second.receiver.heard(engine.decoder.epochs - before, now_ms)
        if engine.held and now_ms - self._held_ms > _LONGEST_WAIT_MS and not second.inlet.waiting:
            second.late += 1
            self._play(b"")
        return bool(chunk)

    def _play(self, chunk: "bytes | memoryview") -> None:
        solutions = self._app.play(steps.SECOND_RECEIVER, chunk)
        if solutions:
            self._publish(solutions, 0)

    def _step_search(self) -> bool:
        """It needs no record, since a later epoch does whatever steps are left."""
        if self._app.has_engine_failed:
            return False
        self._app.has_engine_failed = True  # and so it stays, if the next line raises
        has_stepped = self._second.engine.baseline.search.step()
        self._app.has_engine_failed = False
        return has_stepped

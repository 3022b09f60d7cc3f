"""The second antenna's receiver on a board: its UART, its set-up, and the wait for its epoch. Loaded only with one."""

from lanefix_models.compat import const
from lanefix_rover.app import steps
from lanefix_rover.app.inlet import CHUNK_BYTES, MOST_CHUNK_BYTES, Inlet
from lanefix_rover.app.receiver import Receiver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.settings import Settings
    from lanefix_rover.app.stepped_rover import SteppedRover
    from lanefix_rover.solution import Solution

_LONGEST_WAIT_MS = const(80)  # two receivers send an epoch within this of each other; then the position goes alone


class SecondReceiver:
    """It has the board's `second` UART, or else `takes_link`. `play` does a step to the engine."""

    def __init__(
        self, hardware: "Hardware", settings: "Settings", play: "Callable[[int, Any], Sequence[Solution]]"
    ) -> None:
        board, self._settings, self._play = hardware.board, settings, play
        self.takes_link = "second" not in board
        wiring = dict(board.get("second") or board["link"])
        wiring["buffer_bytes"] = max(wiring["buffer_bytes"], board["receiver"]["buffer_bytes"])
        if self.takes_link:
            hardware.link = _NoLink()  # type: ignore[assignment]
        uart = hardware.open_second(wiring)
        self.receiver, self.inlet = Receiver(uart, settings), Inlet(uart, wiring["buffer_bytes"], MOST_CHUNK_BYTES)
        self.solutions: "Sequence[Solution]" = ()
        self.late = 0  # epochs whose position went without waiting any longer
        self._held_ms = 0

    def options(self) -> "dict[str, Any]":
        """Those that it adds to the engine's."""
        return {"second_antenna": True, "antenna_distance_m": self._settings["antenna_distance_m"]}

    def attach(self, rover: "SteppedRover") -> None:
        """Follow a new engine."""
        assert rover.second
        self.engine, self.applied = rover.second, self.options()
        self.engine.frame_listener = self.receiver.on_frame

    def begin_wait(self, now_ms: int) -> bool:
        """Whether the first receiver's latest chunk has left a solution waiting."""
        self._held_ms = now_ms
        return self.engine.held is not None

    def take(self, now_ms: int, is_behind: bool, has_rested: bool) -> bool:
        """Read a chunk, and return whether there was one. Sets `solutions` to any that need wait no longer.

        A board that is behind keeps the two streams in step, since the engine has room for two epochs only.
        """
        engine, chunk, self.solutions = self.engine, None, ()
        if not (is_behind and engine.is_ahead()):
            chunk = self.inlet.take(now_ms, 1 if has_rested or engine.held else CHUNK_BYTES, MOST_CHUNK_BYTES)
        if chunk:
            before = engine.decoder.epochs
            self.solutions = self._play(steps.SECOND_RECEIVER, chunk)
            self.receiver.heard(engine.decoder.epochs - before, now_ms)
        if engine.held and now_ms - self._held_ms > _LONGEST_WAIT_MS and not self.inlet.waiting:
            self.late += 1
            self.solutions = self._play(steps.SECOND_RECEIVER, b"")
        return bool(chunk)


class _NoLink:
    """Stands in for a link whose UART has gone to the second receiver. It has room for anything, and brings nothing."""

    def __init__(self) -> None:
        self.tx_bytes = self.lasts_ms = 1 << 29

    def any(self) -> int:
        return 0

    def write(self, data: object) -> None:
        pass

    def init(self, baud: int) -> None:
        pass

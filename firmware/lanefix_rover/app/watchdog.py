"""The watchdog. `lanefix build` makes this file the board's boot.py, so it imports nothing of Lanefix.

A hardware watchdog cannot be stopped, yet the REPL and mpremote must be able to have the board for as long as they
like. So a timer feeds it, and boot.py restarts that timer after every soft reset. While the application runs, the
timer feeds only for as long as the main loop keeps calling `expect`.

On the esp32 port no timer runs during a name lookup, so such a board's `watchdog_ms` must outlast one.
"""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_TIMEOUT_MS = 8000  # the rp2 port allows 8388 at most
_PATIENCE_S = 30  # for one pass of the main loop: a name lookup that fails can block for half of this
_STALL_S = 3


class Watchdog:
    """Resets the board when the main loop, or the interpreter itself, has stopped."""

    def __init__(self, timer_id: int, timeout_ms: int = _TIMEOUT_MS) -> None:
        self.on_stall: "Callable[[], None] | None" = None  # called once the main loop has stood still for _STALL_S
        self._feeds_left = -1  # negative for no limit
        self._dog = machine.WDT(timeout=timeout_ms)
        self._timer = machine.Timer(timer_id)
        self._timer.init(mode=machine.Timer.PERIODIC, period=1000, callback=self._tick)

    def expect(self) -> None:
        """Say that the main loop is alive, and must say so again soon."""
        self._feeds_left = _PATIENCE_S
        self._dog.feed()

    def release(self) -> None:
        """Say that the main loop has ended on purpose."""
        self._feeds_left = -1

    def _tick(self, _timer: object) -> None:
        if self._feeds_left:
            self._feeds_left = max(self._feeds_left - 1, -1)
            self._dog.feed()
        if self.on_stall and self._feeds_left == _PATIENCE_S - _STALL_S - 1:  # the first tick may come at once
            self.on_stall()

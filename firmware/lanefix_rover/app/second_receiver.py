"""The second antenna's receiver on a board: its UART and its set-up. Loaded only with one."""

from lanefix_models.compat import const
from lanefix_rover.app.inlet import MOST_CHUNK_BYTES, Inlet
from lanefix_rover.app.receiver import Receiver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.settings import Settings
    from lanefix_rover.app.stepped_rover import SteppedRover

_BUFFER_BYTES = const(4096)  # two epochs of 30 satellites


class SecondReceiver:
    """It has the board's `second` UART, or else `takes_link`."""

    def __init__(self, hardware: "Hardware", settings: "Settings") -> None:
        board, self._settings = hardware.board, settings
        self.takes_link = "second" not in board
        wiring = dict(board.get("second") or board["link"])
        wiring["buffer_bytes"] = max(wiring["buffer_bytes"], _BUFFER_BYTES)
        if self.takes_link:
            hardware.link = _NoLink()  # type: ignore[assignment]
        uart = hardware.open_second(wiring)
        self.receiver, self.inlet = Receiver(uart, settings), Inlet(uart, wiring["buffer_bytes"], MOST_CHUNK_BYTES)
        self.late = 0  # epochs whose position went without waiting any longer

    def options(self) -> "dict[str, Any]":
        """Those that it adds to the engine's."""
        return {"second_antenna": True, "antenna_distance_m": self._settings["antenna_distance_m"]}

    def attach(self, rover: "SteppedRover") -> None:
        """Follow a new engine."""
        assert rover.second
        self.engine, self.applied = rover.second, self.options()
        self.engine.frame_listener = self.receiver.on_frame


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

"""What goes into a recording beside the engine's steps, and how one begins and ends."""

import json
import sys

from lanefix_rover import __version__
from lanefix_rover.app import recording

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.recorder import Recorder
    from lanefix_rover.app.settings import Settings
    from lanefix_rover.solution import Solution


class Journal:
    """One recording. A failure ends it, and is then in `failure`: it never reaches the engine."""

    def __init__(self, hardware: "Hardware", to_host: bool, settings: "Settings") -> None:
        """Raises OSError with the cause and the remedy."""
        self._recorder = _open(hardware, to_host)
        self.name = self._recorder.name
        self.failure = ""
        runtime = getattr(sys.implementation, "_machine", sys.platform)
        header = {"firmware": __version__, "board": hardware.board["name"], "runtime": runtime}
        self._json(recording.HEADER, header)
        self.settings(settings)

    def step(self, kind: int, payload: "Any") -> None:
        """Add one record."""
        if not self.failure:
            try:
                self._recorder.record(kind, payload)
            except OSError as error:
                self.failure = str(error)
            except MemoryError:  # a recording that lacks a step would replay wrongly
                self.failure = "the board ran out of memory"

    def outcome(self, solutions: "Sequence[Solution]", dropped: int) -> None:
        """Add what came of the latest step."""
        for solution in solutions:
            self.step(recording.SOLUTION, recording.pack_solution(solution))
        if dropped:
            self._json(recording.DROPPED, dropped)

    def settings(self, settings: "Settings") -> None:
        """Add the settings, without passwords."""
        self._json(recording.SETTINGS, settings.public())

    def mark(self, point: "dict[str, Any]") -> None:
        """Add a survey point."""
        self._json(recording.MARK, point)

    def note(self, text: str) -> None:
        """Add a remark."""
        self.step(recording.NOTE, text.encode()[-recording.MAX_PAYLOAD_BYTES :])

    def poll(self, now_ms: int, heard_at_ms: int) -> bool:
        """Write what is due, and return whether anything was. `heard_at_ms` is when the host last spoke."""
        try:
            return not self.failure and self._recorder.poll(now_ms, heard_at_ms)
        except OSError as error:
            self.failure = str(error)
            return True

    def close(self) -> None:
        """Finish the recording."""
        self._recorder.close()

    def _json(self, kind: int, value: object) -> None:
        self.step(kind, json.dumps(value).encode())


def _open(hardware: "Hardware", to_host: bool) -> "Recorder":
    if to_host:
        from lanefix_rover.app.host_recorder import HostRecorder

        return HostRecorder(hardware)
    from lanefix_rover.app.card_recorder import CardRecorder

    return CardRecorder(hardware)

"""The parts of the rover on a board, and what the main loop and the console can do to them."""

import gc
import json

from lanefix_rover.app import steps
from lanefix_rover.app.corrections import Corrections
from lanefix_rover.app.errors import describe
from lanefix_rover.app.inlet import MOST_CHUNK_BYTES, Inlet
from lanefix_rover.app.optional import unload
from lanefix_rover.app.output import Output
from lanefix_rover.app.pace import Pace
from lanefix_rover.app.receiver import Receiver
from lanefix_rover.app.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from lanefix_rover.app.antennas import Antennas
    from lanefix_rover.app.base.duty import Duty
    from lanefix_rover.app.base.fixed_survey import FixedSurvey
    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.heap import Heap
    from lanefix_rover.app.journal import Journal
    from lanefix_rover.app.marks import Mark
    from lanefix_rover.app.second_receiver import SecondReceiver
    from lanefix_rover.app.user_code import UserCode
    from lanefix_rover.solution import Solution


class Parts:
    """While `has_engine_failed`, nothing reaches the engine until `new_engine` succeeds. A `base` has no engine.

    `change` changes a setting that does not concern the engine, for a driver.
    """

    def __init__(self, hardware: "Hardware", heap: "Heap", change: "Callable[[str, str], None]") -> None:
        self.hardware, self.heap = hardware, heap
        self.settings = Settings()
        self.player = steps.Player(steps.USUAL_ROWS)
        self.receiver = Receiver(hardware.receiver, self.settings, hardware.board["receiver"].get("connection", "uart"))
        self.inlet = Inlet(hardware.receiver, hardware.board["receiver"]["buffer_bytes"], MOST_CHUNK_BYTES)
        self.pace = Pace(hardware.board["receiver"]["buffer_bytes"])
        self.corrections = Corrections(hardware, lambda data: self.play(steps.CORRECTIONS, data))
        self.output = Output(hardware, self.settings, change)
        self.journal: Journal | None = None
        self.mark: Mark | None = None
        self.base: Duty | None = None
        self.survey: FixedSurvey | None = None
        self.user: UserCode | None = None
        self.listeners: "list[Callable[[Solution], None]]" = []  # each gets every solution, once that has been sent
        self.solution: Solution | None = None
        self.log_status = "off"
        self.has_engine_failed = self.has_new_role = self.has_rested = False
        self.errors = 0
        self.last_error = ""
        self.complaints: list[str] = []
        self.antennas: Antennas | None = None
        self.second: SecondReceiver | None = None

    def play(self, kind: int, payload: "Any") -> "Sequence[Solution]":
        """Do one thing to the engine, and record it."""
        if self.has_engine_failed or self.base:
            return ()
        if self.journal:
            self.journal.step(kind, payload)
        self.has_engine_failed = True  # and so it stays, if the next line raises
        solutions = self.player.play(kind, payload)
        self.has_engine_failed = False
        return solutions

    def step_estimator(self) -> bool:
        """Do one step of the engine's update, and return whether there was one. Only the last is recorded."""
        estimator = self.player.rover.engine.estimator
        if self.has_engine_failed or not estimator.is_updating:
            return False
        try:
            is_over = not estimator.step()
        except Exception:
            self.has_engine_failed = True
            if self.journal:  # a replay leaves out the last step before a failure
                self.journal.step(steps.FINISH_UPDATE, b"")
            raise
        if is_over:
            self.play(steps.FINISH_UPDATE, b"")
        return True

    def new_engine(self, inherit: bool = True) -> None:
        """Replace the engine by one with the present settings. With `inherit`, it keeps ephemerides and base."""
        self.has_engine_failed = True  # until all of this has worked
        self.heap.be_careful()
        options = self.settings.engine_options()
        options.update(self.antennas.options if self.antennas else {})
        options.update(self.second.options() if self.second else {})
        ephemerides, station = self.player.rover.knowledge() if inherit else ([], None)
        if inherit and options["week_hint"] < 0:
            options["week_hint"] = self.player.rover.calendar.week
        payload = json.dumps(options).encode()
        self.has_engine_failed = False
        self.play(steps.NEW_ROVER, payload)
        self.player.rover.on_frame = self.receiver.on_frame
        if self.antennas:
            self.player.rover.tell_base_frames(self.antennas.on_frame)
        if self.second:
            self.second.attach(self.player.rover)
        for step in steps.handover(ephemerides, station):
            self.play(*step)

    def stop_log(self, status: str) -> None:
        """End any recording."""
        journal, self.journal, self.log_status = self.journal, None, status
        if journal:
            journal.close()
        unload("app.journal", "app.recorder", "app.recording")
        unload("app.card_recorder", "app.card", "app.host_recorder", "app.stdout_uart")

    def gga(self) -> bytes:
        """The sentence that tells a caster where the rover is, or nothing while that is unknown."""
        return self.output.gga(self.solution, self.player.rover.calendar.leap_seconds) if self.solution else b""

    def note_error(self, error: Exception) -> None:
        """Count an unexpected exception, and keep its traceback for the console and the recording."""
        gc.collect()
        self.errors += 1
        try:
            self.last_error = describe(error)
            if self.journal:
                self.journal.note(self.last_error)
        except MemoryError:
            self.last_error = "MemoryError, with no room for its traceback"

    def close(self) -> None:
        """Leave the board to the REPL."""
        self.stop_log("off")
        if self.user:
            self.user.fall_silent()
        for part in (self.corrections.caster, self.output.server, self.base):
            if part:
                part.close()
        self.hardware.show(False)

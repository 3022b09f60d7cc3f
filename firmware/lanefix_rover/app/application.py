"""The main loop: corrections and receiver bytes in, NMEA out, with the console and a recording beside them."""

import gc
import io
import json
import sys

from lanefix_rover.app import steps
from lanefix_rover.app.corrections import Corrections
from lanefix_rover.app.heap import Compactly, collect
from lanefix_rover.app.inlet import Inlet
from lanefix_rover.app.optional import unload
from lanefix_rover.app.output import Output
from lanefix_rover.app.pace import Pace
from lanefix_rover.app.receiver import Receiver
from lanefix_rover.app.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.journal import Journal
    from lanefix_rover.app.marks import Mark
    from lanefix_rover.app.terminal import Terminal
    from lanefix_rover.solution import Solution

_RELAPSE_MS = 10_000  # an engine that fails again this soon may be failing on what it was handed
_GROWING_EPOCHS = 3  # with corrections, in which a new engine makes the rest of its lasting buffers
_TIDY_MS = 100  # the least time between two collections while idle


class Application:
    """The rover on a board. Call `step` for ever."""

    def __init__(self, hardware: "Hardware") -> None:
        self.hardware = hardware
        self.settings = Settings()
        self.player = steps.Player()
        self.pace = Pace()
        self.receiver = Receiver(hardware.receiver, self.settings)
        self.inlet = Inlet(hardware.receiver, hardware.board["receiver"]["buffer_bytes"])
        self.corrections = Corrections(hardware, lambda data: self.play(steps.CORRECTIONS, data))
        self.output = Output(hardware, self.settings)
        self.terminal: Terminal | None = None
        self.journal: Journal | None = None
        self.mark: Mark | None = None
        self.solution: Solution | None = None
        self.log_status = "off"
        self.errors = 0
        self.last_error = ""
        self.complaints = _load_settings(hardware.board["folder"], self.settings)
        self._engine_failed_ms = -_RELAPSE_MS
        self._has_engine_failed = self._has_garbage = False
        self._collected_ms = self._growing_epochs = 0
        self.new_engine()  # first, while the heap is in one piece
        for part in (Application._start_output, Application._start_caster, Application._start_log):
            self._guard(part, 0)

    def step(self) -> None:
        """One pass of the main loop. Only KeyboardInterrupt, or the failure to make a new engine, gets out."""
        began_ms = self.hardware.now_ms()
        # Each part is guarded alone, so that one which keeps failing cannot starve the others.
        worked = self._guard(Application._take_corrections, began_ms)
        self._has_garbage |= worked
        worked |= self._guard(Application._take_receiver, began_ms)  # this one collects after itself
        if self._guard(Application._attend, began_ms):
            worked = self._has_garbage = True
        if self._has_engine_failed:
            self._replace_failed_engine(began_ms)
        if self._has_garbage and not (worked or self.inlet.waiting) and began_ms - self._collected_ms >= _TIDY_MS:
            self._collect()
        now_ms = self.hardware.now_ms()
        self.pace.spend(now_ms - began_ms, now_ms)
        if not worked:
            self.hardware.rest()

    def play(self, kind: int, payload: "Any") -> "list[Solution]":
        """Do one thing to the engine, and record it."""
        if self._has_engine_failed:
            return []
        if self.journal:
            self.journal.step(kind, payload)
        self._has_engine_failed = True  # and so it stays, if the next line raises
        solutions = self.player.play(kind, payload)
        self._has_engine_failed = False
        return solutions

    def new_engine(self, inherit: bool = True) -> None:
        """Replace the engine by one with the present settings. With `inherit`, it keeps ephemerides and base."""
        options = self.settings.engine_options()
        handover = []
        if inherit and hasattr(self.player, "rover"):
            gc.collect()
            handover = self.player.handover()
            if options["week_hint"] < 0:
                options["week_hint"] = self.player.rover.calendar.week
        self._has_engine_failed, self._growing_epochs = False, _GROWING_EPOCHS
        with Compactly():
            self.play(steps.NEW_ROVER, json.dumps(options).encode())
        while handover:
            self.play(*handover.pop(0))
        self.player.rover.on_frame = self.receiver.on_frame
        self._collect()

    def start_log(self, to_host: bool) -> None:
        """Begin a recording, with a new engine so that a replay starts from the same state. Raises OSError."""
        self.stop_log("off")
        from lanefix_rover.app.journal import Journal

        try:
            self.journal = Journal(self.hardware, to_host, self.settings)
        except OSError as error:
            self.stop_log("stopped: %s" % error)
            raise
        self.log_status = "recording to " + self.journal.name
        self.new_engine()

    def stop_log(self, status: str) -> None:
        """End any recording."""
        journal, self.journal, self.log_status = self.journal, None, status
        if journal:
            journal.close()
        unload("app.journal", "app.recorder", "app.recording", "app.card", "app.stdout_uart")

    def gga(self) -> bytes:
        """The sentence that tells a caster where the rover is, or nothing while that is unknown."""
        return self.output.gga(self.solution, self.player.rover.calendar.leap_seconds) if self.solution else b""

    def close(self) -> None:
        """Leave the board to the REPL."""
        self.stop_log("off")
        if self.corrections.caster:
            self.corrections.caster.close()
        self.hardware.show(False)

    def _take_corrections(self, now_ms: int) -> bool:
        return self.corrections.poll(now_ms)

    def _take_receiver(self, now_ms: int) -> bool:
        self.receiver.poll(now_ms)
        chunk = self.inlet.take(now_ms)
        if not chunk:
            return False
        dropped = -self.player.rover.dropped
        is_behind = self.pace.is_behind(self.inlet.waiting)
        solutions = self.play(steps.RECEIVER_UNSOLVED if is_behind else steps.RECEIVER, chunk)
        dropped += self.player.rover.dropped
        self.pace.count(len(chunk), len(solutions), dropped)
        self.receiver.heard(len(solutions) + dropped, now_ms)
        try:
            for solution in solutions:
                self._publish(solution)
        finally:
            if self.journal:  # after the NMEA, which must not wait for a card
                self.journal.outcome(solutions, dropped)
        if solutions:
            self._growing_epochs -= self._is_engine_growing()
            self._collect()
        return True

    def _publish(self, solution: "Solution") -> None:
        leap_s = self.player.rover.calendar.leap_seconds
        is_new_second = not self.solution or self.solution.tow_ms // 1000 != solution.tow_ms // 1000
        self.solution = solution = self.output.send(solution, leap_s, self.receiver.separation_01mm)
        self.pace.delivered(self.hardware.now_ms() - self.inlet.arrived_ms)
        if self.corrections.caster and is_new_second:
            self.corrections.caster.locate(solution, self.gga())
        if self.mark and self.mark.take(solution, self):
            self.mark = None
            unload("app.marks")

    def _attend(self, now_ms: int) -> bool:
        """The LED, a mark, the recording and the console."""
        self.output.blink(now_ms)
        if self.mark and (trouble := self.receiver.trouble(now_ms)):
            self.mark.give_up(trouble, self)
            self.mark = None
        journal = self.journal
        if journal:
            journal.poll(now_ms, self.terminal.heard_ms if self.terminal else 0)
            if journal.failure:
                self.stop_log("stopped: " + journal.failure)
                self.hardware.say("log " + self.log_status)
        if not self.terminal:
            if not self.hardware.has_key():
                return False
            from lanefix_rover.app.terminal import Terminal

            self.terminal = Terminal(self)
        return self.terminal.poll(now_ms)

    def _start_output(self, now_ms: int) -> None:
        self.output.apply_settings()

    def _start_caster(self, now_ms: int) -> None:
        self.corrections.use_caster(self.settings)

    def _start_log(self, now_ms: int) -> None:
        if self.settings["log_at_boot"] == "on":
            try:
                self.start_log(False)
            except OSError:
                self.hardware.say("log " + self.log_status)

    def _guard(self, part: "Any", now_ms: int) -> bool:
        try:
            return bool(part(self, now_ms))
        except Exception as error:
            gc.collect()
            self.errors += 1
            self.last_error = _describe(error)
            if self.journal:
                self.journal.note(self.last_error)
            return True

    def _replace_failed_engine(self, now_ms: int) -> None:
        inherit, self._engine_failed_ms = now_ms - self._engine_failed_ms >= _RELAPSE_MS, now_ms
        try:
            self.new_engine(inherit)
        except Exception:  # it is too broken to hand anything over, or there is no room to
            self.new_engine(False)

    def _is_engine_growing(self) -> bool:
        return self._growing_epochs > 0 and self.corrections.bytes > 0

    def _collect(self) -> None:
        """Give the next epoch all the room that there is."""
        collect(self._is_engine_growing())
        self._has_garbage, self._collected_ms = False, self.hardware.now_ms()


def _load_settings(folder: str, settings: Settings) -> list[str]:
    from lanefix_rover.app.settings_file import load

    complaints = load(folder, settings)
    unload("app.settings_file")
    return complaints


def _describe(error: Exception) -> str:
    if not hasattr(sys, "print_exception"):  # CPython
        return "%s: %s" % (type(error).__name__, error)
    text = io.StringIO()
    sys.print_exception(error, text)
    return text.getvalue().strip()

"""The parts of the rover on a board, and what the main loop and the console can do to them."""

import gc
import json

from lanefix_rover.app import steps
from lanefix_rover.app.corrections import Corrections
from lanefix_rover.app.errors import describe
from lanefix_rover.app.inlet import MOST_CHUNK_BYTES, Inlet
from lanefix_rover.app.optional import has_file, unload
from lanefix_rover.app.output import Output
from lanefix_rover.app.pace import Pace
from lanefix_rover.app.receiver import Receiver
from lanefix_rover.app.settings import ANTENNAS_NAME, USER_NAME, Settings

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
    from lanefix_rover.app.user_code import UserCode
    from lanefix_rover.solution import Solution


class Parts:
    """While `has_engine_failed`, nothing reaches the engine until `new_engine` succeeds. A `base` has no engine."""

    def __init__(self, hardware: "Hardware", heap: "Heap") -> None:
        self.hardware, self.heap = hardware, heap
        self.settings = Settings()
        self.player = steps.Player(steps.USUAL_ROWS)
        self.receiver = Receiver(hardware.receiver, self.settings, hardware.board["receiver"].get("connection", "uart"))
        self.inlet = Inlet(hardware.receiver, hardware.board["receiver"]["buffer_bytes"], MOST_CHUNK_BYTES)
        self.pace = Pace(hardware.board["receiver"]["buffer_bytes"])
        self.corrections = Corrections(hardware, lambda data: self.play(steps.CORRECTIONS, data))
        self.output = Output(hardware, self.settings, self._change)
        self.journal: Journal | None = None
        self.mark: Mark | None = None
        self.base: Duty | None = None
        self.survey: FixedSurvey | None = None
        self.user: UserCode | None = None
        self.listeners: "list[Callable[[Solution], None]]" = []  # each gets every solution, once that has been sent
        self.solution: Solution | None = None
        self.log_status = "off"
        self.has_engine_failed = self.has_new_role = False
        self.errors = 0
        self.last_error = ""
        self.complaints = _load_settings(hardware.board["folder"], self.settings)
        self.antennas: Antennas | None = None

    def start_engine(self) -> None:
        """Load the rover's code, and make its first engine."""
        steps.load_rover()
        if has_file(path := self.hardware.board["folder"] + ANTENNAS_NAME):
            from lanefix_rover.app.antennas import Antennas

            self.antennas = Antennas(path, self.settings)
        self.new_engine(False)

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
        ephemerides, station = self.player.rover.knowledge() if inherit else ([], None)
        if inherit and options["week_hint"] < 0:
            options["week_hint"] = self.player.rover.calendar.week
        payload = json.dumps(options).encode()
        self.has_engine_failed = False
        self.play(steps.NEW_ROVER, payload)
        self.player.rover.on_frame = self.receiver.on_frame
        if self.antennas:
            self.player.rover.tell_base_frames(self.antennas.on_frame)
        for step in steps.handover(ephemerides, station):
            self.play(*step)

    def apply(self, name: str, old_options: object) -> None:
        """Put a changed setting into effect, or all of them when `name` is empty."""
        if self.journal:
            self.journal.settings(self.settings)
        if self.base:
            self.base.apply(name)
        elif self.settings.engine_options() != old_options:
            self.new_engine()
        self.has_new_role = not self.base and (self.settings["role"] == "base" or bool(self.survey))
        if name in ("", "rate_hz", "receiver", "forward_corrections"):
            self.receiver.set_up_again()
            self.start_forwarder()
        if name == "nmea_port" or name.partition("_")[0] in ("", "wifi", "caster"):
            self.start_network(name.partition("_")[0])
        self.output.apply_settings()

    def start_network(self, changed: str) -> None:
        """Use Wi-Fi as the settings say. Those that begin with `changed` are new, or all of them if that is empty."""
        if self.hardware.board["wifi"]:
            from lanefix_rover.app.networking import restart

            restart(self.corrections, self.output, self.settings, self.hardware.board, changed, bool(self.base))
            unload("app.networking")

    def start_forwarder(self) -> None:
        """Pass corrections to the receiver if the settings say so."""
        self.corrections.forwarder = None
        if self.settings["forward_corrections"] == "on":
            from lanefix_rover.app.forwarder import Forwarder

            self.corrections.forwarder = Forwarder(self.receiver)
        unload("app.forwarder")

    def start_user_code(self) -> None:
        """Take on the user's module, if the board has one."""
        if has_file(self.hardware.board["folder"] + USER_NAME):
            from lanefix_rover.app.user_code import UserCode

            self.user = UserCode(self.hardware, self.settings)
            self.listeners.append(self.user.take)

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
        if self.base:
            self.base.begin_recording()
        else:
            self.new_engine()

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

    def _change(self, name: str, text: str) -> None:
        """Change a setting that does not concern the engine, for a driver."""
        self.settings.set(name, text)
        self.apply(name, self.settings.engine_options())
        unload("app.setting_rules")


def _load_settings(folder: str, settings: Settings) -> list[str]:
    from lanefix_rover.app.settings_file import load

    complaints = load(folder, settings)
    unload("app.settings_file")
    return complaints

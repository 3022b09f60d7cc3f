"""The user's own module, from `lanefix flash --user`: see docs/guides/own-code.md. Loaded only if there is one."""

import os

from lanefix_models.compat import const
from lanefix_rover.app.errors import describe
from lanefix_rover.app.heap import Compactly
from lanefix_rover.app.settings import USER_NAME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.settings import Settings
    from lanefix_rover.solution import Solution

_WINDOW_MS = const(3000)  # as for the load
_LATE_MS = const(300)  # with two epochs' time, after which solutions count as having stopped
_SLOW_PERCENT = const(20)  # of an epoch's time; the rover itself takes half at 10 Hz
_MOST_LINES = const(200)  # of a command's answer
_HUNG = ".hung"  # ends the name of a file that tells the next start to leave the module out


class UserCode:
    """Nothing that the module raises gets out, not even SystemExit. It is run at the first `poll`."""

    def __init__(self, hardware: "Hardware", settings: "Settings") -> None:
        self.commands: "list[tuple[str, str, Callable[[str], Any]]]" = []
        self.errors = 0
        self._hardware, self._settings = hardware, settings
        self._path = hardware.board["folder"] + USER_NAME
        self._names: "dict[str, Any] | None" = None
        self._trouble = self._last_error = ""
        self._is_running = False
        self._solved_ms = -1  # while there are solutions
        self._window_ms = self._worst_ms = self._longest_ms = 0

    def take(self, solution: "Solution") -> None:
        """Give the module a solution."""
        began_ms = self._hardware.now_ms()
        self._call_hook("on_solution", solution)
        self._solved_ms = self._hardware.now_ms()
        self._worst_ms = max(self._worst_ms, self._solved_ms - began_ms)

    def poll(self, now_ms: int) -> None:
        """Do what is due."""
        if self._names is None:
            self._names = {}
            self._load()
        if now_ms >= self._window_ms:
            self._window_ms, self._longest_ms, self._worst_ms = now_ms + _WINDOW_MS, self._worst_ms, 0
        if now_ms - self._solved_ms > _LATE_MS + 2000 // self._settings["rate_hz"]:
            self.fall_silent()

    def fall_silent(self) -> None:
        """Tell the module, once, that solutions have stopped."""
        if self._solved_ms >= 0:
            self._solved_ms = -1
            self._call_hook("on_silence")

    def run(self, command: "Callable[[str], Any]", rest: str) -> "Iterable[str]":
        """The answer of one of `commands`. Its ValueError is a refusal, and any other exception an error."""
        lines: list[str] = []
        self._is_running = True
        try:
            answer = command(rest)
            for line in (answer,) if isinstance(answer, str) else answer or ():
                lines += str(line).splitlines()
                if len(lines) > _MOST_LINES:
                    raise ValueError("an answer can have %d lines at most" % _MOST_LINES)
        except ValueError as error:
            raise ValueError(" ".join(str(error).split()) or "the command refused")
        except BaseException as error:
            self._note(error)
            raise ValueError("your command raised %s; `why` shows more" % type(error).__name__)
        finally:
            self._is_running = False
        return lines

    def on_stall(self) -> None:
        """The main loop has stood still for some seconds. If the module holds it, start the board again without it."""
        if self._is_running:
            open(self._path + _HUNG, "w").close()
            self._hardware.reset()

    def status(self) -> str:
        """The line in `status`."""
        return self._trouble or "%d ms a solution, %d errors" % (max(self._longest_ms, self._worst_ms), self.errors)

    def why(self) -> "Iterator[str]":
        """The lines in `why`."""
        longest_ms = max(self._longest_ms, self._worst_ms)
        if self._trouble:
            yield "Your code is " + self._trouble
        elif longest_ms * self._settings["rate_hz"] > 10 * _SLOW_PERCENT:
            yield "Your code takes up to %d ms a solution, which can delay the next; do less there." % longest_ms
        if self.errors:
            yield "The latest of %d errors in your code:" % self.errors
            yield from self._last_error.split("\n")

    def _load(self) -> None:
        try:
            os.remove(self._path + _HUNG)
            self._trouble = "not running: it hung, so the board restarted without it; `reset board` tries it again"
            return
        except OSError:
            pass
        with Compactly():
            if not self._call(self._run_file):
                self._trouble = "not running: it failed to start; mend it, and run lanefix flash --user again"

    def _run_file(self) -> None:
        names: "dict[str, Any]" = {"__name__": USER_NAME[:-3]}
        with open(self._path, "rb") as file:
            code = compile(file.read(), USER_NAME, "exec")
        exec(code, names)
        if not ("on_solution" in names or "COMMANDS" in names):
            raise ValueError("%s has neither on_solution nor COMMANDS" % USER_NAME)
        self.commands = [(usage + "", summary + "", command) for usage, summary, command in names.get("COMMANDS", ())]
        self._names = names

    def _call_hook(self, name: str, *arguments: object) -> None:
        if self._names and name in self._names:
            self._call(self._names[name], *arguments)

    def _call(self, function: "Callable[..., object]", *arguments: object) -> bool:
        self._is_running = True
        try:
            function(*arguments)
        except BaseException as error:
            self._note(error)
            return False
        finally:
            self._is_running = False
        return True

    def _note(self, error: BaseException) -> None:
        self.errors += 1
        self._last_error = describe(error)

"""A solution file that grows as the solutions come, so that whatever ends the run leaves what was solved."""

import threading
from pathlib import Path
from queue import SimpleQueue
from typing import IO

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.solutions import solution_text
from lanefix_rover.solution import Solution


class TrackFile:
    """The formats' writers pull their solutions, so each runs in a thread. The file must be new."""

    def __init__(self, path: StrPath) -> None:
        self._path = Path(path)
        self._queue: SimpleQueue[Solution | None] = SimpleQueue()
        self._failure = ""
        try:
            file = self._path.open("x", encoding="utf-8", newline="")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error
        self._thread = threading.Thread(target=self._write, args=(file,), daemon=True)
        self._thread.start()

    def add(self, solution: Solution) -> None:
        """Take the next solution."""
        self._queue.put(solution)

    def check(self) -> None:
        """Raise InputError, once, if the writing has failed."""
        failure, self._failure = self._failure, ""
        if failure:
            raise InputError(f"{self._path}: {failure}")

    def close(self) -> None:
        """Finish the file. Raises InputError as `check` does."""
        self._queue.put(None)
        self._thread.join()
        self.check()

    def _write(self, file: IO[str]) -> None:
        try:
            with file:
                for piece in solution_text(iter(self._queue.get, None), self._path.suffix.lower(), self._path.stem):
                    file.write(piece)
                    file.flush()
        except OSError as error:
            self._failure = f"cannot be written: {error.strerror}"
        except InputError:
            self._failure = "the data did not tell the week, so the solutions could not be dated; set date"

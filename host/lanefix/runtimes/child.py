"""MicroPython in a child process, which waits on a pipe and so costs nothing while idle.

A request is a header (lengths of a function's name and of its payload), the name and the payload. A reply is a header
(1 for a traceback, else 0; a length) and that many bytes. What MicroPython prints goes to a file.
"""

import contextlib
import struct
import subprocess
import tempfile
import textwrap
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path

from lanefix.errors import MicroPythonError
from lanefix.runtimes.session import MicroPython

_HEADER = struct.Struct("<II")


class ChildMicroPython(MicroPython):
    """A subclass fills `folder`, calls `launch`, and says how a file gets across."""

    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="lanefix-")
        self.folder = Path(self._scratch.name)
        self.printed_path = self.folder / "console.out"
        self.printed_path.touch()
        self._printed_bytes = 0

    def launch(self, command: Sequence[str], environment: Mapping[str, str] | None = None) -> None:
        """Start the process in `folder`. Ctrl-C does not reach it: it ends when its pipe closes."""
        with self.printed_path.open("ab") as printed:
            self._process = subprocess.Popen(
                command,
                cwd=self.folder,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=printed,
                start_new_session=True,
            )

    def run(self, source: str) -> str:
        self._take_printed()
        self.call("_run", textwrap.dedent(source).encode())
        return self._take_printed()

    def call(self, function: str, payload: bytes = b"") -> bytes:
        watchdog = threading.Timer(self.timeout_s, self._process.kill)
        watchdog.start()
        try:
            failed, reply = self._exchange(function.encode(), payload)
        except (OSError, struct.error):
            cause = f"gave no answer in {self.timeout_s:g} s" if watchdog.finished.is_set() else "stopped"
            raise MicroPythonError(f"{self._take_printed()}\nMicroPython {cause}".strip()) from None
        finally:
            watchdog.cancel()
        if failed:
            raise MicroPythonError(self._take_printed() + reply.decode(errors="replace").strip())
        return reply

    def close(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError):  # a request may be left in the pipe
            self._process.__exit__(None, None, None)
        self._process.wait()
        self._scratch.cleanup()

    def _exchange(self, name: bytes, payload: bytes) -> tuple[int, bytes]:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        requests.write(_HEADER.pack(len(name), len(payload)) + name + payload)
        requests.flush()
        failed, size = _HEADER.unpack(replies.read(_HEADER.size))
        return failed, replies.read(size)

    def _take_printed(self) -> str:
        with self.printed_path.open("rb") as printed:
            printed.seek(self._printed_bytes)
            text = printed.read()
        self._printed_bytes += len(text)
        return text.decode(errors="replace").replace("\r\n", "\n")

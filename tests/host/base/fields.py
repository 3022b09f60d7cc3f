"""A simulated receiver on TCP, and casters that take a base's stream, all on 127.0.0.1."""

import base64
import contextlib
import os
import socket
import subprocess
import tempfile
import threading
import time

from tests.firmware.app.casters import running, serving
from tests.firmware.app.rig import simulated

SIMULATION, _BURSTS = simulated(duration_s=900, satellites=14, rover_format="rtcm3")
TRUE_M = tuple(SIMULATION.rover.position_m[0])


def until(base, condition, within_s=120):
    """Run a base until something holds."""
    deadline_s = time.monotonic() + within_s
    while not condition():
        assert time.monotonic() < deadline_s, (base.status(), base.command("why"))
        base.wait(0.1)


class Receiver(contextlib.ExitStack):
    """Sends four epochs a second to whoever calls. While it is not `on`, it hangs up."""

    def __init__(self):
        super().__init__()
        self.on = threading.Event()
        self.on.set()
        self._epochs = (burst.data for burst in _BURSTS if burst.from_receiver)
        self.url = f"tcp://127.0.0.1:{self.enter_context(serving(self._talk))}"
        self.callback(self.on.clear)

    def _talk(self, connection):
        while self.on.is_set() and (data := next(self._epochs, None)):
            connection.sendall(data)
            time.sleep(0.25)


@contextlib.contextmanager
def scripted_caster(port, received):
    """Takes NTRIP 2 from me:secret for the mount point ROOF, and adds its stream to `received`."""
    connections = []

    def take(connection):
        with contextlib.suppress(OSError, ValueError), connection, connection.makefile("rb") as lines:
            head = b"".join(iter(lambda: lines.readline().strip(), b""))
            if not head.startswith(b"POST /ROOF ") or base64.b64encode(b"me:secret") not in head:
                connection.sendall(b"HTTP/1.1 401 Unauthorized\r\n\r\n")
                return
            connection.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            while size := int(lines.readline(), 16):
                received.extend(lines.read(size + 2)[:-2])

    def accept():
        with contextlib.suppress(OSError):
            while True:
                connections.append(listener.accept()[0])
                threading.Thread(target=take, args=[connections[-1]], daemon=True).start()

    with socket.create_server(("127.0.0.1", port)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield
        finally:
            for one in (listener, *connections):
                with contextlib.suppress(OSError):
                    one.shutdown(socket.SHUT_RDWR)


@contextlib.contextmanager
def rtklib_caster(port, received):
    """The same by RTKLIB's str2str, which knows NTRIP 1 alone, and takes a base only up to release 2.4.3 b33."""

    def read():
        with contextlib.suppress(ValueError):
            while data := process.stdout.read1():
                received.extend(data)

    command = [os.environ["LANEFIX_STR2STR"], "-in", f"ntripc_s://:secret@:{port}/ROOF", "-s", 0]
    with tempfile.NamedTemporaryFile(buffering=0) as table:
        table.write(b"STR;ROOF;Roof;RTCM 3\r\n")
        with running([*command, "-ft", table.name], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            threading.Thread(target=read, daemon=True).start()
            yield

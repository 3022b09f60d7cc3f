"""Casters on 127.0.0.1, and the board's NTRIP client in Unix MicroPython."""

import json
import os
import queue
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import lanefix_models
import lanefix_rover

TOOLS = Path(sys.executable).parent
PATIENCE_S = 60
# Message 1005, as printed in the RTCM 10403 standard.
FRAME = bytes.fromhex("d300133ed7d30202980edeef34b4bd62ac0941986f33360b98")
GGA = b"$GNGGA,120000.00,4652.800,N,00727.900,E,1,12,0.9,900.0,M,49.0,M,,*79\r\n"

_CLIENT = """
import json, os, time
from lanefix_rover.app.ntrip import NtripClient
from lanefix_rover.app.settings import Settings
from lanefix_rover.app.sockets import Connection

values, folder, gga = json.loads(os.getenv("CASTER"))
settings = Settings()
for name, text in values.items():
    settings.set("caster_" + name, str(text))
client = NtripClient(settings, lambda settings: Connection(settings, folder))
client.gga = gga.encode()
status, now_ms = "", 0
while True:
    data = client.poll(now_ms)
    if data or client.status != status:
        status = client.status
        print(json.dumps([status, data.hex()]))
    if not data:
        time.sleep_ms(10)
        now_ms += 10 if client._stream else 200  # the waits between attempts pass quickly
"""


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def reserved_port():
    """A port that is ours, and that refuses callers until one of our servers listens on it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


class UnixClient(ExitStack):
    def __init__(self, port, folder="", **values):
        super().__init__()
        self.received = b""
        self.statuses = []
        self._lines = queue.Queue()
        values = {"host": "127.0.0.1", "port": port, "mount": "BASE"} | values
        path = ":".join(str(Path(package.__path__[0]).parent) for package in (lanefix_rover, lanefix_models))
        variables = os.environ | {"MICROPYPATH": path, "CASTER": json.dumps([values, f"{folder}/", GGA.decode()])}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "env": variables}
        process = self.enter_context(running([TOOLS / "micropython", "-c", _CLIENT], **options))
        threading.Thread(target=self._read, args=[process.stdout], daemon=True).start()

    def _read(self, lines):
        with suppress(ValueError):  # closed under us
            for line in lines:
                self._lines.put(line)

    def until(self, condition):
        for _ in range(2000):
            if condition():
                return
            line = self._lines.get(timeout=PATIENCE_S)
            assert line.startswith(b"["), line + b"".join(self._lines.queue)
            status, data = json.loads(line)
            self.statuses.append(status)
            self.received += bytes.fromhex(data)
        raise AssertionError(self.statuses[-3:])

    def until_status(self, words):
        self.statuses.clear()
        self.until(lambda: self.statuses and words in self.statuses[-1])


@contextmanager
def serving(talk):
    """A server that calls `talk(connection)` for each caller. Gives its port."""

    def answer(connection):
        with connection, suppress(OSError):
            talk(connection)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=answer, args=[listener.accept()[0]], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield listener.getsockname()[1]
        finally:
            listener.shutdown(socket.SHUT_RDWR)


@contextmanager
def gnssserver(port, version):
    """pygnssutils' caster on `port`, with a base that sends FRAME ten times a second."""
    stopped = threading.Event()

    def base(connection):
        while not stopped.wait(0.1):
            connection.sendall(FRAME)

    with serving(base) as source:
        command = [TOOLS / "gnssserver", "-S", f"127.0.0.1:{source}", "-H", "127.0.0.1", "-O", port, "-N", 1]
        command += ["--ntripversion", f"{version}.0", "--ntripuser", "rover", "--ntrippassword", "s3cret"]
        try:
            with running(command, stderr=subprocess.DEVNULL):
                yield
        finally:
            stopped.set()


def make_certificates(folder, name="localhost"):
    """A root, and the PEM file with which a server called `name` proves itself."""
    root, key, server = (folder / part for part in ("root.pem", "root.key", "server.pem"))
    common = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "2"]
    leaf = ["-addext", f"subjectAltName=DNS:{name}", "-addext", "basicConstraints=CA:FALSE", "-CA", root, "-CAkey", key]
    for options in (
        ["-subj", "/CN=Test root", "-addext", "keyUsage=keyCertSign", "-keyout", key, "-out", root],
        ["-subj", f"/CN={name}", *leaf, "-keyout", server, "-out", server],
    ):
        subprocess.run(common + options, check=True, capture_output=True)
    return root, server

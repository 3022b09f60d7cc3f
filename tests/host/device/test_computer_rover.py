"""`lanefix rover`: the application on this computer, with a receiver that a test plays."""

import contextlib
import csv
import math
import os
import socket
import subprocess
import threading
import time
import tty
from types import SimpleNamespace

import numpy as np
import pytest
from benchmarks.sets import inputs_of_set
from pyubx2 import UBX_CONFIG_DATABASE
from tests.firmware.app.casters import TOOLS, running, serving
from tests.firmware.app.rig import simulated
from tests.host.device.boards import wait_for

from lanefix.compare import compare, summary_json
from lanefix.device import ComputerRover
from lanefix.device.computer import receiver_port
from lanefix.device.emulator import traffic
from lanefix.device.emulator.caster import Caster
from lanefix.device.emulator.receiver import EmulatedReceiver
from lanefix.formats.recording import read_recording
from lanefix.replay import Inputs, load, replay
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.solution import FIXED


class Field(contextlib.ExitStack):
    """Plays bursts at `speed`: the receiver's to the pseudo-terminal `port`, and the base's to a caster on loopback."""

    def __init__(self, bursts, port, speed):
        super().__init__()
        self.port, self.cable, self.played_ms = port, None, 0
        self.caster, self._lock, self._stop = self.enter_context(Caster(0)), threading.Lock(), threading.Event()
        self.plug_in()
        self.callback(self.pull)
        self._thread = threading.Thread(target=self._play, args=(bursts, speed))

    def start(self):
        self._thread.start()
        self.callback(self._thread.join)
        self.callback(self._stop.set)

    def plug_in(self):
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self.port.symlink_to(os.ttyname(theirs))
        self.cable = ours, theirs

    def pull(self):
        with self._lock:
            cable, self.cable = self.cable, None
            self.port.unlink(missing_ok=True)
            for end in cable or ():
                os.close(end)

    def _play(self, bursts, speed):
        for _ in range(10):  # the rover calls the caster
            self._stop.wait(0.1)
            self.caster.send(b"")
        for burst in bursts:
            if self._stop.wait(max(burst.time_ms - self.played_ms, 0) / 1000 / speed):
                return
            self.played_ms, data = burst.time_ms, burst.data
            if not burst.from_receiver:
                self.caster.send(data)
            while burst.from_receiver and data and self.cable and not self._stop.is_set():
                with self._lock, contextlib.suppress(BlockingIOError):
                    data = data[os.write(self.cable[0], data) :] if self.cable else b""
                time.sleep(0.001)


def wait_for_line(process, words):
    deadline_s = time.monotonic() + 120
    while words not in (line := process.stdout.readline().decode()):
        assert line
        assert time.monotonic() < deadline_s, line
    return line


def assert_fixes_through_a_pulled_cable(bursts, tmp_path, speed):
    """Returns the solution file and the recording."""
    pos, recording = tmp_path / "walk.csv", tmp_path / "walk.lfx"
    with Field(bursts, tmp_path / "ttyF9P", speed) as field:
        command = [TOOLS / "lanefix", "rover", field.port, "--ntrip", field.caster.url, "--serve", 0]
        command += ["-o", pos, "-o", recording, "--folder", tmp_path / "kept"]
        with running(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as rover:
            served = int(wait_for_line(rover, "serving NMEA and UBX on 127.0.0.1").split()[-1])
            field.start()
            wait_for_line(rover, "fix fixed")
            field.pull()
            wait_for_line(rover, "the receiver has gone")
            time.sleep(1)
            field.plug_in()
            wait_for_line(rover, "the receiver is back")
            with socket.create_connection(("127.0.0.1", served), 120) as client:
                assert any(line.startswith("$GNGGA") and line.split(",")[6] == "4" for line in client.makefile())
            time.sleep(1)
            assert pos.read_text().count(",fixed,") > 1  # the file grows as it runs
            rover.terminate()
            assert rover.wait(60) == 0, rover.stdout.read()
    rows = list(csv.DictReader(pos.read_text().splitlines()))
    gap = int(np.argmax(np.diff([float(row["tow_s"]) for row in rows]))) + 1
    assert all("fixed" in [row["quality"] for row in part] for part in (rows[:gap], rows[gap:]))
    own = list(read_recording(recording).solutions())
    assert len(rows) - 2 <= len(own) <= len(rows)
    replayed = [result.solution for result in replay(Inputs([recording]))]
    assert list(map(pack_solution, replayed[: len(own)])) == list(map(pack_solution, own))
    return pos, recording


def test_it_fixes_on_a_simulated_drive_and_survives_a_pulled_cable(tmp_path):
    simulation, bursts = simulated(duration_s=400, motion="circuit")
    recording = assert_fixes_through_a_pulled_cable(bursts, tmp_path, 6)[1]
    fixes = [one for one in read_recording(recording).solutions() if one.quality == FIXED]
    assert max(math.hypot(*simulation.error_enu_m(one)) for one in fixes) < 0.1


def test_it_fixes_on_a_real_walk_and_survives_a_pulled_cable(data, tmp_path):
    pos = assert_fixes_through_a_pulled_cable(traffic.filed(load(inputs_of_set("f9p-walk"))), tmp_path, 8)[0]
    found = summary_json(compare(pos, data / "f9p-walk/truth.pos"))
    assert found["fixed_by"]["both"] >= 10
    assert found["fixed_apart"] == 0


@pytest.mark.parametrize("connection", ["tcp", "usb"])
def test_a_u_blox_is_set_up_for_the_port_that_it_is_on_and_keeps_its_baud_rate(tmp_path, monkeypatch, connection):
    receiver = EmulatedReceiver(True)
    receiver.configuration[0x10740002] = False

    def talk(read, write):
        with contextlib.suppress(OSError):
            while data := read():
                receiver.hear(data, receiver.baud)
                write(receiver.send(round(1000 * time.monotonic()) + 10**6, receiver.baud))
                time.sleep(0.02)

    with contextlib.ExitStack() as stack:
        if connection == "tcp":
            name = f"tcp://127.0.0.1:{stack.enter_context(serving(lambda one: talk(lambda: one.recv(999), one.send)))}"
        else:
            ours, theirs = (stack.enter_context(open(end, "r+b", 0)) for end in os.openpty())
            name = os.ttyname(theirs.fileno())
            ports = [SimpleNamespace(vid=0x1546, device=name)]
            monkeypatch.setattr(receiver_port.list_ports, "comports", lambda: ports)
            threading.Thread(target=talk, args=(lambda: os.read(ours.fileno(), 999), ours.write), daemon=True).start()
        with ComputerRover(name, folder=tmp_path) as rover:
            wait_for(rover, "receiver", f"u-blox, set up on {connection.upper()}")
            assert "--ntrip" in rover.status()["corrections"]
    port = {"tcp": "UART1", "usb": "USB"}[connection]
    names = (f"MSGOUT_UBX_RXM_RAWX_{port}", f"MSGOUT_UBX_RXM_SFRBX_{port}", f"{port}OUTPROT_UBX", f"{port}OUTPROT_NMEA")
    assert [receiver.configuration[UBX_CONFIG_DATABASE[f"CFG_{name}"][0]] for name in names] == [1, 1, 1, 0]
    assert receiver.baud == 38400


def test_a_receiver_on_tcp_is_called_again_and_saved_settings_last(tmp_path):
    calls = []
    with serving(calls.append) as port:
        with ComputerRover(f"127.0.0.1:{port}", folder=tmp_path, base_ecef_m=(4331297, 567556, 4633134)) as rover:
            for line in ("set rate_hz 5", "save"):
                rover.command(line)
            for _ in range(600):
                rover.wait(0.1 * (len(calls) < 3))
        assert len(calls) >= 3
        (tmp_path / "mine.txt").write_text("systems = GE")
        with ComputerRover(f"127.0.0.1:{port}", folder=tmp_path, settings=tmp_path / "mine.txt") as rover:
            assert rover.command("get rate_hz") + rover.command("get systems") == ["rate_hz = 5", "systems = GE"]


def test_bad_arguments_are_named_and_nothing_is_overwritten(lanefix, tmp_path):
    (tmp_path / "old.pos").write_text("mine")
    port, folder = tmp_path / "ttyNone", ("--folder", tmp_path)
    for words, cause in (
        ((port,), "no such port; check the cable and the name"),
        ((port, "-o", tmp_path / "old.pos"), "exists already"),
        ((port, "-o", tmp_path / "a.txt"), ".lfx for a recording"),
        ((port, "-o", tmp_path / "a.pos", "-o", tmp_path / "a.pos"), "named twice"),
        ((port, "--settings", tmp_path / "old.pos"), "old.pos: line 1"),
        ((port, "--host", "127.0.0.1"), "give --serve"),
        ((port, "--serve", 70000), "cannot listen"),
        (("ntrip://user:s3cret@127.0.0.1/A",), "tcp://HOST:PORT"),
    ):
        assert cause in lanefix("rover", *words, *folder, status=2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]

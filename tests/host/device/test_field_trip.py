"""From a blank emulated board to a cross-checked recording, by the commands that a user types."""

import json
import math

import pytest
import serial
from pynmeagps import NMEAReader
from tests.host.device.boards import SCENARIO, emulator, mpremote, wait_for

from lanefix.device import Console, flash, record
from lanefix.formats.recording import read_recording
from lanefix.replay import Inputs, replay
from lanefix.simulate import Simulation
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.solution import FIXED

_RECORDED_EPOCHS = 100


def type_over_pyserial(port):
    with serial.Serial(port, timeout=60) as terminal:

        def answer(line):
            terminal.write(line.encode() + b"\r")
            return terminal.read_until(b"\n> ").decode()

        assert "mark NAME" in answer("help")
        assert "The position is fixed." in answer("why")
        assert answer("sats").count(" fixed") >= 12
        assert "s3cret" not in answer("set caster_password s3cret") + answer("save") + answer("get")
        answer("set nmea_usb on")
        assert NMEAReader.parse(next(line for line in terminal if b"GGA" in line)).quality == 4
        terminal.write(b"set nmea_usb off\rrepl\r")
        assert terminal.read_until(b">>> ").endswith(b">>> ")
        terminal.write(b"6 * 7\r\x04")
        assert b"\r\n42\r\n" in terminal.read_until(b"type help")


def stop_after(epochs):
    def on_status(status):
        if int(status["epochs"].split()[0]) >= epochs:
            raise KeyboardInterrupt

    return on_status


def test_flash_fix_console_record_replay_and_crosscheck(lanefix, tmp_path):
    path = tmp_path / "trip.lfx"
    with emulator(blank=True) as board:
        assert "at MicroPython's prompt" in lanefix("console", board.port, "-c", "status", status=2)
        mpremote(board.port, "exec", "open('main.py', 'w').write('print(1)')")
        printed = lanefix("flash", board.port)
        assert "self-test passed" in printed
        assert "is now main.py.1.bak" in printed
        with Console(board.port) as console:
            wait_for(console, "fix", "fixed")
        type_over_pyserial(board.port)
        mpremote(board.port, "exec", "open('lib/lanefix_rover/rover.mpy', 'w').write('damaged')")
        again = flash(board.port, "emulator")
        assert (again.copied, again.set_aside, again.passed) == (2, [], True)  # that file, and main.py
        with Console(board.port) as console:
            assert console.command("get caster_password") == ["caster_password = (hidden)"]
            solved = int(wait_for(console, "fix", "fixed")["epochs"].split()[0])
        record(path, board.port, on_status=stop_after(solved + _RECORDED_EPOCHS + 10))

    own = list(read_recording(path).solutions())
    simulation, fixes = Simulation(SCENARIO), [one for one in own if one.quality == FIXED]
    assert len(fixes) >= 0.9 * len(own) > 0.5 * _RECORDED_EPOCHS
    assert max(math.hypot(*simulation.error_enu_m(one)) for one in fixes) < 0.1

    same_runtime = [result.solution for result in replay(Inputs([path]), runtime="wasm")]
    assert len(same_runtime) - len(own) in (0, 1)  # Ctrl-C may fall between a step and its solution
    assert list(map(pack_solution, same_runtime[: len(own)])) == list(map(pack_solution, own))
    pairs = list(zip(own, (result.solution for result in replay(Inputs([path]))), strict=False))
    agreeing = sum(a.quality == b.quality and math.dist(a.ecef_01mm, b.ecef_01mm) <= 20 for a, b in pairs)
    assert agreeing >= 0.99 * len(own)

    verdict = json.loads(lanefix("crosscheck", path, "--json"))
    assert (verdict["contradicted"], verdict["fixed"]) == (0, pytest.approx(len(fixes), abs=2))
    assert json.loads(lanefix("inspect", path, "--json"))["epochs"] >= len(own)

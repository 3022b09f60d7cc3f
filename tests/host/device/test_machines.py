"""An emulated board among other programs: gpsd, str2str, TCP clients, and the user's own module."""

import csv
import io
import json
import math
import random
import socket
import subprocess
from pathlib import Path

import pytest
import serial
from pyubx2 import ERR_RAISE, UBXReader
from tests.firmware.app.casters import TOOLS, running
from tests.host.device import machines
from tests.host.device.boards import emulator, wait_for

from lanefix.cli import main
from lanefix.device import Console, flash
from lanefix.formats.recording import read_recording
from lanefix.simulate import Scenario, Simulation

STANDING = Scenario(duration_s=1200, satellites=18)
EXAMPLES = Path(__file__).parents[3] / "examples"


@machines.needs_gpsd_and_str2str
@pytest.mark.parametrize("output", machines.OUTPUTS)
def test_gpsd_has_a_fix_and_a_sky_while_str2str_sends_corrections_down_the_same_cable(output, tmp_path):
    with emulator(STANDING, caster_port=0) as board:
        machines.assert_gpsd_has_the_rover(board, output, tmp_path, Simulation(STANDING))


def test_noise_stops_neither_the_rover_nor_the_emulator_and_people_still_get_the_board():
    with emulator(STANDING) as board:
        before, after = machines.pour_noise(board, 200_000)
        assert (after["fix"], after["errors"]) == ("fixed", "0")
        assert int(after["epochs"].split()[0]) > int(before["epochs"].split()[0])
        machines.assert_people_and_tools_get_the_board(board)


def test_noise_at_micropythons_prompt_does_not_stop_the_emulator():
    with emulator(STANDING, blank=True) as board:
        with serial.Serial(board.port, timeout=1) as port:
            for seed in range(20):
                port.write(random.Random(seed).randbytes(1000))
                port.read(port.in_waiting)
            port.write(b"\x03\x03\x02\x03")
            while port.read(65536):
                pass
        board.wait(0.1)
        assert machines.mpremote(board.port, "exec", "print(6 * 7)").split() == ["42"]


def test_a_users_module_runs_and_is_kept_by_later_flashes_until_it_is_taken_out(lanefix, tmp_path):
    with emulator(STANDING) as board:
        lanefix("flash", board.port, "--user", EXAMPLES / "stake_out.py")
        lanefix("flash", board.port, "--user", EXAMPLES / "geofence.py")
        assert flash(board.port).set_aside == []
        with Console(board.port) as console:
            assert wait_for(console, "fix", "fixed")["your code"].endswith("0 errors")
            assert console.command("fence")[0].endswith("inside the fence; the pin is high")
        assert "lanefix_user.py.2.bak" in lanefix("flash", board.port, "--user", "none")
        assert "no such command" in lanefix("console", board.port, "-c", "fence", status=2)


def test_the_console_says_when_a_reboot_closes_it(capsys):
    with emulator(STANDING) as board:
        assert main(["console", board.port, "-c", "reset board", "--seconds", "60"]) == 0
    assert "The board has left its console" in capsys.readouterr().err


def test_flash_warns_of_a_module_that_fails_as_it_starts(tmp_path, caplog):
    (tmp_path / "mine.py").write_text("import absent\nCOMMANDS = ()\n")
    with emulator(STANDING) as board:
        assert flash(board.port, user=tmp_path / "mine.py").passed
    assert "your module is not running: it failed to start" in caplog.text


@pytest.mark.parametrize(
    ("source", "words"),
    [("def on_solution(s):\n  x = )", "line 2"), ("print(1)", "defines neither"), ("#" * 40_000, "too large")],
    ids=range(3),
)
def test_a_module_that_cannot_work_is_refused_before_the_board_is_touched(lanefix, tmp_path, source, words):
    (tmp_path / "mine.py").write_text(source)
    refusal = lanefix("flash", tmp_path / "no board", "--user", tmp_path / "mine.py", status=2)
    assert "mine.py" in refusal
    assert words in refusal


def test_serve_gives_clients_whole_messages_while_it_relays_and_obeys_nothing(lanefix):
    with emulator(STANDING, caster_port=0) as board:
        with Console(board.port, ntrip=board.ntrip_url, serve=0) as console, socket.socket() as stalled:
            console.command("set ubx NAV-PVT,NAV-COV,NAV-SAT")
            assert console.address[0] == "127.0.0.1"
            stalled.connect(console.address)
            client = socket.create_connection(console.address, 60)
            client.sendall(b"set rate_hz 5\r\x03")
            wait_for(console, "fix", "fixed")
            console.wait(1)
            assert console.command("get rate_hz") + list(console.messages)[1:] == ["rate_hz = 1"]
            taken = lanefix("console", board.port, "--serve", console.address[1], status=2)
        with client:
            data = client.makefile("rb").read()
        with serial.Serial(board.port, timeout=0.5) as port:
            assert port.read(100) == b""  # the board is quiet again
    found = list(UBXReader(io.BytesIO(data), quitonerror=ERR_RAISE))
    assert b"".join(raw for raw, _ in found) == data
    assert [one.quality for _, one in found if one.identity == "GNGGA"][-1] == 4
    assert [one.carrSoln for _, one in found if one.identity == "NAV-PVT"][-1] == 2
    assert "cannot listen on 127.0.0.1" in taken


def test_marks_are_made_during_a_recording_and_exported_from_it_and_from_the_board(lanefix, tmp_path):
    path, names = tmp_path / "walk.lfx", ["gate, north", '=HYPERLINK("Tür")']
    with emulator(STANDING) as board:
        assert "has no marks" in lanefix("marks", board.port, "-o", tmp_path / "none.csv", status=2)
        command = [TOOLS / "lanefix", "record", board.port, "-o", path, "-c", f"mark {names[0]}", "-c", "-"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with running(command, **pipes) as record:
            record.stdin.write(f"fly\nmark {names[1]}\n".encode())
            record.stdin.flush()
            assert all(record.stdout.readline().decode().startswith(f"mark {name}: 46.") for name in names)
            record.terminate()
            assert record.wait(60) == 0
        assert lanefix("marks", board.port, "-o", tmp_path / "marks.csv").endswith("2 marks\n")
    assert [mark["name"] for mark in read_recording(path).describe()["marks"]] == names
    lanefix("marks", path, "-o", tmp_path / "marks.geojson")
    rows = list(csv.DictReader((tmp_path / "marks.csv").read_text(encoding="utf-8").splitlines()))
    features = json.loads((tmp_path / "marks.geojson").read_text())["features"]
    assert [row["name"] for row in rows] == [names[0], "'" + names[1]]
    for row, feature in zip(rows, features, strict=True):
        assert feature["geometry"]["coordinates"][:2] == [float(row["longitude_deg"]), float(row["latitude_deg"])]
        assert math.dist([float(row[f"{axis}_m"]) for axis in "xyz"], Simulation(STANDING).rover.position_m[0]) < 0.02


def test_a_file_of_marks_of_version_1_opens_and_its_damage_is_counted(lanefix, tmp_path, caplog):
    mark = {"name": "A", "week": 2369, "tow_ms": 303_000_000, "epochs": 10, "rms_m": "0.0031", "version": 1}
    mark |= {"latitude_deg": "46.8824958001", "longitude_deg": "7.4757712345", "ellipsoidal_height_m": "961.4260"}
    mark |= {"ecef_m": ["4330762.1", "568293.0", "4633547.9"], "geoid": "EGM96", "height_above_geoid_m": "912.5"}
    (tmp_path / "m.jsonl").write_text(f'\n{json.dumps(mark)}\n{{"name": "cu\n[]')
    lanefix("marks", tmp_path / "m.jsonl", "-o", tmp_path / "m.csv")
    assert (tmp_path / "m.csv").read_text().splitlines()[1] == (
        "A,46.8824958001,7.4757712345,961.426,912.5,EGM96,4330762.1,568293.0,4633547.9,0.0031,10,"
        "2025-06-04T12:10:00.000,1"
    )
    assert "left out 2 of 3 marks" in caplog.text
    assert "neither a recording nor" in lanefix("marks", tmp_path / "m.csv", "-o", tmp_path / "n.csv", status=2)
    assert "must end in .csv" in lanefix("marks", tmp_path / "m.jsonl", "-o", tmp_path / "m.txt", status=2)

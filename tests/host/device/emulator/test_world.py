"""What surrounds both emulated boards: the receiver's rate, the link, plain files and the card."""

import math
import shutil
import subprocess
from itertools import pairwise

import pytest
import serial
from tests.firmware.app.casters import TOOLS, running
from tests.host.device.boards import SCENARIO, emulator, ggas, steps_s, wait_for

from lanefix.device import Console, record
from lanefix.device.emulator.traffic import traffic_of
from lanefix.device.emulator.wires import Wires
from lanefix.formats.recording import read_recording
from lanefix.replay import Inputs
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.solution import FIXED


def test_a_simulated_receiver_follows_rate_hz_and_keeps_its_fix():
    with emulator(SCENARIO) as board, Console(board.port) as console:
        wait_for(console, "fix", "fixed")
        assert steps_s(ggas(board, 4)) == {1.0}
        console.command("set link_baud 115200")
        console.command("set rate_hz 5")
        sentences = ggas(board, 60)
    assert steps_s(sentences[-20:]) == {0.2}
    assert min(steps_s(sentences)) > 0
    assert {one.quality for one in sentences} == {4}


def test_a_rovers_file_is_thinned_to_rate_hz_and_fixed_against_its_base(tmp_path):
    simulation = Simulation(Scenario(duration_s=240, satellites=14, rover_hz=2))
    rover, base = simulation.write(tmp_path)[:2]
    with emulator(Inputs(rover, base), caster_port=0) as board:
        board.wait(1)  # a client that joins late must still learn where the base is
        with Console(board.port, ntrip=board.ntrip_url) as console:
            wait_for(console, "fix", "fixed")
        record(tmp_path / "run.lfx", board.port, ntrip=board.ntrip_url, seconds=3)
    solutions = list(read_recording(tmp_path / "run.lfx").solutions())
    assert min(after.tow_ms - before.tow_ms for before, after in pairwise(solutions)) == 1000
    errors_m = [math.hypot(*simulation.error_enu_m(one)) for one in solutions if one.quality == FIXED]
    assert errors_m and max(errors_m) < 0.05


def test_a_base_that_hands_over_to_another_station_keeps_the_rover_fixed(tmp_path):
    simulation = Simulation(Scenario(duration_s=200, satellites=14, stations_enu_m=((2000, 0, 0),)))
    first, second = ([data for _, data in simulation.station_stream(index)] for index in (0, 1))
    (tmp_path / "handover").write_bytes(b"".join(first[:20] + second[20:]))
    with emulator(Inputs(simulation.write(tmp_path)[0], tmp_path / "handover")) as board:
        last = ggas(board, 35)[-1]
    assert (last.quality, last.diffStation) == (4, 2)


@pytest.mark.parametrize(("bytes_a_second", "is_too_slow"), [(1000, False), (300, True)])
def test_a_radio_that_cannot_keep_up_says_so_once(caplog, bytes_a_second, is_too_slow):
    wires = Wires(traffic_of(Scenario(duration_s=30, satellites=18, rover_format="rtcm3")), None)
    wires.board_baud = wires.receiver.baud
    for now_ms in range(0, 40_000, 100):
        wires.advance(now_ms)
        last = wires.take_radio(now_ms, bytes_a_second // 10)
    assert (last, caplog.text.count("the link is too slow")) == (b"", is_too_slow)


def test_the_command_plays_plain_files_and_names_both_ports(lanefix, tmp_path):
    rover, base = Simulation(Scenario(duration_s=120, satellites=14, rover_format="rtcm3")).write(tmp_path)[:2]
    assert "name its base with --base" in lanefix("emulate", rover, status=2)
    assert "name that first" in lanefix("emulate", "--base", base, status=2)
    words = ["emulate", rover, "--base", base, "--speed", "4", "--link", tmp_path / "usb", "--uart", tmp_path / "uart"]
    with running([TOOLS / "lanefix", *words], stdout=subprocess.PIPE) as emulate:
        ports = [emulate.stdout.readline().decode().strip() for _ in range(2)]
        assert ports == [str((tmp_path / name).readlink()) for name in ("usb", "uart")]
        with serial.Serial(ports[1], timeout=60) as link:
            assert any(line.split(b",")[6] == b"4" for line in link if line.startswith(b"$GNGGA"))


def test_bytes_written_to_the_link_reach_the_board_as_from_a_radio():
    with emulator(caster_port=0) as board, Console(board.port) as console, serial.Serial(board.link_port) as link:
        link.write(bytes(1000))
        assert wait_for(console, "corrections", "1000 bytes")["corrections"].startswith("1000 bytes, from the radio")


def fill_the_disk(card):
    (card / "draft").symlink_to("/dev/full")
    (card / "draft").replace(card / "LFX00001.LFX")


def take_out(card):
    shutil.rmtree(card.rename(card.with_name("gone")))


@pytest.mark.parametrize(("mishap", "words"), [(fill_the_disk, "the card is full"), (take_out, "taken out")])
def test_a_folder_that_cannot_be_written_stops_the_recording_and_not_the_emulator(tmp_path, mishap, words):
    (card := tmp_path / "card").mkdir()
    with emulator(card=card) as board, Console(board.port) as console:
        console.command("log card")
        mishap(card)
        wait_for(console, "log", words)
        card.mkdir(exist_ok=True)
        path = card / console.command("log card")[0].rpartition("/")[2]
        wait_for(console, "fix", "fixed")
        ggas(board, 3)
        assert console.status()["errors"] == "0"
    assert list(read_recording(path).solutions())

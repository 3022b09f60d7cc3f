"""The rover on MicroPython's real rp2 port, on the emulated chip."""

import math
from itertools import pairwise

import pyproj
import serial
from tests.host.device.boards import SCENARIO, emulator, ggas, mpremote, steps_s, wait_for
from tests.host.device.emulator.chip import uf2
from tests.host.device.test_field_trip import stop_after

from lanefix.device import Console, flash, record
from lanefix.device.emulator.image import read_image
from lanefix.formats.recording import read_recording
from lanefix.replay import Inputs, replay
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.app.steps import FINISH_UPDATE
from lanefix_rover.solution import FIXED

STANDING = Scenario(duration_s=400, satellites=18)
TO_ECEF = pyproj.Transformer.from_crs(4979, 4978)


def console_of(board):
    return Console(board.port, timeout_s=120)


def test_a_blank_board_is_flashed_sets_up_its_receiver_and_fixes(pico, tmp_path):
    (tmp_path / "image.uf2").write_bytes(uf2(read_image(pico.image).code))
    with emulator(STANDING, image=tmp_path / "image.uf2", blank=True) as board:
        report = flash(board.port)
        assert (report.board, report.passed) == (pico.board, True), report.self_test
        with console_of(board) as console:
            status = wait_for(console, "fix", "fixed")
            sentences = ggas(board, 5)
    assert status["receiver"] == "u-blox, set up at 460800 baud"
    assert (status["overruns"], status["errors"]) == ("0 receiver, 0 radio", "0")
    truth_m = Simulation(STANDING).rover.position_m[0]
    for one in sentences:
        assert one.quality == 4
        assert math.dist(TO_ECEF.transform(one.lat, one.lon, one.alt + one.sep), truth_m) < 0.05


def test_a_recording_replays_bit_for_bit_on_the_chip_and_to_the_millimetre_on_the_host(pico, tmp_path):
    path = tmp_path / "trip.lfx"
    with emulator(image=pico.image) as board:
        with console_of(board) as console:
            solved = int(wait_for(console, "fix", "fixed")["epochs"].split()[0])
        record(path, board.port, on_status=stop_after(solved + 20))
        on_chip = [result.solution for result in replay(Inputs([path]), runtime=board.port)]
    own, simulation = list(read_recording(path).solutions()), Simulation(SCENARIO)
    fixes = [one for one in own if one.quality == FIXED]
    assert len(fixes) >= 12
    assert max(math.hypot(*simulation.error_enu_m(one)) for one in fixes) < 0.1
    assert list(map(pack_solution, on_chip[: len(own)])) == list(map(pack_solution, own))
    for ours, result in zip(own, replay(Inputs([path])), strict=False):
        assert ours.quality == result.solution.quality
        assert ours.quality != FIXED or math.dist(ours.ecef_01mm, result.solution.ecef_01mm) <= 10


def test_saved_settings_last_through_a_reboot_and_set_the_rate(pico):
    with emulator(STANDING, image=pico.image) as board:
        with console_of(board) as console:
            for line in ("set rate_hz 2", "save", "set mark_epochs 7"):
                console.command(line)
        with serial.Serial(board.port, timeout=120) as terminal:
            terminal.write(b"reset board\r")
            assert terminal.read_until(b"type help").endswith(b"type help")
        with console_of(board) as console:
            assert console.command("get rate_hz") + console.command("get mark_epochs") == [
                "rate_hz = 2",
                "mark_epochs = 10",
            ]
            wait_for(console, "fix", "fixed")
            assert min(steps_s(ggas(board, 12))) == 0.5


def test_the_watchdog_spares_the_prompt_and_reboots_a_rover_that_hangs(pico):
    count_seconds = b"import time; [(time.sleep(1), print('second', n)) for n in range(1, 61)]\r"
    with emulator(STANDING, image=pico.image) as board:
        console_of(board).close()
        with serial.Serial(board.port, timeout=300) as terminal:
            terminal.write(b"\x03")
            terminal.read_until(b">>> ")
            terminal.write(count_seconds)
            assert terminal.read_until(b"second 60\r").endswith(b"second 60\r")
            terminal.read_until(b">>> ")
            terminal.write(b"watchdog.expect(); " + count_seconds)  # as a main loop that never comes round again
            printed = terminal.read_until(b"type help")
    assert printed.endswith(b"type help")
    assert 35 <= printed.count(b"\nsecond ") <= 40


def test_a_card_takes_a_recording_until_it_is_full(pico, tmp_path):
    with emulator(STANDING, image=pico.image, card=tmp_path, card_bytes=30_000) as board, console_of(board) as console:
        assert console.command("log card") == ["log recording to /sd/LFX00001.LFX"]
        wait_for(console, "log", "the card is full")
        assert wait_for(console, "fix", "fixed")["errors"] == "0"
    assert (tmp_path / "LFX00001.LFX").stat().st_size == 30_000
    assert len(list(read_recording(tmp_path / "LFX00001.LFX").solutions())) >= 5


def test_the_chip_has_the_real_ports_heap(pico):
    with emulator(STANDING, image=pico.image, blank=True) as board:
        free_kb = int(mpremote(board.port, "exec", "import gc; gc.collect(); print(gc.mem_free() // 1024)"))
    assert {"rpi_pico2": 470, "rpi_pico2_w": 430}[pico.board] < free_kb < 520


def test_wifi_is_refused_and_the_rover_goes_on(pico2_w):
    with emulator(STANDING, image=pico2_w.image) as board, console_of(board) as console:
        wait_for(console, "fix", "fixed")
        for line in ("set caster_host 127.0.0.1", "set caster_mount BASE", "set wifi_ssid Farm"):
            console.command(line)
        wait_for(console, "caster", "the emulated chip has no radio")
        assert {one.quality for one in ggas(board, 3)} == {4}
        assert console.status()["errors"] == "0"


def test_at_10_hz_every_epoch_is_sent_and_the_recording_replays_bit_for_bit_on_the_chip(pico2, tmp_path):
    path, scenario = tmp_path / "fast.lfx", Scenario(duration_s=200, rover_hz=10, satellites=18, motion="circuit")
    with emulator(scenario, image=pico2.image) as board:
        with console_of(board) as console:
            for line in ("set link_baud 115200", "set rate_hz 10"):
                console.command(line)
            wait_for(console, "receiver", "u-blox, set up at 460800 baud")
            solved = int(wait_for(console, "fix", "fixed")["epochs"].split()[0])
        record(path, board.port, on_status=stop_after(solved + 120))
        on_chip = [result.solution for result in replay(Inputs([path]), runtime=board.port)]
    recording = read_recording(path)
    own = list(recording.solutions())
    assert FINISH_UPDATE in {kind for kind, _ in recording.steps()}
    assert {round(b.tow_ms - a.tow_ms, -1) for a, b in pairwise(own[-40:])} == {100}
    assert {one.quality for one in own[-40:]} == {FIXED}
    assert list(map(pack_solution, on_chip[: len(own)])) == list(map(pack_solution, own))

"""The emulated chip among other programs: gpsd, str2str, two autopilots' drivers, noise, and the user's own module."""

import pytest
import serial
from benchmarks.chip_runs import Wires
from tests.firmware.app.drivers import ArduPilot, Px4
from tests.firmware.app.test_ubx import EVERYTHING, assert_ubx_equals_nmea, epochs_of
from tests.host.device import machines
from tests.host.device.boards import emulator, wait_for
from tests.host.device.test_machines import EXAMPLES, STANDING

from lanefix.device import Console, flash
from lanefix.simulate import Scenario, Simulation


@machines.needs_gpsd_and_str2str
@pytest.mark.parametrize("output", machines.OUTPUTS)
def test_gpsd_has_a_fix_and_a_sky_while_str2str_sends_corrections_down_the_same_cable(pico2, output, tmp_path):
    with emulator(STANDING, image=pico2.image, caster_port=0) as board:
        machines.assert_gpsd_has_the_rover(board, output, tmp_path, Simulation(STANDING))


def test_a_megabyte_of_noise_drops_no_epoch_and_people_still_get_the_board(pico2):
    with emulator(STANDING, image=pico2.image) as board:
        before, after = machines.pour_noise(board, 1 << 20)
        assert (after["fix"], after["errors"]) == ("fixed", "0")
        (solved_before, dropped_before), (solved, dropped) = (one["epochs"].split()[:3:2] for one in (before, after))
        assert int(solved) > int(solved_before) + 10
        assert dropped == dropped_before
        machines.assert_people_and_tools_get_the_board(board)


def test_in_32_bit_floats_every_ubx_message_equals_the_nmea(pico2):
    with Wires(Simulation(Scenario(duration_s=12, motion="circuit")), settings=EVERYTHING) as wires:
        epochs = epochs_of(wires.read(19.5))
    assert epochs[-1][0]["GNGGA"].quality == 4
    assert {"NAV-SAT", "GPGSV"} <= epochs[-1][0].keys()
    for named, _ in epochs:
        assert_ubx_equals_nmea(named)


@pytest.mark.parametrize("driver", [Px4, ArduPilot])
def test_an_autopilots_driver_is_answered_within_its_own_time_limits(pico2, driver):
    with Wires(Simulation(Scenario(duration_s=60, rover_hz=5)), settings="ubx = NAV-PVT\nrate_hz = 5") as wires:
        wires.read(14)
        driver = driver(wires)
        assert driver.detect() if isinstance(driver, ArduPilot) else True
        assert driver.configure()
        driver.listen(4)
        assert [one.carrSoln for one in driver.listen(2) if one.identity == "NAV-PVT"] == [2] * 10


def test_the_geofence_runs_and_a_module_that_hangs_costs_one_reboot(pico2, tmp_path):
    (tmp_path / "hang.py").write_text("def on_solution(solution):\n    while True:\n        pass\n")
    # This command reads GP22 from the chip's register GPIO_OUT.
    probe = 'from machine import mem32\nCOMMANDS += (("pin", "", lambda _: str(mem32[0xD0000010] >> 22 & 1)),)\n'
    (tmp_path / "fence.py").write_text((EXAMPLES / "geofence.py").read_text() + probe)
    with emulator(STANDING, image=pico2.image) as board:
        assert flash(board.port, user=tmp_path / "fence.py").passed
        with Console(board.port, timeout_s=120) as console:
            assert wait_for(console, "fix", "fixed")["your code"].endswith("0 errors")
            assert console.command("fence")[0].endswith("inside the fence; the pin is high")
            assert console.command("pin") == ["1"]
        flash(board.port, user=tmp_path / "hang.py")
        with serial.Serial(board.port, timeout=300) as terminal:
            assert terminal.read_until(b"type help").endswith(b"type help")
        with Console(board.port, timeout_s=120) as console:
            assert "it hung" in wait_for(console, "fix", "fixed")["your code"]

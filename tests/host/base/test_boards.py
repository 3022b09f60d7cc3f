"""The base in real MicroPython."""

from tests.firmware.app.bases import typed
from tests.host.base.pairs import assert_a_rover_fixes_on_a_base
from tests.host.device.boards import emulator, mpremote, wait_for

from lanefix.device import Console
from lanefix.simulate import Scenario, Simulation

LOADED = "import sys; print(*sys.modules)"


def test_one_board_as_the_base_and_another_on_its_link_fix(tmp_path):
    assert_a_rover_fixes_on_a_base(tmp_path, speed=3)


def test_a_rover_loads_no_encoder_and_a_base_no_engine():
    scenario = Scenario(duration_s=400, satellites=12)
    with emulator(scenario) as board:
        with Console(board.port) as console:
            wait_for(console, "fix", "fixed")
            console.command(f"set station_position {typed(Simulation(scenario).rover.position_m[0])}")
            console.command("save")
        modules = mpremote(board.port, "resume", "exec", LOADED)
        assert ".engine" in modules and "_writer" not in modules and ".app.base" not in modules
        mpremote(board.port, "exec", "open('lanefix-settings.txt', 'a').write('role = base')", "reset")
        with Console(board.port) as console:
            console.command("set station_usb on")
            wait_for(console, "base", "sending")
            console.wait(1)
            assert console.command("why") == ["The base is sending."]
            assert not [line for line in console.messages if "\ufffd" in line], "frames are not taken for text"
            console.command("set station_usb off")
        modules = mpremote(board.port, "resume", "exec", LOADED)
        assert ".engine" not in modules and "ulab" not in modules and "msm_writer" in modules

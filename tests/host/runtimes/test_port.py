"""The runtime on a serial port, against the emulated board."""

import pytest

from lanefix.device import Emulator
from lanefix.replay import play
from lanefix.runtimes import start
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.solution import FIXED


@pytest.fixture(scope="module")
def board():
    with Emulator(Scenario(duration_s=60, satellites=8)) as running:
        yield running


def test_a_running_program_is_stopped_and_control_codes_get_across(board):
    every_byte = bytes(range(256)) * 20  # 3 is Ctrl-C to the console, and 4 ends a raw command
    with start(board.port) as session:
        session.run("def reverse(data):\n    return bytes(reversed(data))")
        assert session.call("reverse", every_byte) == every_byte[::-1]


def test_a_replay_on_a_board_equals_one_on_the_same_micropython(board):
    steps = list(Simulation(Scenario(duration_s=5, satellites=14)).steps())
    on_board, in_wasm = ([result.solution for result in play(steps, runtime)] for runtime in (board.port, "wasm"))
    assert list(map(pack_solution, on_board)) == list(map(pack_solution, in_wasm))
    assert (len(on_board), on_board[-1].quality) == (5, FIXED)

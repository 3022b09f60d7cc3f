"""The runtime on a serial port, against the emulated board."""

import json

import pytest

from lanefix.cli import main
from lanefix.device import Emulator
from lanefix.replay import play
from lanefix.runtimes import MicroPythonError, start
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


def test_bench_on_a_board_gives_time_and_no_instructions(board, tmp_path, capsys):
    rover, base = map(str, Simulation(Scenario(duration_s=5, satellites=14)).write(tmp_path)[:2])
    assert main(["bench", rover, "--base", base, "--runtime", board.port, "--epochs", "3", "--json"]) == 0
    printed = capsys.readouterr().out
    figures = json.loads(printed)
    assert (figures["epochs"], figures["heap_kb"]) == (3, None)
    assert sum(stage["mean_ms"] for stage in figures["stages"].values()) == pytest.approx(figures["mean_ms"], abs=0.01)
    assert figures["mean_ms"] > 0 and "minstr" not in printed


def test_files_that_are_offered_take_none_of_the_boards_heap(board):
    content = bytes(range(256)) * 400
    with start(board.port) as session:

        def heap_in_use():
            session.run("import gc\ngc.collect()")
            return session.evaluate("gc.mem_alloc()")

        before = heap_in_use()
        session.put("large.bin", content)
        assert heap_in_use() - before < len(content) // 10
        session.run("with open('/lanefix/large.bin', 'rb') as file:\n    head, rest = file.read(7), file.read(500)")
        assert session.evaluate("head + rest") == content[:507]
        with pytest.raises(MicroPythonError, match="OSError"):
            session.run("open('/lanefix/absent.bin', 'rb')")

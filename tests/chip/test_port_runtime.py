"""`--runtime PORT` on the emulated chip, whose heap is a real board's."""

import json
import math
import struct

from tests.host.device.boards import emulator

from lanefix.replay import play
from lanefix.runtimes import start
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.solution import FIXED

FULL_SKY = Scenario(duration_s=8, satellites=40, systems="GREC")


def test_a_replay_with_signals_fixes_under_a_full_sky(pico):
    simulation = Simulation(FULL_SKY)
    with emulator(image=pico.image, blank=True) as board:
        results = list(play(simulation.steps(), board.port, signals=True))
    assert (len(results), results[-1].solution.quality) == (8, FIXED)
    assert math.hypot(*simulation.error_enu_m(results[-1].solution)) < 0.05
    assert len(results[-1].signals) >= 60


def test_replay_crosscheck_and_bench_stop_a_running_rover_and_use_its_board(pico, lanefix, tmp_path):
    rover, base = Simulation(FULL_SKY).write(tmp_path)[:2]
    with emulator(image=pico.image) as board:
        inputs = (rover, "--base", base, "--runtime", board.port)
        lanefix("replay", *inputs, "-o", tmp_path / "run.csv")
        checked, cost = (json.loads(lanefix(word, *inputs, "--json")) for word in ("crosscheck", "bench"))
    assert len((tmp_path / "run.csv").read_text().splitlines()[1:]) == cost["epochs"] == 8
    assert checked["fixed"] == cost["fixed"] >= 6
    assert checked["contradicted"] == 0
    assert 20 < cost["mean_ms"] < 2000  # by the chip's own clock


def test_doubles_are_packed_and_unpacked_as_on_the_host(pico2):
    values = (0.0, -1.5, 123456.75, 2.0**-100, math.inf)
    packed = struct.pack("<5d", *values)
    with emulator(image=pico2.image, blank=True) as board, start(board.port) as session:
        session.run(f"import array, struct\nvalues = struct.unpack('<5d', {packed!r})")
        assert session.evaluate("struct.pack('<5f', *values)") == struct.pack("<5f", *values)
        assert session.evaluate("struct.pack('<5d', *values)") == packed
        assert session.evaluate("bytes(array.array('d', (-7, 9)))") == struct.pack("<2d", -7, 9)

"""The user's own module on the board, and the two examples."""

import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pyproj import Geod, Transformer
from tests.firmware.app.rig import Rig, simulated

from lanefix_rover.app.settings import USER_NAME
from lanefix_rover.solution import FIXED

EXAMPLES = Path(__file__).parents[3] / "examples"
TO_GEODETIC = Transformer.from_crs(4978, 4979)
COUNTER = """
seen = []
def on_solution(solution):
    seen.append(solution)
def count(text):
    if text == "no":
        raise ValueError("not\\nso")
    return [len(seen), repr(seen[-1])] if text else 1 // 0
COMMANDS = (("count WORD", "how many there were", count), ("help", "never reached", count))
"""


def rig_with(folder, source, settings="", **scenario):
    (folder / USER_NAME).write_text(source)
    return Rig(folder, settings, **scenario)


class Pin:
    OUT, level = 1, None

    def __init__(self, number, mode, value):
        Pin.level = value

    def value(self, level=None):
        Pin.level = Pin.level if level is None else bool(level)
        return Pin.level


@pytest.fixture
def pin(monkeypatch):
    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(Pin=Pin))
    return Pin


def test_it_gets_each_solution_and_its_commands_are_listed_and_answer(tmp_path):
    rig = rig_with(tmp_path, COUNTER).run_to_fix()
    count, text = rig.type("COUNT it").splitlines()[1:3]
    assert (int(count), text) == (len(rig.solutions), repr(rig.solutions[-1]))
    assert re.search(r"\ncount WORD +how many there were\n", rig.type("help"))
    assert rig.type("@count no") == "@error not so\n"
    assert rig.status()["your code"] == "0 ms a solution, 0 errors"
    assert "your command raised ZeroDivisionError" in rig.type("count")
    assert (rig.status()["errors"], rig.app.errors) == ("1", 0)


@pytest.mark.parametrize("error", ["KeyError('gate')", "SystemExit", "KeyboardInterrupt", "MemoryError"])
def test_its_exceptions_are_counted_and_shown_and_cost_no_epoch(tmp_path, error):
    rig = rig_with(tmp_path, f"def on_solution(solution):\n    raise {error}").run_to_fix().run(3)
    assert [one.quality for one in rig.solutions[-4:]] == [FIXED] * 4
    assert rig.status()["your code"].endswith(f" {len(rig.solutions)} errors")
    assert f"errors in your code:\n{error.partition('(')[0]}" in rig.type("why")


@pytest.mark.parametrize("source", ["def on_solution(:", "import no_such_module", "x = 1", "COMMANDS = (1, 2)"])
def test_a_module_that_cannot_start_is_named_and_the_rover_goes_on(tmp_path, source):
    rig = rig_with(tmp_path, source).run_to_fix()
    assert rig.status()["your code"].startswith("not running: it failed to start")
    assert re.search(r"in your code:\n\w+Error", rig.type("why"))


def test_its_time_is_shown_and_named_when_it_is_much(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "clock", clock := SimpleNamespace())
    rig = rig_with(tmp_path, "import clock\ndef on_solution(solution):\n    clock.spend(260)")
    clock.spend = rig.pass_time
    assert rig.run_to_fix().run(4).status()["your code"].startswith("260 ms a solution")
    assert "Your code takes up to 260 ms" in rig.type("why")


def test_a_module_that_hangs_is_left_out_of_the_next_start_alone(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "timer", timer := SimpleNamespace())
    rig = rig_with(tmp_path, "import timer\ndef on_solution(solution):\n    timer.fire()")
    rig.run(0.1).app.on_stall()  # such as a name lookup, which is none of the module's doing
    assert not rig.hardware.was_reset
    timer.fire = rig.app.on_stall
    assert rig.run(4).hardware.was_reset
    timer.fire = pytest.fail
    assert "it hung" in Rig(tmp_path).run_to_fix().type("why")
    assert Rig(tmp_path).run(0.1).status()["your code"] == "0 ms a solution, 0 errors"


def geofence(corners, height_m):
    source = (EXAMPLES / "geofence.py").read_text(encoding="utf-8")
    source = re.sub(
        r"(?s)CORNERS = \(.*?\n\)", f"CORNERS = {[(f'{lat:.9f}', f'{lon:.9f}') for lat, lon in corners]}", source
    )
    return re.sub(r"HEIGHT_M = \d+", f"HEIGHT_M = {height_m:.0f}", source)


def test_the_geofences_pin_is_high_only_well_inside_and_fixed(tmp_path, pin):
    truth_m = simulated(motion="circuit")[0].rover.position_m
    lat, lon, height = TO_GEODETIC.transform(*np.transpose(truth_m))
    middle, south, north = float(np.median(lon)), lat.min() - 0.001, lat.max() + 0.001
    corners = [(south, middle), (north, middle), (north, middle + 0.01), (south, middle + 0.01)]
    rig, seen = rig_with(tmp_path, geofence(corners, height[0]), motion="circuit"), set()
    for _ in range(80):
        if rig.run(1).solutions:
            solution = rig.solutions[-1]
            at = round(solution.tow_ms / 1000 - rig.simulation.scenario.start_ns / 1e9 % 604_800)
            inside_m = np.sign(lon[at] - middle) * Geod(ellps="WGS84").inv(middle, lat[at], lon[at], lat[at])[2]
            if not 0.15 < inside_m < 0.6:
                assert pin.level == (solution.quality == FIXED and inside_m > 0.6)
            seen.add((solution.quality == FIXED, bool(pin.level)))
            if solution.quality == FIXED and abs(inside_m) < 50:
                assert float(rig.type("fence").splitlines()[1].split()[0]) == pytest.approx(abs(inside_m), abs=0.06)
    assert seen >= {(True, True), (True, False)}
    assert rig.app.user.errors == 0


@pytest.mark.parametrize("event", ["the receiver stops", "the corrections stop", "the rover is stopped"])
def test_the_geofences_pin_falls_whenever_the_fix_is_gone(tmp_path, pin, event):
    rig = rig_with(tmp_path, (EXAMPLES / "geofence.py").read_text(encoding="utf-8"), "max_age_s = 2")
    rig.run(0.1)
    assert pin.level == 0
    rig.run_to_fix()
    assert pin.level
    if event == "the receiver stops":
        rig.is_wired = False
        rig.run(2.4)
    elif event == "the rover is stopped":
        rig.app.close()
    else:
        rig.radio = lambda _: None
        rig.run(5)
    assert not pin.level


def test_stake_out_tells_the_way_to_a_point(tmp_path, capsys):
    rig = rig_with(tmp_path, (EXAMPLES / "stake_out.py").read_text(encoding="utf-8")).run_to_fix()
    lat, lon, height = TO_GEODETIC.transform(*rig.simulation.rover.position_m[0])
    far_lon, far_lat, _ = Geod(ellps="WGS84").fwd(lon, lat, np.degrees(np.arctan2(-3, 4)), 5)
    rig.type(f"stake {far_lat:.10f}, {far_lon:.10f} {height + 1:.3f}")
    way = re.fullmatch(r"stake: go (\S+) m north, (\S+) m west, (\S+) m up\n", rig.run(1) and capsys.readouterr().out)
    assert list(map(float, way.groups())) == pytest.approx([4, 3, 1], abs=0.03)
    rig.type(f"stake {lat:.10f} {lon:.10f}")
    assert "stake: here" in (rig.run(3) and capsys.readouterr().out)
    assert "error: a place is written in decimal degrees" in rig.type("stake 46,9 7,5")
    rig.type("stake off")
    assert (rig.run(2) and capsys.readouterr().out, rig.app.user.errors) == ("", 0)

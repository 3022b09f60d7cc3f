"""`lanefix strategies`, and the reference engine's options on the command line."""

import json

import numpy as np
import pytest

from lanefix.ambiguity.ties import Tied
from lanefix.gnss.differences import single_differences
from lanefix.gnss.orbits import Orbits
from lanefix.reference.comparison import compare_differences
from lanefix.reference.yardstick import Yardstick


@pytest.fixture(scope="module")
def still(simulated):
    return simulated(duration_s=12, satellites=14, systems="GE")


def test_the_strategies_are_scored_by_both_tests(command, still):
    status, out, _ = command("strategies", *still[1], "--restart-every", 4, "--json")
    found = json.loads(out)
    assert (status, found["epochs"], found["windows"]) == (0, 12, 3)
    assert found["rover_ecef_m"] == pytest.approx(still[0].rover.position_m[0], abs=0.02)
    scores = {score["strategy"]: score for score in found["scores"]}
    assert [number for number in scores if scores[number]["carrier"]] == [1, 3, 4, 5, 7, 8]
    assert [number for number in scores if scores[number]["wide_lane"]] == [2, 4, 5, 8]
    for lane in (scores[3]["carrier"], scores[8]["carrier"], scores[8]["wide_lane"]):
        assert lane["windows_fixed"] == lane["windows_right"] == lane["right"] == 1
    assert max(scores[8]["rms_enu_m"]) < max(scores[2]["rms_enu_m"]) < max(scores[6]["rms_enu_m"])


def test_integers_that_differ_from_the_yardstick_count_as_wrong(still, monkeypatch):
    simulation, sound = still[0], Yardstick.integers
    base_m = np.array(simulation.scenario.base_ecef_m)
    epochs = list(single_differences(simulation.rover, simulation.stations[0], Orbits(simulation.ephemerides), base_m))

    def shifted(self, epoch):
        truth = sound(self, epoch)
        return truth | {min(truth): Tied(truth[min(truth)].datum, truth[min(truth)].cycles + 1)}

    monkeypatch.setattr(Yardstick, "integers", shifted)
    best = compare_differences(lambda: epochs[:4], base_m, 900, "rover").scores[-1]
    for lane in (best.carrier, best.wide_lane):
        assert lane.windows_right == 0 and lane.right == pytest.approx(11 / 12, abs=0.02)


def test_the_tables_have_a_row_for_each_strategy(command, simulated):
    lines = command("strategies", *simulated(duration_s=3)[1])[1].splitlines()
    assert lines[0].startswith("Baseline 1.0 km")
    assert [line[0] for line in lines if line[:1].isdigit()] == list("12345678" * 2)


def test_a_moving_rover_is_refused(command, simulated):
    status, _, err = command("strategies", *simulated(duration_s=8, motion="drive")[1])
    assert status == 2 and "rover.ubx" in err and "stands still" in err


@pytest.mark.parametrize(
    ("options", "quality"),
    [
        ("", "1"),
        ("--strategy 6 --troposphere hopfield", "2"),
        ("--code-only --motion velocity --motion-noise 0.01", "4"),
        ("--stack 3", "1"),
    ],
)
def test_options_reach_the_reference_engine(command, still, tmp_path, options, quality):
    status, *_ = command("replay", *still[1], "--engine", "reference", *options.split(), "-o", tmp_path / "out.pos")
    assert status == 0 and (tmp_path / "out.pos").read_text().splitlines()[-1].split()[5] == quality

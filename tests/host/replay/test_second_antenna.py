"""`--second-antenna` on every command that takes it, against the simulator's truth."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from benchmarks.heading_skies import TURNING
from pynmeagps import NMEAReader

from lanefix.convert import convert
from lanefix.ppk import ppk
from lanefix.replay import Inputs, columns, replay
from lanefix.simulate import Simulation
from lanefix_rover.engine.heading import baseline

# At this speed, the 9 ms between the two receivers' measurements is 27 cm.
SCENARIO = replace(TURNING, duration_s=12, rover_hz=1, satellites=18, speed_mps=30, second_clock_offset_ms=-9)
SIMULATION = Simulation(SCENARIO)
EAST, NORTH, UP = SIMULATION.baselines_enu_m().T
TRUE_DEG = np.degrees(np.arctan2(EAST, NORTH)) % 360


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return SIMULATION.write(tmp_path_factory.mktemp("two"))[0].parent


@pytest.fixture
def both(folder):
    return folder / "rover.ubx", "--second-antenna", folder / "second.ubx"


@pytest.mark.parametrize("has_base", [False, True])
@pytest.mark.parametrize("command", [["replay"], ["replay", "--engine", "reference"], ["ppk"]], ids=" ".join)
def test_each_engine_writes_the_heading_with_a_base_or_without(lanefix, folder, both, tmp_path, command, has_base):
    base = ["--base", folder / "base.rtcm3"] * has_base
    status, out, err = lanefix(
        command[0], *both, *base, *command[1:], "--antenna-distance", 1, "-o", tmp_path / "o.csv"
    )
    assert (status, err) == (0, "") and "Heading       12 (100" in out
    rows = list(csv.DictReader((tmp_path / "o.csv").open()))
    assert [float(row["heading_deg"]) for row in rows] == pytest.approx(TRUE_DEG, abs=0.5)
    assert [float(row["pitch_deg"]) for row in rows] == pytest.approx(np.degrees(np.arcsin(UP)), abs=1)
    assert [float(row["antenna_distance_m"]) for row in rows] == pytest.approx([1] * 12, abs=0.01)
    assert all(0.03 < float(row["heading_sigma_deg"]) < 0.5 for row in rows)
    assert {row["quality"] for row in rows} == {"fixed" if has_base else "single"}


@pytest.mark.parametrize("command", ["replay", "ppk"])
def test_a_heading_that_is_not_proved_is_an_empty_field_with_a_reason(lanefix, both, tmp_path, command):
    _, out, _ = lanefix(command, *both, "--antenna-distance", 1.3, "-o", tmp_path / "o.csv")
    rows = list(csv.DictReader((tmp_path / "o.csv").open()))
    assert {(row["heading_deg"], row["heading_reason"]) for row in rows} == {("", "62")}
    assert "No heading    distance disagrees (12)" in out


def test_one_antenna_gets_no_columns_for_a_heading(lanefix, folder, tmp_path):
    lanefix("replay", folder / "rover.ubx", "-o", tmp_path / "o.csv")
    assert "heading" not in (tmp_path / "o.csv").read_text()
    assert "heading_deg" not in columns(replay(Inputs(folder / "rover.ubx")))


@pytest.mark.parametrize("solve", [replay, ppk])
def test_rinex_without_doppler_serves_too(folder, tmp_path, solve):
    convert([folder / "second.ubx"], tmp_path / "second.obs")
    text = (tmp_path / "second.obs").read_text()
    head, body = text.split("END OF HEADER")
    (tmp_path / "second.obs").write_text(
        head.replace(" D1", " X1").replace(" D2", " X2").replace(" D7", " X7") + "END OF HEADER" + body
    )
    found = columns(solve(Inputs(folder / "rover.ubx", second_antenna=tmp_path / "second.obs")))["heading_deg"]
    known = np.isfinite(found)
    assert known.sum() >= 10 and found[known] == pytest.approx(TRUE_DEG[known], abs=1.5)


def test_nmea_and_the_report_have_the_turned_heading(lanefix, both, tmp_path):
    lanefix("replay", *both, "--heading-offset=-90", "-o", tmp_path / "o.nmea", "--report", tmp_path / "o.html")
    with (tmp_path / "o.nmea").open("rb") as stream:
        found = [one.headingT for _, one in NMEAReader(stream) if one.msgID == "HDT"]
    assert found == pytest.approx((TRUE_DEG + 90) % 360, abs=0.5)
    page = (tmp_path / "o.html").read_text()
    assert "12 of 12 epochs have a proved heading" in page and "Heading and pitch" in page and "second.ubx" in page


def test_the_cross_check_confirms_right_headings_and_contradicts_wrong_ones(lanefix, both, tmp_path, monkeypatch):
    status, out, _ = lanefix("crosscheck", *both, "--json")
    assert (status, json.loads(out)["heading"]) == (0, {"proved": 12, "confirmed": 12, "contradicted": 0})
    local_m = baseline.local_m
    monkeypatch.setattr(baseline, "local_m", lambda *given: tuple(np.add(local_m(*given), (0.19, 0, 0)).tolist()))
    status, out, _ = lanefix("crosscheck", *both, "--json", "--report", tmp_path / "o.html")
    found = json.loads(out)
    assert (status, found["fixed"], found["contradicted"], found["heading"]["confirmed"]) == (1, 0, 12, 0)
    assert "must not be trusted" in (tmp_path / "o.html").read_text()


def test_the_truth_has_the_second_antenna(folder):
    assert np.array(json.loads((folder / "truth.json").read_text())["second"]["baselines_enu_m"]).shape == (12, 3)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--second-antenna", "rover.ubx"], "the second antenna must be another receiver"),
        (["--second-antenna", "absent.ubx"], "absent.ubx"),
        (["--second-antenna", "truth.json"], "truth.json"),
        (["--antenna-distance", "1"], "need a second antenna"),
        (["--second-antenna", "second.ubx", "--antenna-distance", "0.01"], "must be from 0.2 to 10000"),
        (["--second-antenna", "second.ubx", "--antenna-distance", "far"], "far"),
        (["--second-antenna", "second.ubx", "--antenna-offset", "0,0,2000"], "must be from -100 to 100"),
        (["--second-antenna", "second.ubx", "--trace", "second.ubx"], "second.ubx"),
    ],
)
def test_mistakes_are_named(lanefix, folder, monkeypatch, words, cause):
    monkeypatch.chdir(folder)
    status, _, err = lanefix("replay", "rover.ubx", *words)
    assert status == 2 and cause in err and "Traceback" not in err

"""The options that `replay`, `ppk`, `crosscheck` and `static` share, SP3 orbits, and a run as columns."""

import csv
import datetime as dt
import json
import struct
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pynmeagps import NMEAReader
from pyproj import Transformer
from tests.host.formats.products.samples import sp3

from lanefix.convert import convert
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.orbits import LIGHT_MPS, Orbits
from lanefix.ppk import ppk
from lanefix.replay import Inputs, columns, replay, signal_columns
from lanefix.simulate import Scenario, Simulation
from lanefix_models import signals

SIMULATION = Simulation(Scenario(duration_s=12, satellites=18, systems="GE"))
TRUTH_M = SIMULATION.rover.position_m[0]
LONGITUDE, LATITUDE, HEIGHT_M = Transformer.from_crs(4978, 4979, always_xy=True).transform(*TRUTH_M)
NAMES = [signals.satellite_name(one) for one in sorted(SIMULATION.satellites)]
SOLVERS = pytest.mark.parametrize("command", [["replay"], ["replay", "--engine", "reference"], ["ppk"]], ids=" ".join)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    rover, base = SIMULATION.write(folder := tmp_path_factory.mktemp("choices"))[:2]
    (folder / "level.gtx").write_bytes(struct.pack(">4d2i", 46, 7, 1, 1, 3, 3) + np.full(9, 48.5, ">f4").tobytes())
    return rover, "--base", base


@pytest.fixture
def rows_of(lanefix, files, tmp_path):
    def run(command, *words, files=files):
        status, _, err = lanefix(command[0], *files, *command[1:], *words, "-o", tmp_path / "out.csv")
        assert status == 0, err
        return list(csv.DictReader((tmp_path / "out.csv").open()))

    return run


def error_m(row):
    return enu_axes(TRUTH_M) @ ([float(row[f"{axis}_m"]) for axis in "xyz"] - TRUTH_M)


@SOLVERS
def test_the_span_counts_both_its_ends(rows_of, command):
    rows = rows_of(command, "--from", "2025-06-04T12:10:03", "--to", "2025-06-04T12:10:08")
    assert [(row["gps_time"][-6:], row["quality"]) for row in rows] == [(f"0{at}.000", "fixed") for at in range(3, 9)]


@pytest.mark.parametrize("engine", [replay, ppk])
def test_systems_mask_and_exclusions_choose_the_satellites(files, engine):
    def used(**choices):
        return list(engine(Inputs(files[0], files[2], **choices), signals=True))[-1]

    everything = used()
    high = {one.satellite for one in everything.signals if one.elevation_deg > 30}
    assert set(used(elevation_mask_deg=30).solution.satellites) == high < set(everything.solution.satellites)
    assert set(used(systems="e").solution.satellites) == {
        one for one in SIMULATION.satellites if one >> 6 == signals.GALILEO
    }
    assert (
        sorted(used(exclude=[f"{NAMES[0]},{NAMES[1].lower()}"]).solution.satellites)
        == sorted(SIMULATION.satellites)[2:]
    )


@SOLVERS
@pytest.mark.parametrize("is_given", [False, True])
def test_the_two_heights_move_the_position(rows_of, command, is_given):
    given = ["--base-ecef=" + ",".join(map(str, SIMULATION.scenario.base_ecef_m))] * is_given
    row = rows_of(command, "--antenna-height", 2, "--base-height", 0.5, *given)[-1]
    assert row["quality"] == "fixed" and error_m(row) == pytest.approx([0, 0, -1.5], abs=0.015)


@SOLVERS
def test_a_table_gains_the_users_own_coordinates(rows_of, files, command):
    row = rows_of(command, "--epsg", 32632, "--geoid", files[0].with_name("level.gtx"))[-1]
    wanted = (*Transformer.from_crs(4978, 32632).transform(*TRUTH_M), HEIGHT_M - 48.5)
    assert [float(row[name]) for name in ("epsg_x", "epsg_y", "epsg_z", "height_above_geoid_m")] == pytest.approx(
        wanted, abs=0.015
    )


def test_formats_with_one_height_take_the_geoids_and_say_that_they_cannot_take_a_system(lanefix, files, tmp_path):
    texts = {}
    for kind in ("pos", "nmea", "gpx", "kml", "geojson"):
        words = ("--geoid", files[0].with_name("level.gtx"), "--epsg", 32632, "-o", tmp_path / f"out.{kind}")
        assert ("no place for EPSG:32632" in lanefix("ppk", *files, *words)[2]) == (kind != "geojson")
        texts[kind] = (tmp_path / f"out.{kind}").read_text()
    gga = NMEAReader.parse(next(line for line in texts["nmea"].splitlines() if "GGA" in line))
    heights_m = [gga.alt, texts["pos"].splitlines()[-1].split()[4], texts["gpx"].split("<ele>")[1].split("<")[0]]
    heights_m += [texts["kml"].split("<coordinates>")[1].split()[0].split(",")[2]]
    heights_m += [json.loads(texts["geojson"])["features"][0]["properties"]["height_above_geoid_m"]]
    assert list(map(float, heights_m)) == pytest.approx([HEIGHT_M - 48.5] * 5, abs=0.015)
    assert gga.sep == 48.5 and "WGS84/geodetic" in texts["pos"]


def test_the_cross_check_takes_them_all(lanefix, files):
    words = ["--from", "2025-06-04T12:10:02", "--systems", "GE", "--mask", 12, "--exclude", NAMES[0]]
    words += ["--antenna-height", 2, "--base-height", 0.5, "--geoid", files[0].with_name("level.gtx"), "--json"]
    found = json.loads(lanefix("crosscheck", *files, *words)[1])
    assert (found["epochs"], found["confirmed"], found["contradicted"]) == (10, 10, 0)
    assert float(found["last_fix"]["Height"].split()[0]) == pytest.approx(HEIGHT_M - 50, abs=0.015)


def test_a_survey_gains_an_end_and_exclusions(lanefix, files):
    words = (
        "--from",
        "2025-06-04T12:10:02",
        "--to",
        "2025-06-04T12:10:08",
        "--mask",
        0,
        "--exclude",
        NAMES[0],
        "--json",
    )
    (point,) = json.loads(lanefix("static", *files, *words)[1])["points"]
    assert (point["epochs"], point["satellites"]) == (7, 17)


@pytest.mark.parametrize("command", ["replay", "ppk", "crosscheck", "static"])
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--from", "2025-06-04T12:10:05", "--to", "2025-06-04T12:10:01"], "before it starts"),
        (["--from", "2025-06-05T12:00:00"], "2025-06-04T12:10:11"),
        (["--systems", "GX"], "letters"),
        (["--mask", "95"], "from 0 to 89"),
        (["--exclude", "5"], "is no satellite"),
        (["--antenna-height", "180"], "from -100 to 100"),
        (["--base-height", "nan"], "from -100 to 100"),
        (["--epsg", "32719"], "does not cover"),
        (["--geoid", "absent.gtx"], "no such file"),
    ],
)
def test_every_command_refuses_the_same_mistakes(lanefix, files, command, words, complaint):
    status, out, err = lanefix(command, *files, *words)
    assert (status, out) == (2, "") and complaint in err


def test_excluding_a_satellite_that_is_not_there_is_worth_a_warning(lanefix, files):
    assert "has no J07 to exclude" in lanefix("ppk", *files, "--exclude", "J07")[2]


@pytest.fixture(scope="module")
def precise(files):
    """Files with no ephemerides, and the simulated orbits as SP3. Such clocks leave out relativity."""
    folder, orbits, epochs = files[0].parent, Orbits(SIMULATION.ephemerides), {}
    index = orbits.select(np.array(sorted(SIMULATION.satellites)), SIMULATION.scenario.start_ns)
    for step in range(-7, 8):
        one = orbits.states(index, SIMULATION.scenario.start_ns + step * 300 * 10**9)
        clocks_s = (one.clock_m + 2 * (one.position_m * one.velocity_mps).sum(axis=1) / LIGHT_MPS) / LIGHT_MPS
        rows = zip(NAMES, one.position_m, clocks_s, [""] * len(NAMES), strict=True)
        epochs[SIMULATION.scenario.start + dt.timedelta(seconds=300 * step)] = list(rows)
    (folder / "orbits.sp3").write_text(sp3(epochs))
    (folder / "old.sp3").write_text(sp3({when - dt.timedelta(days=2): rows for when, rows in epochs.items()}))
    for path in (files[0], files[2]):
        convert(path, path.with_suffix(".obs"))
    return folder / "rover.obs", "--base", folder / "base.obs", "--nav", folder / "orbits.sp3"


def test_sp3_orbits_serve_in_place_of_ephemerides(lanefix, rows_of, precise):
    for command in (["ppk"], ["replay", "--engine", "reference"]):
        rows = rows_of(command, files=precise)
        assert all(row["quality"] == "fixed" and abs(error_m(row)).max() < 0.015 for row in rows) and len(rows) == 12
    found = json.loads(lanefix("static", *precise, "--json")[1])
    assert found["ecef"] == pytest.approx(TRUTH_M, abs=0.01)


def test_sp3_orbits_that_cannot_serve_are_refused(lanefix, precise):
    assert "takes only broadcast ephemerides" in lanefix("replay", *precise)[2]
    status, _, err = lanefix("ppk", *precise[:-1], precise[-1].with_name("old.sp3"))
    assert status == 2 and "old.sp3" in err and "2025-06-02" in err


@pytest.mark.parametrize("engine", [replay, ppk])
def test_a_run_goes_into_pandas(files, engine):
    results = list(engine(Inputs(files[0], files[2]), signals=True))
    track, heard = pd.DataFrame(columns(results)), pd.DataFrame(signal_columns(results))
    assert list(track.gps_time) == list(pd.date_range("2025-06-04T12:10:00", periods=12, freq="s"))
    assert set(track.gps_time - track.utc) == {pd.Timedelta(seconds=18)} and set(track.quality) == {"fixed"}
    assert (track.latitude_deg.mean(), track.longitude_deg.mean()) == pytest.approx((LATITUDE, LONGITUDE), abs=1e-7)
    assert track.satellite_names.iloc[-1].split() == NAMES == list(heard.satellite.unique())
    assert len(heard) == 12 * 36 and set(heard.signal) == {"1C", "2L", "7Q"} and heard.cn0_dbhz.between(30, 55).all()


def test_an_epoch_with_no_position_and_an_empty_run_have_their_columns(files):
    found = columns(replay(replace(Inputs(files[0], files[2]), systems="C")))
    assert set(found["quality"]) == {"none"} and np.isnan(found["latitude_deg"]).all()
    assert {name: len(values) for name, values in columns([]).items()} == dict.fromkeys(found, 0)

import dataclasses
import datetime as dt
import gzip
import os
import subprocess
import sys

import pytest
from tests.host.replay.test_feeding import only

from lanefix.formats import read_observations
from lanefix.formats.rtcm_encoder import Encoder
from lanefix.simulate import Scenario, Simulation

EPHEMERIS_MESSAGES = (1019, 1042, 1045, 1046)


@pytest.fixture
def refused(lanefix, tmp_path):
    """Runs a replay that must exit 2 with one line, and leave the earlier output as it was. Gives the line."""

    def run(*words):
        output = tmp_path / "earlier.pos"
        output.write_text("earlier")
        status, out, err = lanefix("replay", *words, "-o", output)
        assert (status, out, err.count("\n"), output.read_text()) == (2, "", 1, "earlier"), err
        return err

    return run


def base_of(folder, **changes):
    return Simulation(Scenario(duration_s=15, satellites=8, **changes)).write(folder)[1]


@pytest.mark.parametrize("role", ["rover", "--base", "--nav"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), (b"", "is empty"), (gzip.compress(b"x" * 99)[:12], "cut short"), (b"a,b\n1,2\n", "")],
    ids=["missing", "empty", "cut", "wrong"],
)
def test_an_unusable_file_is_named(refused, files, tmp_path, role, content, cause):
    bad = tmp_path / "bad.dat"
    if content is not None:
        bad.write_bytes(content)
    words = {"rover": [bad, "--base", files[1]], "--base": [files[0], "--base", bad]}
    line = refused(*words.get(role, [files[0], "--base", files[1], "--nav", bad]))
    assert line.startswith(f"lanefix: {bad}: ") and cause in line


def test_a_log_with_no_raw_measurements(refused, files, tmp_path):
    log = tmp_path / "positions.ubx"
    log.write_bytes(b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n" * 20)
    line = refused(log, "--base", files[1])
    assert "positions.ubx" in line and "raw measurements" in line


def test_a_navigation_file_given_as_the_rover(refused, data):
    folder = data / "sept-static-5km"
    line = refused(folder / "nav.nav", "--base", folder / "base.obs")
    assert "nav.nav" in line and "no observations" in line


def test_the_same_file_as_rover_and_base(refused, files):
    assert "base.rtcm3: is named as both the rover and the base" in refused(files[1], "--base", files[1])


def test_a_copy_of_the_rover_as_the_base(refused, files, tmp_path):
    (tmp_path / "copy.gz").write_bytes(gzip.compress(files[1].read_bytes()))
    assert "copy.gz hold the same measurements" in refused(files[1], "--base", tmp_path / "copy.gz")


def test_rover_and_base_swapped(refused, files, simulation):
    assert "the two may be swapped" in refused(files[1], "--base", files[0], moved(simulation, 0))


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (dt.datetime(2025, 6, 5, 12, 10), "are from different days"),
        (dt.datetime(2025, 6, 11, 12, 10), "are from different days"),  # the same time of week
        (dt.datetime(2025, 6, 4, 14), "have no time in common"),
    ],
)
def test_no_common_time(refused, files, tmp_path, start, cause):
    line = refused(files[0], "--base", base_of(tmp_path, start=start))
    assert all(part in line for part in ("rover.ubx (2025-06-04T12:", f"base.rtcm3 ({start:%Y-%m-%dT}", cause))


def test_no_common_band(refused, files, tmp_path):
    encoder = Encoder()
    with open(tmp_path / "second-band.rtcm3", "wb") as stream:
        for epoch in read_observations(files[1]):
            kept = epoch.signal > 5
            rows = {one.name: getattr(epoch, one.name)[kept] for one in dataclasses.fields(epoch)[1:]}
            stream.write(encoder.epoch(dataclasses.replace(epoch, **rows)))
    rover = base_of(tmp_path, bands="L1")
    line = refused(rover, "--base", stream.name)
    assert "(GPS L1, " in line and "second-band.rtcm3 (GPS L2, " in line and "no band in common" in line


def test_no_ephemerides(refused, tmp_path):
    files = Simulation(Scenario(duration_s=3, satellites=8, rover_format="rtcm3")).write(tmp_path)
    for path in files[:2]:
        path.write_bytes(only(path.read_bytes(), lambda message: message not in EPHEMERIS_MESSAGES))
    line = refused(files[0], "--base", files[1])
    assert "rover.rtcm3: no ephemerides" in line and "--nav" in line


def test_ephemerides_of_another_day(refused, data):
    folder = data / "sept-static-5km"
    line = refused(folder / "rover.obs", "--base", folder / "base.obs", "--nav", data / "mosaic-drive-5km/nav.nav")
    assert "mosaic-drive-5km/nav.nav: its ephemerides (2021-09-" in line and "(2021-03-19T12:00:00 to" in line


def test_no_base_position(refused, files, tmp_path):
    base = tmp_path / "nowhere.rtcm3"
    base.write_bytes(only(files[1].read_bytes(), lambda message: message not in (1005, 1006)))
    assert "nowhere.rtcm3: does not tell the base's position; give it with --base-ecef" in refused(
        files[0], "--base", base
    )


def moved(simulation, metres):
    x, y, z = simulation.scenario.base_ecef_m
    return f"--base-ecef={x},{y + metres},{z}"


def test_a_base_position_kilometres_off(refused, files, simulation):
    line = refused(files[0], "--base", files[1], moved(simulation, 3000))
    assert "base.rtcm3: the position given with --base-ecef is 3.0 km from where its pseudoranges put it" in line
    assert "swapped" not in line


@pytest.mark.parametrize(
    ("metres", "witness"), [(40, "its pseudoranges put it"), (3, "3.0 m from the one that the base")]
)
def test_a_base_position_metres_off_brings_a_warning(lanefix, files, simulation, metres, witness):
    status, _, err = lanefix("replay", files[0], "--base", files[1], moved(simulation, metres), "--engine", "reference")
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith(f"warning: {files[1]}: ") and witness in err


def test_a_storm_is_not_taken_for_a_wrong_base_position(lanefix, tmp_path):
    rover, base, *_ = Simulation(Scenario(duration_s=3, satellites=10, ionosphere_ppm=20, seed=1)).write(tmp_path)
    status, out, err = lanefix("replay", rover, "--base", base)
    assert (status, err) == (0, "") and "base position wrong" not in out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--base-ecef=1,2"], "is not three numbers"),
        (["--restart-every", "0.5"], "is not a whole number"),
        (["--runtime", "wasm", "--engine", "reference"], "runs only on cpython"),
        (["--strategy", "3"], "add --engine reference"),
        (["--runtime", "qmeu"], "qmeu: neither a runtime"),
        (["--report", "nowhere/report.html"], "its folder does not exist"),
    ],
)
def test_a_bad_argument(refused, files, words, cause):
    assert cause in refused(files[0], "--base", files[1], *words)


def test_an_input_is_never_overwritten(lanefix, files):
    before = files[1].read_bytes()
    status, _, err = lanefix("replay", files[0], "--base", files[1], "--report", files[1])
    assert (status, files[1].read_bytes()) == (2, before) and "is also an input" in err


def test_a_name_that_stdout_cannot_encode_is_escaped(tmp_path):
    command = [sys.executable, "-m", "lanefix", "simulate", "--seconds", "1", "-o", "поле"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, rb"\u043f\u043e\u043b\u0435/rover.ubx")

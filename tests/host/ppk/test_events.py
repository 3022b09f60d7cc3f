"""Positions at marks, and the photographs that go with them."""

import csv
import datetime as dt
import gzip
import json
from dataclasses import replace

import numpy as np
import pytest
from benchmarks.ppk_flights import FLIGHT, write_flight
from PIL import Image
from pyproj import Transformer
from pyubx2 import UBXReader

from lanefix.convert import convert
from lanefix.errors import InputError
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.times import WEEK_NS
from lanefix.ppk import Locator, Mark, match_photos, ppk, read_marks
from lanefix.replay import Inputs, load
from lanefix.simulate import Simulation
from lanefix.simulate.motion import rover_track
from lanefix_rover.solution import FIXED, FLOAT, NONE

SCENARIO = replace(FLIGHT, duration_s=24, satellites=14, systems="GE")
MARKS_S = np.array([0.05, 1.31, 3.5, 4.777, 8.02, 9.9, 13.13, 14.4, 18.65, 23.7])
TRUTH_M = rover_track(SCENARIO)(MARKS_S)
CAMERA_START = dt.datetime(2025, 6, 4, 14, 9, 47)  # two hours east, on UTC, and five seconds fast


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    return write_flight(Simulation(SCENARIO), tmp_path_factory.mktemp("flight"), MARKS_S.tolist())


@pytest.fixture(scope="module")
def results(flight):
    return list(ppk(flight))


def marks_at(times_s):
    return [Mark(SCENARIO.start_ns + round(time_s * 1e9), None, at) for at, time_s in enumerate(times_s, 1)]


def located(marks, results, camera_m=None):
    locator = Locator(marks, camera_m)
    assert list(locator.watch(results)) == results
    return locator.events


def write_mrk(path, encoding="ascii", end="\n"):
    """As DJI's manuals lay it out. The camera is 0.1 m north of the antenna, 0.03 m west, and 0.2 m below."""
    lines = [
        f"{mark.number}\t{mark.time_ns % WEEK_NS / 1e9:.6f}\t[{mark.time_ns // WEEK_NS}]\t"
        "   100,N\t   -30,E\t   200,V\t46.1,Lat\t7.4,Lon\t900.1,Ellh\t1.1, 1.2, 2.9\t16,Q"
        for mark in marks_at(MARKS_S)
    ]
    path.write_bytes(end.join([*lines, ""]).encode(encoding))
    return path


def write_photos(folder, times_s, name="IMG_{:04d}.JPG", fractions=False, first=1):
    folder.mkdir(exist_ok=True)
    for at, time_s in enumerate(times_s, first):
        taken, exif = CAMERA_START + dt.timedelta(seconds=float(time_s) + 0.4), Image.Exif()
        exif.get_ifd(0x8769).update(
            {0x9003: f"{taken:%Y:%m:%d %H:%M:%S}"} | ({0x9291: f"{taken:%f}"[:2]} if fractions else {})
        )
        Image.new("L", (2, 2)).save(folder / name.format(at), "JPEG", exif=exif)
    return folder


def test_each_event_of_a_flight_in_hard_turns_is_within_two_centimetres_and_its_sigma(flight, results):
    events = located(read_marks(load(flight)), results)
    errors_m = (np.array([one.ecef_m for one in events]) - TRUTH_M) @ enu_axes(TRUTH_M[0]).T
    assert {one.quality for one in events} == {FIXED} and np.linalg.norm(errors_m, axis=1).max() < 0.02
    assert (abs(errors_m) < 3 * np.array([one.sigma_enu_m for one in events])).all()


def test_rinex_events_are_marks_too(flight, tmp_path):
    convert(flight.rover, tmp_path / "rover.obs")
    marks = read_marks(load(replace(flight, rover=tmp_path / "rover.obs")))
    assert [(one.time_ns - SCENARIO.start_ns) / 1e9 for one in marks] == pytest.approx(MARKS_S, abs=1e-7)


def test_the_marks_of_a_real_log_have_the_times_that_pyubx2_reads(data):
    folder, wanted_ns = data / "m8p-l1-static", []
    for frame in gzip.decompress((folder / "rover.ubx.gz").read_bytes()).split(b"\xb5\x62\x0d\x03")[1:]:
        mark = UBXReader.parse(b"\xb5\x62\x0d\x03" + frame[:32])
        week, ms, ns = (getattr(mark, name + "RF"[mark.newFallingEdge]) for name in ("wn", "towMs", "towSubMs"))
        wanted_ns.append(week * WEEK_NS + (ms + 18_000) * 10**6 + ns)  # its time base is UTC
    marks = read_marks(load(Inputs(folder / "rover.ubx.gz", folder / "base.ubx.gz")))
    assert len(marks) == 7 and [one.time_ns for one in marks] == wanted_ns


def test_a_mark_off_the_track_has_no_position_and_one_in_a_gap_is_not_fixed(results):
    gapped = results[:20] + results[60:]
    before, within, after = located(marks_at([-1, 8.02, 30]), gapped)
    assert (before.quality, before.ecef_m, after.quality, within.quality) == (NONE, None, NONE, FLOAT)
    assert np.linalg.norm(np.subtract(within.ecef_m, TRUTH_M[4])) < 3 * np.linalg.norm(within.sigma_enu_m)


def test_the_cameras_offset_turns_with_the_way_of_travel(results):
    events = located(marks_at(MARKS_S), results, (0.5, 0.2, 0.3))
    axes = enu_axes(TRUTH_M[0])
    way = (rover_track(SCENARIO)(MARKS_S + 1e-3) - TRUTH_M) @ axes[:2].T
    forward = np.column_stack([way / np.linalg.norm(way, axis=1, keepdims=True), 0 * MARKS_S])
    wanted_m = 0.5 * forward + 0.2 * np.cross(forward, [0, 0, 1]) - [0, 0, 0.3]
    assert (np.array([one.ecef_m for one in events]) - TRUTH_M) @ axes.T == pytest.approx(wanted_m, abs=0.02)


@pytest.mark.parametrize(("encoding", "end"), [("ascii", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_a_dji_file_gives_times_and_offsets(flight, results, tmp_path, encoding, end):
    events = located(read_marks(load(flight), write_mrk(tmp_path / "a.MRK", encoding, end)), results)
    offsets_m = (np.array([one.ecef_m for one in events]) - TRUTH_M) @ enu_axes(TRUTH_M[0]).T
    assert offsets_m == pytest.approx(np.tile([-0.03, 0.1, -0.2], (10, 1)), abs=0.02)


def test_a_damaged_line_of_a_dji_file_is_counted(flight, tmp_path, caplog):
    path = write_mrk(tmp_path / "a.MRK")
    path.write_text(path.read_text() + "11\t-259200.000000\t[-522]\t0,N\t0,E\t0,V\t0,Lat\n12\t3030")
    assert len(read_marks(load(flight), path)) == 10 and "are left out: 2, from line 11" in caplog.text


@pytest.mark.parametrize("fractions", [False, True])
def test_photographs_find_their_marks_and_the_missing_and_extra_ones_are_named(tmp_path, caplog, fractions):
    folder = write_photos(tmp_path, [-60, *np.delete(MARKS_S, 4)], fractions=fractions)
    (folder / "broken.jpg").write_bytes(b"\xff\xd8\xff\xe1\0")
    found = match_photos(folder, marks_at(MARKS_S))
    assert {name: mark.number for name, mark in found.items()} == {
        f"IMG_{at:04d}.JPG": at - (at < 6) for at in range(2, 11)
    }
    for text in (
        "with no mark: 1 (IMG_0001.JPG)",
        "with no photograph: 1 (mark 5 at 2025-06-04T12:10:08.020)",
        "1 (broken.jpg)",
    ):
        assert text in caplog.text


def test_a_whole_survey_at_a_steady_pace_is_matched_by_its_turns(tmp_path):
    random = np.random.default_rng(1)
    times_s = np.cumsum(np.where(np.arange(300) % 30 == 0, random.uniform(4, 9, 300), random.normal(2, 0.02, 300)))
    kept = np.delete(np.arange(300), [0, 77, 78, 200])
    found = match_photos(write_photos(tmp_path, times_s[kept]), marks_at(times_s))
    assert [found[name].number - 1 for name in sorted(found)] == kept.tolist()


def test_a_match_in_doubt_is_refused_until_the_clock_or_djis_numbers_settle_it(tmp_path):
    times_s = 3.0 * np.arange(20)
    folder, marks = write_photos(tmp_path / "a", times_s[1:]), marks_at(times_s)
    with pytest.raises(InputError, match="in more than one way.*--camera-clock"):
        match_photos(folder, marks)
    assert match_photos(folder, marks, clock_s=7187)["IMG_0001.JPG"].number == 2
    numbered = write_photos(tmp_path / "b", times_s[1:], "DJI_20250604_{:04d}_V.JPG", first=2)
    assert match_photos(numbered, marks)["DJI_20250604_0002_V.JPG"].number == 2


def test_photographs_of_another_flight_are_refused(tmp_path):
    with pytest.raises(InputError, match="do not fit"):
        match_photos(write_photos(tmp_path, 40.0 * np.arange(10)), marks_at(MARKS_S))


def test_the_command_writes_the_track_the_events_the_report_and_geo_txt(flight, lanefix, tmp_path):
    folder = write_photos(tmp_path / "photos", MARKS_S[:-2])
    write_photos(folder, MARKS_S[-2:-1], "=1+1.jpg")
    write_photos(folder, MARKS_S[-1:], "with space.jpg")
    before = {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}
    outputs = ["-o", tmp_path / "t.pos", "--report", tmp_path / "r.html", "--events", tmp_path / "e.csv"]
    status, out, err = lanefix(
        "ppk", flight.rover, "--base", flight.base, *outputs, "--photos", folder, "--epsg", 32632
    )
    assert status == 0 and "10: 10 fixed" in out and "9 of 10 are in" in out and "1 (with space.jpg)" in err
    assert {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in before} == before
    assert "120 of 120 epochs" in (tmp_path / "r.html").read_text()

    rows = list(csv.DictReader((tmp_path / "e.csv").open()))
    assert (rows[3]["gps_time"], rows[3]["utc"]) == ("2025-06-04T12:10:04.777000", "2025-06-04T12:09:46.777000Z")
    assert [row["name"] for row in rows[7:]] == ["IMG_0008.JPG", "'=1+1.jpg", "with space.jpg"]
    in_utm = np.column_stack(Transformer.from_crs(4978, 32632).transform(*TRUTH_M.T))
    assert [[float(row[f"epsg_{axis}"]) for axis in "xyz"] for row in rows] == pytest.approx(in_utm, abs=0.02)

    system, _, *lines = (folder / "geo.txt").read_text().splitlines()
    table = {name: list(map(float, rest)) for name, *rest in map(str.split, lines)}
    found_m = Transformer.from_crs(4979, 4978, always_xy=True).transform(*table["IMG_0003.JPG"][:3])
    assert system == "EPSG:4326" and len(table) == 9 and found_m == pytest.approx(TRUTH_M[2], abs=0.02)
    assert np.isnan(table["IMG_0003.JPG"][3:6]).all() and 0 < table["IMG_0003.JPG"][6] < table["IMG_0003.JPG"][7] < 0.03


@pytest.mark.parametrize("way", ["among the rover's files", "beside the photographs"])
def test_a_dji_file_is_found_by_itself(lanefix, tmp_path, way):
    rover, base = Simulation(replace(SCENARIO, rover_hz=1)).write(tmp_path)[:2]
    mrk = write_mrk(write_photos(tmp_path / "photos", MARKS_S) / "a_Timestamp.MRK")
    words = [mrk, rover] if "rover" in way else [rover, "--photos", mrk.parent]
    for _ in range(2):  # the second run replaces its own geo.txt
        assert lanefix("ppk", *words, "--base", base, "--events", tmp_path / "e.geojson")[0] == 0
    features = json.loads((tmp_path / "e.geojson").read_text())["features"]
    assert [one["properties"]["offset_up_m"] for one in features] == [-0.2] * 9 + [None]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--events", "e.txt"], "must end in .csv"),
        (["--events", "a.csv", "-o", "a.csv"], "named for two outputs"),
        (["--events", "e.csv", "--marks", "BASE"], "has no marks"),
        (["--marks", "a.MRK", "--camera-offset", "0,0,0.2"], "leave out --camera-offset"),
        (["--camera-offset", "0,0"], "not three numbers"),
        (["--camera-offset", "0,0,250"], "must be from -100 to 100"),
        (["--camera-clock", "5"], "name their folder"),
        (["--photos", "absent"], "No such file"),
        (["--photos", "."], "has no photograph"),
        (["--photos", "theirs"], "Lanefix did not write it"),
        (["--photos", "ours", "--report", "ours/IMG_0001.JPG"], "is also an input"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(flight, lanefix, tmp_path, monkeypatch, words, complaint):
    monkeypatch.chdir(tmp_path)
    write_mrk(tmp_path / "a.MRK")
    write_photos(tmp_path / "ours", MARKS_S)
    (write_photos(tmp_path / "theirs", MARKS_S) / "geo.txt").write_text("EPSG:4326\na.jpg 1 2 3\n")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    status, _, err = lanefix(
        "ppk", flight.rover, "--base", flight.base, *(flight.base if one == "BASE" else one for one in words)
    )
    assert status == 2 and complaint in err
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before

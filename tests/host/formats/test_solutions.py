"""Solution files, read back by other programs."""

import csv
import json
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from pynmeagps import NMEAReader
from pyproj import Transformer

from lanefix.errors import InputError
from lanefix.formats.solutions import write_solutions
from lanefix_rover.solution import FIXED, FLOAT, NONE, Solution

PLACE = (-33.456789012, -70.123456789, 612.3456)  # latitude, longitude and height
ECEF_M = Transformer.from_crs(4979, 4978).transform(*PLACE)
NAME = '<b>&"\x00'


def solution(second, quality=FIXED, week=2304):
    """A solution so many seconds into Tuesday 2024-03-05, GPS time."""
    made = Solution(week, 1000 * (2 * 86_400 + second))
    if quality != NONE:
        made.quality, made.ecef_01mm = quality, tuple(round(value * 1e4) for value in ECEF_M)
        made.covariance_enu_m2 = (0.01**2, 0.02**2, 0.03**2, -(0.004**2), 0.005**2, 0.006**2)
        made.satellites, made.hdop, made.age_ms, made.station_id = tuple(range(9)), 0.8, 1500, 7
    return made


TRACK = [solution(0), solution(1), solution(2, NONE), solution(3, FLOAT)]


@pytest.fixture
def written(tmp_path):
    def written(name, track=TRACK):
        write_solutions(tmp_path / name, track, name=NAME)
        return tmp_path / name

    return written


def is_the_place(latitude, longitude, height):
    """To a quarter of a millimetre across, and a millimetre in height."""
    errors = [abs(float(got) - true) for got, true in zip((latitude, longitude, height), PLACE, strict=True)]
    return max(errors[:2]) < 2.5e-9 and errors[2] < 1e-3


def test_pos_has_rtklibs_columns_in_gps_time(written):
    rows = [line.split() for line in written("a.pos").read_text().splitlines() if line[0] != "%"]
    assert [(row[1], row[5]) for row in rows] == [("00:00:00.000", "1"), ("00:00:01.000", "1"), ("00:00:03.000", "2")]
    assert rows[0][0] == "2024/03/05" and is_the_place(*rows[0][2:5])
    assert list(map(float, rows[0][6:14])) == [9, 0.02, 0.01, 0.03, -0.004, 0.006, 0.005, 1.5]  # north comes first


@pytest.mark.skipif(not shutil.which("pos2kml"), reason="RTKLIB's pos2kml is not installed")
def test_rtklib_reads_the_pos_file(written, tmp_path):
    subprocess.run(["pos2kml", "-a", "-o", tmp_path / "theirs.kml", written("a.pos")], capture_output=True, check=True)
    points = ElementTree.parse(tmp_path / "theirs.kml").findall(".//{*}Point/{*}coordinates")
    longitude, latitude, _ = points[0].text.split(",")
    assert len(points) == 3 and is_the_place(latitude, longitude, PLACE[2])


def test_csv_has_a_row_for_every_epoch_and_leaves_the_unknown_empty(written):
    rows = list(csv.DictReader(written("a.CSV").read_text().splitlines()))
    assert [row["quality"] for row in rows] == ["fixed", "fixed", "none", "float"]
    assert is_the_place(rows[0]["latitude_deg"], rows[0]["longitude_deg"], rows[0]["height_m"])
    assert (rows[0]["sigma_north_m"], rows[0]["station"], rows[0]["east_mps"], rows[2]["x_m"]) == (
        "0.0200",
        "7",
        "",
        "",
    )


def test_nmea_is_read_by_pynmeagps_in_utc(written):
    with written("a.nmea").open("rb") as stream:
        fixes = [message for _, message in NMEAReader(stream, quitonerror=2) if message.msgID == "GGA"]
    assert [fix.quality for fix in fixes] == [4, 4, 0, 5] and str(fixes[0].time) == "23:59:42"
    assert is_the_place(fixes[0].lat, fixes[0].lon, fixes[0].alt + fixes[0].sep)


def test_gpx_breaks_the_track_where_there_is_no_position(written):
    track = ElementTree.parse(written("a.gpx")).find("{*}trk")
    assert track.findtext("{*}name") == '<b>&" '
    assert [len(segment) for segment in track.findall("{*}trkseg")] == [2, 1]
    point = track.find(".//{*}trkpt")
    assert is_the_place(point.get("lat"), point.get("lon"), point.findtext("{*}ele"))
    assert point.findtext("{*}time") == "2024-03-04T23:59:42.000Z"


def test_kml_has_a_placemark_for_each_stretch_of_one_quality(written):
    document = ElementTree.parse(written("a.kml")).find("{*}Document")
    assert document.findtext("{*}name") == '<b>&" '
    assert [mark.findtext("{*}styleUrl") for mark in document.findall("{*}Placemark")] == ["#fixed", "#float"]
    longitude, latitude, height = document.findtext(".//{*}LineString/{*}coordinates").split()[0].split(",")
    assert is_the_place(latitude, longitude, height)


def test_geojson_puts_the_longitude_first(written):
    features = json.loads(written("a.geojson").read_text())["features"]
    longitude, latitude, height = features[0]["geometry"]["coordinates"]
    assert is_the_place(latitude, longitude, height)
    assert [feature["properties"]["quality"] for feature in features] == ["fixed", "fixed", "float"]


@pytest.mark.parametrize(
    ("name", "parse"), [("a.gpx", ElementTree.XML), ("a.kml", ElementTree.XML), ("a.geojson", json.loads)]
)
def test_a_run_with_no_position_is_still_a_valid_map(written, name, parse):
    text = written(name, [solution(0, NONE)]).read_text()
    assert len(parse(text)) and "coordinates" not in text and "trkpt" not in text


def test_solutions_from_before_the_week_was_known_are_dated_by_the_later_ones(written):
    assert written("a.pos", [solution(0, week=-1), solution(1)]).read_text().count("2024/03/05") == 2
    with pytest.raises(InputError, match="give --date"):
        written("b.pos", [solution(0, week=-1)])


def test_an_unknown_extension_is_refused_with_the_choices(written):
    with pytest.raises(InputError, match=r"a.txt: .*\.pos, \.csv"):
        written("a.txt")

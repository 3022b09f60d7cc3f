"""`lanefix static`, and the tables that it writes."""

import csv
import json
import math

import pyproj
import pytest


@pytest.fixture
def static(lanefix, field):
    return lambda *words: lanefix("static", field.rover, "--base", field.base, *words)


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_text_has_the_coordinate_each_test_with_its_limit_and_the_verdict(static, field):
    status, out, _ = static("--name", "gate", "--ionosphere", 2.5)
    lines = {line[:13].strip(): line[13:] for line in out.splitlines()}
    assert (status, lines["Point"], lines["Ionosphere"], lines["Verdict"]) == (0, "gate", "2.5 ppm", "Good.")
    assert math.dist(map(float, lines["ECEF"].split()[:3]), field.truth_m) < 0.01
    assert float(lines["Baseline"].split()[-2]) == pytest.approx(1000.01, abs=0.01)
    assert "pass  success rate: 1 (at least 0.99)" in out and "σ" in lines


def test_json_of_a_part_of_the_data(static, field):
    facts = json.loads(static("--from", "2025-06-04T12:10:15", "--seconds", 30, "--json")[1])
    assert facts["fixed"] is True and math.dist(facts["ecef"], field.truth_m) < 0.015
    assert facts["points"][0]["visits"] == [{"start": "2025-06-04T12:10:15", "seconds": 25}]


def test_too_little_data_is_no_error(static, tmp_path):
    status, out, _ = static("--mask", 80, "--json", "-o", tmp_path / "p.geojson", "-o", tmp_path / "p.csv")
    assert (status, json.loads(out)["fixed"], json.loads(out)["ecef"]) == (0, False, None)
    assert json.loads((tmp_path / "p.geojson").read_text())["features"][0]["geometry"] is None
    assert [(row["fixed"], row["x_m"]) for row in rows_of(tmp_path / "p.csv")] == [("false", "")]


def test_tables_hold_each_point_in_the_chosen_system(static, field, tmp_path):
    visits = ("--from", "2025-06-04T12:10:00", "--from", "2025-06-04T12:10:30", "--seconds", 30)
    names = ("--name", '=HYPERLINK("x")', "--name", "Brücke, 2")
    static(*visits, *names, "--epsg", "EPSG:32632", "-o", tmp_path / "p.csv", "-o", tmp_path / "p.geojson")
    rows, features = rows_of(tmp_path / "p.csv"), json.loads((tmp_path / "p.geojson").read_text())["features"]
    assert [row["name"] for row in rows] == ["'" + names[1], names[3]]
    assert [feature["properties"]["name"] for feature in features] == [names[1], names[3]]
    place = pyproj.Transformer.from_crs(4978, 4979, always_xy=True).transform(*field.truth_m)
    grid = pyproj.Proj(proj="utm", zone=32, ellps="WGS84")(*place[:2])
    for row, feature in zip(rows, features, strict=True):
        assert [float(row[f"epsg_{axis}"]) for axis in "xyz"] == pytest.approx([*grid, place[2]], abs=0.015)
        assert feature["geometry"]["coordinates"][:2] == pytest.approx(place[:2], abs=2e-7)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--epsg", 999999), "EPSG:999999 is no coordinate system"),
        (("--epsg", 32755), "does not cover latitude 46.88"),
        (("--epsg", 5703), "no horizontal coordinates"),
        (("--antenna-height", 180), "height in metres must be from"),
        (("--antenna-height", "nan"), "height in metres must be from"),
        (("--name", "a", "--name", "b"), "--name is given 2 times"),
        (("--systems", "GX"), "systems must be letters"),
        (("--rover-antenna", "TALL"), "--antex"),
        (("--antex", "absent.atx"), "absent.atx"),
        (("--restart-every", 30), "does not apply"),
        (("-o", "points.txt"), "must end in .csv or .geojson"),
    ],
)
def test_bad_input_is_one_line_and_spares_an_old_table(static, tmp_path, words, cause):
    (tmp_path / "old.csv").write_text("yesterday")
    status, out, err = static(*words, "-o", tmp_path / "old.csv")
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert (tmp_path / "old.csv").read_text() == "yesterday"


def test_an_input_is_never_overwritten(lanefix, field, tmp_path):
    (tmp_path / "rover.csv").write_bytes(field.rover.read_bytes())
    assert lanefix("static", tmp_path / "rover.csv", "--base", field.base, "-o", tmp_path / "rover.csv")[0] == 2
    assert (tmp_path / "rover.csv").read_bytes() == field.rover.read_bytes()

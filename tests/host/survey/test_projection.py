"""Other coordinate systems: the operation, its accuracy, its grids, and what each height is."""

import csv
import json
from pathlib import Path

import pytest
from pyproj import Transformer

from lanefix.errors import InputError
from lanefix.survey import Projection

EGM96 = Path("/usr/share/proj/egm96_15.gtx")
needs_grids = pytest.mark.skipif(not EGM96.exists(), reason="Debian's proj-data is not installed")
ecef_of = Transformer.from_crs(4979, 4978).transform
LONDON_M = tuple(round(value) for value in ecef_of(51.5, -0.1, 60))


def static_on(lanefix, field):
    return lambda *words: lanefix("static", field.rover, "--base", field.base, *words)


def test_a_coarse_transformation_is_refused_with_the_grid_that_would_do_better(lanefix, simulated, tmp_path):
    static = static_on(lanefix, simulated(base_ecef_m=LONDON_M))
    status, out, err = static("--epsg", 27700, "-o", tmp_path / "p.csv")
    assert (status, out, err.count("\n")) == (2, "", 1) and not (tmp_path / "p.csv").exists()
    assert "OSGB36" in err and "stated accuracy 2 m" in err and "--accept-accuracy 2" in err
    assert "uk_os_OSTN15_NTv2_OSGBtoETRS.tif into /" in err

    status, out, err = static("--epsg", 27700, "--accept-accuracy", 2, "-o", tmp_path / "p.csv")
    east, north, *_ = next(line for line in out.splitlines() if line.startswith("EPSG:27700")).split()[1:]
    assert status == 0 and [len(one.partition(".")[2]) for one in (east, north)] == [1, 1]
    assert "stated accuracy 2 m" in out and "stated accuracy 2 m" in err
    (row,) = csv.DictReader((tmp_path / "p.csv").open())
    assert (row["epsg_accuracy_m"], "OSGB36" in row["epsg_operation"]) == ("2.0", True)


def test_the_bases_true_frame_makes_a_projection_exact(lanefix, field):
    static = static_on(lanefix, field)
    assert "--base-epsg" in static("--epsg", 25832)[2]
    status, out, err = static("--epsg", 25832, "--base-epsg", 4937)
    assert (status, err) == (0, "") and "(exact)" in out and "height above the GRS 1980 ellipsoid" in out


@needs_grids
def test_heights_above_the_geoid_are_labelled_and_are_those_of_the_model(lanefix, field, tmp_path):
    words = ("--epsg", "EPSG:32632+5773", "--geoid", "egm96_15.gtx")
    static = static_on(lanefix, field)
    (point,) = json.loads(static(*words, "--json", "-o", tmp_path / "p.csv")[1])["points"]
    latitude, longitude, height_m = point["geodetic"]
    model = Transformer.from_pipeline(f"+proj=vgridshift +grids={EGM96}")
    expected_m = model.transform(longitude, latitude, height_m)[2]
    assert 45 < height_m - expected_m < 55
    assert (point["epsg_xyz"][2], point["height_above_geoid_m"]) == pytest.approx((expected_m,) * 2, abs=2e-4)
    (row,) = csv.DictReader((tmp_path / "p.csv").open())
    assert (row["epsg"], row["epsg_vertical"], row["epsg_z_is"]) == ("32632", "5773", "EGM96 height, metre")
    assert (row["geoid"], float(row["height_above_geoid_m"])) == ("egm96_15", point["height_above_geoid_m"])
    out = static(*words)[1]
    assert f"{expected_m:.3f}"[:-1] in out and "m above the geoid (egm96_15)" in out and "EGM96 height" in out


@needs_grids
def test_the_systems_grids_are_found():
    """Debian has Germany's grid under its old name, and pyproj has none."""
    operation = Projection(31467, 4937).project(ecef_of(50.0, 9.0, 200)).operation
    assert "BETA2007" in operation.transformer.definition and operation.accuracy_m == 0.9


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--epsg", "32632+3855"), "us_nga_egm08_25.tif into /"),
        (("--epsg", "32632+4326"), "no system of heights"),
        (("--epsg", "4979+5773"), "has heights of its own"),
        (("--epsg", "32632+"), "not a number"),
        (("--geoid", "absent.gtx"), "absent.gtx: no such file"),
        (("--geoid", __file__), "not a geoid model"),
    ],
)
def test_a_height_that_cannot_be_given_is_refused_with_its_cause(lanefix, field, words, cause):
    status, out, err = static_on(lanefix, field)(*words)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_from_python_a_coarse_transformation_gives_its_result_and_a_warning(caplog):
    east_m, north_m, _ = Projection(27700)(LONDON_M)
    assert (east_m, north_m) == pytest.approx((531_980, 179_607), abs=20) and "stated accuracy 2 m" in caplog.text


def test_a_zone_may_be_stretched_but_not_without_end():
    assert Projection(32632)(ecef_of(47, 13.5, 0))[0] > 800_000
    with pytest.raises(InputError, match="does not cover"):
        Projection(32632)(ecef_of(47, 16, 0))


def test_a_transformation_that_follows_the_plate_is_made_at_the_surveys_epoch(lanefix, field):
    out = static_on(lanefix, field)("--base-epsg", 7789, "--epsg", 7930, "--json")[1]
    (point,) = json.loads(out)["points"]
    expected = Transformer.from_crs(7789, 7930).transform(*point["ecef"], 2025.42)[:3]
    assert point["epsg_xyz"] == pytest.approx(expected, abs=0.001) and "at epoch 2025.42" in point["epsg_operation"]


def test_where_the_only_direct_way_lacks_its_grid_a_coarse_one_is_offered():
    operation = Projection(27700, 4937).project(LONDON_M).operation
    assert operation.accuracy_m == 3 and "OSTN15" in operation.remedy


def test_units_are_named():
    projection = Projection(2263, 6319)
    assert (projection.unit, projection.project(ecef_of(40.7, -74, 0)).height[-5:]) == ("US survey foot", "metre")

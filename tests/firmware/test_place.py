"""A solution's latitude, longitude, height and local offsets, against PROJ, on each MicroPython too."""

import numpy as np
import pytest
from pyproj import Transformer

from lanefix_rover.place import Place
from lanefix_rover.solution import FIXED, Solution

PLACES = [("46.8770982352", "7.465278483", "956.3472"), ("-33.45", "-179.9999999", "-20"), ("89.99", "359.5", "8000")]
OFFSETS_M = [(0.0123, -0.0456, 0.0789), (-812.3456, 345.6789, -12.3456), (41_234.5678, -52_345.6789, -300.1234)]
CASES = [(place, offset_m) for place in PLACES for offset_m in OFFSETS_M]


def truth(place, offset_m):
    """The point at that offset, in ECEF and in degrees."""
    local = Transformer.from_pipeline("+proj=topocentric +ellps=WGS84 +lat_0={} +lon_0={} +h_0={}".format(*place))
    ecef_01mm = tuple(round(1e4 * part) for part in local.transform(*offset_m, direction="INVERSE"))
    return ecef_01mm, Transformer.from_crs(4978, 4979).transform(*np.array(ecef_01mm) / 1e4)


def fix_at(ecef_01mm):
    solution = Solution(2369, 303_000_250)
    solution.quality, solution.ecef_01mm = FIXED, ecef_01mm
    return solution


def assert_true(found, place, offset_m):
    latitude, longitude, height, offset_01mm, floats_m = found
    lat, lon, height_m = truth(place, offset_m)[1]
    assert (latitude / 1e10, height / 1e4) == (pytest.approx(lat, abs=1e-9), pytest.approx(height_m, abs=1e-4))
    assert (longitude / 1e10 - lon) * np.cos(np.radians(lat)) == pytest.approx(0, abs=1e-9)
    assert np.array(offset_01mm) / 1e4 == pytest.approx(offset_m, abs=2.1e-4)
    assert floats_m == pytest.approx(offset_m, abs=2.1e-4, rel=2e-7)


@pytest.mark.parametrize(("place", "offset_m"), CASES)
def test_coordinates_and_offsets_are_projs(place, offset_m):
    fix, origin = fix_at(truth(place, offset_m)[0]), Place(*place)
    found = (
        fix.latitude_e10,
        fix.longitude_e10,
        fix.height_01mm,
        origin.offset_01mm(fix.ecef_01mm),
        fix.offset_m(origin),
    )
    assert_true(found, place, offset_m)


def test_micropython_loses_no_precision(micropython):
    micropython.run("from lanefix_rover.place import Place\nfrom lanefix_rover.solution import Solution")
    for place, offset_m in CASES:
        ecef_01mm = truth(place, offset_m)[0]
        micropython.run(f"s, p = Solution(2369, 303000250), Place{place}\ns.quality, s.ecef_01mm = 1, {ecef_01mm}")
        asked = "(s.latitude_e10, s.longitude_e10, s.height_01mm, p.offset_01mm(s.ecef_01mm), s.offset_m(p))"
        assert_true(micropython.evaluate(asked), place, offset_m)
    assert micropython.evaluate("repr(s)").startswith("<Solution fixed at 89.")


def test_a_solution_and_a_place_say_what_they_are():
    place = Place("-46.5", "7.25", 900)
    assert repr(place) == 'Place("-46.5000000000", "7.2500000000", "900.0000")'
    text = repr(fix_at(place.ecef_01mm))
    assert text.startswith(("<Solution fixed at -46.50000000", "<Solution fixed at -46.49999999"))
    assert text.endswith(" m, week 2369, 303000.250 s>")
    assert Place.from_ecef(place.ecef_01mm).offset_01mm(place.ecef_01mm) == (0, 0, 0)


def test_no_position_gives_no_coordinates():
    nothing = Solution(-1, 5)
    assert (nothing.latitude_e10, nothing.height_01mm, nothing.offset_m(Place("0", "0"))) == (None,) * 3
    assert repr(nothing) == "<Solution none, week -1, 0.005 s>"


@pytest.mark.parametrize(
    ("place", "words"), [((46.9, 7.5), "in quotes"), (("46,9", "7"), "decimal degrees"), (("91", "7"), "within 90")]
)
def test_a_place_that_would_be_wrong_is_refused(place, words):
    with pytest.raises(ValueError, match=words):
        Place(*place)

"""The cheap latitude, longitude and height near a known point, against PROJ."""

import random

import pyproj
import pytest

from lanefix_rover.app.locality import Locality

TO_ECEF = pyproj.Transformer.from_crs(4979, 4978)
PLACES = [
    (46.87, 7.46, 950),
    (-35.3, 149.0, 9000),
    (0.0, -0.0003, 5),
    (88, 40, 0),
    (89.999, 9, 0),
    (-7, 179.9999, 9),
]


def walk(place):
    """Points up to 120 m from the place on each axis, in 0.1 mm."""
    chance, centre = random.Random(1), [round(1e4 * part) for part in TO_ECEF.transform(*place)]
    return [tuple(centre)] + [tuple(part + chance.randint(-reach, reach) for part in centre) for reach in REACHES]


REACHES = [999_000] * 30 + [1_200_000] * 10


def worst_error_mm(points, places):
    found = [TO_ECEF.transform(lat / 1e10, lon / 1e10, height / 1e4) for lat, lon, height in places]
    assert all(abs(lon) <= 1.8e12 for _, lon, _ in places)
    return max(abs(1000 * a - b / 10) for pair in zip(found, points, strict=True) for a, b in zip(*pair, strict=True))


@pytest.mark.parametrize("place", PLACES)
def test_it_is_good_to_a_fifth_of_a_millimetre(place):
    assert worst_error_mm(walk(place), list(map(Locality().geodetic, walk(place)))) < 0.2


@pytest.mark.parametrize("place", PLACES)
def test_so_it_is_in_32_bit_floats(qemu, place):
    qemu.run("from lanefix_rover.app.locality import Locality")
    assert worst_error_mm(walk(place), qemu.evaluate(f"list(map(Locality().geodetic, {walk(place)}))")) < 0.2

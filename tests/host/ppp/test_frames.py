import numpy as np
import pytest
from pytest import approx

from lanefix.errors import InputError
from lanefix.ppp import transform

BRUSSELS_M = (4027893.6577, 307045.9453, 4919475.1873)


def by_euref(position_m, year):
    """ITRF2014 to ETRF2000, by the parameters at 2010.0 of EUREF's Technical Note 1 (Altamimi 2018)."""
    years = year - 2010
    shift_m = (np.array([54.7, 52.2, -74.1]) + years * np.array([0.1, 0.1, -1.9])) * 1e-3
    turn_rad = np.radians((np.array([1.701, 10.290, -16.632]) + years * np.array([0.081, 0.490, -0.792])) / 3.6e6)
    return np.array(position_m) * (1 + (2.12 + 0.11 * years) * 1e-9) + shift_m + np.cross(turn_rad, position_m)


@pytest.mark.parametrize("target", ["ETRF2000", "EPSG:7930", "EPSG:7931"])
@pytest.mark.parametrize("year", [2000.0, 2024.5])
def test_a_frame_fixed_to_a_plate_is_reached_at_the_right_epoch(target, year):
    assert transform(BRUSSELS_M, "IGb14", year, target).ecef_m == approx(by_euref(BRUSSELS_M, year), abs=5e-4)


def test_a_projection_gives_its_axes():
    # On the equator at a zone's central meridian, UTM is (500000, 0) by definition.
    place_m = (6378137 * np.cos(np.radians(3)), 6378137 * np.sin(np.radians(3)), 0.0)
    found = transform(place_m, "IGS20", 2024.0, "EPSG:32631")
    assert found.projected == approx({"easting (metre)": 500000, "northing (metre)": 0}, abs=0.02)
    assert found.geodetic == approx((0, 3, 0), abs=0.02)


@pytest.mark.parametrize(
    ("frame", "target", "cause"),
    [
        ("IGb14", "no such frame", "not a frame"),
        ("IGb14", "EPSG:4326+5773", "geoid"),
        ("IGb14", "GDA2020", "no transformation"),
        ("WGS84", "ETRF2000", "not a known ITRF"),
    ],
)
def test_what_cannot_be_transformed_is_refused(frame, target, cause):
    with pytest.raises(InputError, match=cause):
        transform(BRUSSELS_M, frame, 2020.0, target)

import numpy as np
import pytest

from lanefix.gnss import atmosphere
from lanefix_models import troposphere

EQUINOX_NS = int((22 + 365.25 / 4) * 86400e9)  # when Niell's seasonal term is zero


@pytest.mark.parametrize(("latitude_deg", "height_m"), [(0, 0), (-37, 800), (52, 40), (80, 3000)])
def test_slant_delays_match_the_float64_model(latitude_deg, height_m):
    latitude, elevation = np.radians(latitude_deg), np.radians([10, 20, 45, 90])
    dry_m, wet_m = troposphere.zenith_delays_m(latitude, height_m)
    sine = np.sin(elevation)
    found_m = dry_m * troposphere.dry_mapping(sine, latitude, height_m) + wet_m * troposphere.wet_mapping(sine)
    np.testing.assert_allclose(found_m, atmosphere.troposphere(elevation, latitude, height_m, EQUINOX_NS)[0], rtol=5e-4)


def test_the_dry_delay_at_sea_level_is_the_textbook_value():
    assert troposphere.zenith_delays_m(np.radians(45), 0)[0] == pytest.approx(2.307, abs=0.001)


def test_a_height_far_from_the_surface_still_gives_a_delay():
    assert all(0 < sum(troposphere.zenith_delays_m(1.0, height_m)) < 3 for height_m in (-6.4e6, 1e5))

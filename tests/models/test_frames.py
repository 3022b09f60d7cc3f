"""The integer frames against PROJ."""

import numpy as np
import pytest
from pyproj import Transformer

from lanefix_models import frames

_RANDOM = np.random.default_rng(1)
PLACES = [(0, 0, 0), (-89.99, 179.9999, 2800), (89.99, -179.9999, -50)]
PLACES += _RANDOM.uniform((-89, -180, -400), (89, 180, 20_000), (60, 3)).tolist()
GEODETIC = np.round(np.array(PLACES) * (1e10, 1e10, 1e4)).astype(np.int64)
_TO_ECEF = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform


def proj_ecef_01mm(geodetic):
    return np.column_stack(_TO_ECEF(*(np.array(geodetic) / (1e10, 1e10, 1e4)).T)) * 1e4


ECEF = np.round(proj_ecef_01mm(GEODETIC)).astype(np.int64)


def assert_within_02mm(ecef, geodetic):
    assert np.abs(np.array(ecef) - ECEF).max() <= 2
    assert np.abs(proj_ecef_01mm(geodetic) - ECEF).max() <= 2


def test_both_conversions_match_proj():
    assert_within_02mm([frames.ecef(*row) for row in GEODETIC.tolist()], [*map(frames.geodetic, ECEF.tolist())])


def test_both_conversions_hold_in_micropython(micropython):
    micropython.run("from lanefix_models import frames")
    assert_within_02mm(
        micropython.evaluate(f"[frames.ecef(*row) for row in {GEODETIC.tolist()}]"),
        micropython.evaluate(f"[frames.geodetic(row) for row in {ECEF.tolist()}]"),
    )


def test_the_pole_has_latitude_90_and_the_polar_radius():
    latitude, _, height = frames.geodetic((0, 0, 63_567_523_142))
    assert latitude == pytest.approx(90e10, abs=20)
    assert abs(height) <= 1


def test_local_axes_point_east_north_and_up():
    place = GEODETIC[5]
    moved = proj_ecef_01mm(place + np.array([[0, 10**5, 0], [10**5, 0, 0], [0, 0, 10**4]])) - proj_ecef_01mm([place])
    axes = frames.enu_axes(frames.radians(place[0]), frames.radians(place[1]))
    np.testing.assert_allclose(axes, moved / np.linalg.norm(moved, axis=1)[:, None], atol=1e-6)

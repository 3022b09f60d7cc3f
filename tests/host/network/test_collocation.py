import numpy as np
import pytest

from lanefix.network.collocation import Covariance, surrounding

CORNERS_M = np.array([[0, 0], [50e3, 0], [25e3, 43_301]])
GROUPS = [(0, 1, 2), (0, 1), (0, 2), (1, 2)]


def test_the_fit_finds_the_law_that_made_the_variances():
    lengths_m = np.geomspace(5e3, 500e3, 30)
    fitted = Covariance.fitted(lengths_m, 0.002**2 + 1e-9 * lengths_m**1.3)
    assert fitted.power == pytest.approx(1.3, abs=0.01)
    assert fitted.scale * 50e3**fitted.power == pytest.approx(1e-9 * 50e3**1.3, rel=0.01)


def test_a_random_walk_is_predicted_as_a_brownian_bridge():
    weights, sigma_m = Covariance(1e-3, 1.0).predict(np.array([[-10e3, 0], [30e3, 0]]))
    np.testing.assert_allclose(weights, [0.75, 0.25], atol=1e-5)
    assert sigma_m**2 == pytest.approx(1e-3 * 10e3 * 30e3 / 40e3, rel=1e-4)


def test_the_centre_weighs_stations_alike_and_a_corner_takes_its_own():
    covariance = Covariance(1e-9, 5 / 3)
    np.testing.assert_allclose(covariance.predict(CORNERS_M - CORNERS_M.mean(axis=0))[0], 1 / 3, atol=1e-4)
    np.testing.assert_allclose(covariance.predict(CORNERS_M - CORNERS_M[1])[0], [0, 1, 0], atol=1e-3)


@pytest.mark.parametrize(
    ("place_m", "expected"),
    [((40e3, 12e3), [(1, 2, 0), (1, 2)]), ((10e3, -5e3), [(0, 1)]), ((25e3, -15e3), []), ((-1e3, -1e3), [])],
)
def test_a_triangle_serves_its_inside_and_a_pair_the_strip_between_them(place_m, expected):
    assert surrounding(CORNERS_M - place_m, GROUPS) == expected


def test_stations_in_a_row_make_no_triangle():
    assert surrounding(np.array([[-1e3, 0], [2e3, 0], [9e3, 0]]), [(0, 1, 2)]) == []

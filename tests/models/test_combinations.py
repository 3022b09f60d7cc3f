"""Expected values are the customary ones for GPS L1 and L2, as in Liu (2003), table 2.2."""

import pytest

from lanefix_models import combinations

L1, L2 = 3_150_840, 2_455_200


def test_wide_and_narrow_lanes():
    assert combinations.combine(*combinations.WIDE_LANE, L1, L2) == pytest.approx((0.8619, -77 / 60, 1.2189), abs=1e-4)
    assert combinations.combine(*combinations.NARROW_LANE, L1, L2)[:2] == pytest.approx((0.1070, 77 / 60), abs=1e-4)


def test_77_and_minus_60_cycles_cancel_the_ionosphere():
    assert combinations.combine(77, -60, L1, L2)[:2] == pytest.approx((0.00629, 0), abs=1e-5)
    assert combinations.ionosphere_free(L1, L2) == pytest.approx((2.5457, -1.5457), abs=1e-4)


def test_the_ionosphere_delays_l2_more():
    assert combinations.ionosphere_scale(L2) == pytest.approx(1.6469, abs=1e-4)

"""Surveys of real recordings. The benchmarks go through all of them."""

import math
from dataclasses import replace

import pytest
from benchmarks.occupations import dataset_of, errors_of, static_sets, visits_of

from lanefix.survey import Settings, survey

pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize("resolver", ["lambda", "fara"])
def test_a_minute_with_a_low_cost_receiver_is_within_two_centimetres(resolver):
    name = "l1l5-shanghai-a"
    for point in survey(dataset_of(name), visits_of(name, 60)[:2], Settings(resolver=resolver)):
        assert point.fixed and math.dist(point.ecef_m, static_sets()[name]["truth_ecef"]) < 0.02


def test_the_forest_gives_no_wrong_point():
    name = "forest-static-560m"
    wrong = errors_of(name, survey(dataset_of(name), visits_of(name, 300)[:3])).wrong
    assert len(wrong) and not wrong.any()


def test_two_minutes_on_l1_fix_where_neither_does_alone():
    name, settings = "f9p-static-1km", Settings(systems="G", single_frequency=True)
    minutes = visits_of(name, 60)
    visits = minutes[60:66] + minutes[130:136]
    alone = survey(dataset_of(name), visits, settings)
    pairs = survey(dataset_of(name), [replace(one, name=str(at % 6)) for at, one in enumerate(visits)], settings)
    assert all(point.ecef_m for point in alone)
    assert any(pair.fixed and not any(one.fixed for one in alone[at::6]) for at, pair in enumerate(pairs))
    assert all(math.dist(pair.ecef_m, static_sets()[name]["truth_ecef"]) < 0.04 for pair in pairs if pair.fixed)

"""GLONASS is fixed where its biases are known or steady, and stays float where they are not."""

import pytest
from tests.firmware.engine.rigs import assert_fixed, played, simulated

from lanefix.replay import play
from lanefix.simulate import score
from lanefix_models.signals import GLONASS, system_of
from lanefix_rover import reasons
from lanefix_rover.solution import FIXED, RESOLVED

THIN = {"systems": "GR", "bands": "L1", "satellites": 14, "duration_s": 40, "motion": "circuit"}


def resolved_by_epoch(simulation):
    results = list(play(simulation.steps(), signals=True))
    assert score(simulation, [one.solution for one in results]).wrong == 0
    return [
        sum(system_of(each.satellite) == GLONASS and each.state == RESOLVED for each in one.signals) for one in results
    ]


def fixes(simulation):
    solutions = played(simulation)
    assert score(simulation, solutions).wrong == 0
    return sum(one.quality == FIXED for one in solutions)


@pytest.mark.parametrize("delay_m", [0.0, 72.0, -190.0])
def test_a_steady_delay_is_learned_while_the_other_systems_are_fixed(delay_m):
    resolved = resolved_by_epoch(simulated(systems="GRE", satellites=24, glonass_delay_m=delay_m))
    assert resolved[:8] == [0] * 8 and min(resolved[-4:]) >= 10


def test_biases_that_no_delay_explains_leave_it_float_and_the_rest_fixed():
    simulation = simulated(systems="GRE", satellites=24, glonass_scatter_cycles=0.3, glonass_message="aligned")
    assert set(resolved_by_epoch(simulation)) == {0}
    *_, last = play(simulation.steps(), signals=True)
    assert {each.reason for each in last.signals if system_of(each.satellite) == GLONASS} == {reasons.BIAS_UNKNOWN}
    assert_fixed(simulation, played(simulation))


@pytest.mark.parametrize("delay_m", [0.0, 72.0])
def test_a_stated_delay_gives_a_thin_sky_its_fix_sooner(delay_m):
    unstated = fixes(simulated(**THIN, glonass_delay_m=delay_m))
    assert fixes(simulated(**THIN, glonass_delay_m=delay_m, glonass_message="true")) >= max(unstated + 15, 30)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_false_statement_gives_no_wrong_fix_and_does_not_hold_back_the_other_systems(seed):
    sky = THIN | {"bands": "L1+L2", "seed": seed, "glonass_delay_m": 110.0}
    assert fixes(simulated(**sky, glonass_message="aligned")) >= fixes(simulated(**sky)) - 12 > 10

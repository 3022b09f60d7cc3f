"""Slips, clock steps and biased phases, under a simulated sky with a known truth."""

import numpy as np
import pytest
from tests.firmware.engine.rigs import assert_fixed, by_height, edited, edited_run, events_of, played, simulated

from lanefix.simulate import Outage, Slip, score
from lanefix_models.signals import BEIDOU
from lanefix_rover import reasons
from lanefix_rover.solution import FIXED, FLOATING, RESOLVED


@pytest.fixture(scope="module")
def highest():
    return by_height(simulated(motion="drive"))


@pytest.mark.parametrize("cycles", [(1, 0), (0, -1), (1, 1), (9, 7), (77, 60), (-100, 3)])
def test_an_unflagged_slip_on_the_highest_satellite_is_repaired(highest, cycles):
    simulation = simulated(motion="drive", slips=(Slip(12, highest[0], cycles, flagged=False),))
    solutions = played(simulation)
    assert_fixed(simulation, solutions)
    assert events_of(solutions, reasons.SLIP_REPAIRED) == [(12, highest[0])] * np.count_nonzero(cycles)


def test_four_unflagged_slips_at_once_cost_no_fix(highest):
    slips = tuple(Slip(12, satellite, (1, 1), flagged=False) for satellite in highest[:4])
    simulation = simulated(motion="drive", slips=slips)
    assert_fixed(simulation, played(simulation))


def test_when_nearly_every_phase_jumps_unflagged_no_fix_is_carried_on():
    simulation, jumps = simulated(), np.random.default_rng(1).uniform(-3, 3, 32)

    def jump(count, epoch):
        epoch.phase_cycles += (count >= 12) * jumps * (np.arange(32) > 5)

    solutions = edited(simulation, jump)
    assert solutions[11].quality == FIXED and solutions[12].quality != FIXED
    assert score(simulation, solutions).wrong == 0


def test_the_fix_returns_after_the_sky_is_lost():
    simulation = simulated(motion="drive", outages=(Outage(10, 4, satellites_kept=3),))
    solutions = played(simulation)
    assert {one.reason for one in solutions[10:14]} == {reasons.TOO_FEW_SATELLITES}
    assert_fixed(simulation, solutions, since=18)


@pytest.mark.parametrize("wandering_tags", [False, True])
def test_millisecond_clock_steps_and_wandering_tags_are_no_slips(wandering_tags):
    simulation = simulated(motion="drive", speed_mps=30, clock_steps_s=(9.5, 15.5), wandering_tags=wandering_tags)
    solutions = played(simulation)
    assert_fixed(simulation, solutions)
    assert not any(one.events for one in solutions)


def test_a_phase_with_an_open_half_cycle_stays_out_of_fixing_until_the_flag_clears():
    simulation = simulated()
    satellite = by_height(simulation)[0]

    def unresolved(count, epoch):
        rows = (epoch.satellite == satellite) & (count < 12)
        epoch.half_cycle |= rows
        epoch.phase_cycles += 0.5 * rows

    solutions, states = [], []
    for solution, rover in edited_run(simulation, unresolved):
        solutions.append(solution)
        states.append({(each.state, each.reason) for each in rover.signals() if each.satellite == satellite})
    assert_fixed(simulation, solutions)
    assert states[10] == {(FLOATING, reasons.HALF_CYCLE)} and states[-1] == {(RESOLVED, 0)}


def test_a_phase_that_stays_part_of_a_cycle_off_is_shed():
    simulation = simulated()
    satellite = by_height(simulation)[2]

    def biased(_, epoch):
        epoch.phase_cycles[np.argmax(epoch.satellite == satellite)] += 0.45

    assert_fixed(simulation, edited(simulation, biased), since=8)


def test_a_system_whose_phases_fit_no_integers_is_shed():
    simulation, biases = simulated(systems="GEC", satellites=21), np.random.default_rng(2).uniform(-0.5, 0.5, 42)

    def biased(_, epoch):
        epoch.phase_cycles += biases * (epoch.satellite >> 6 == BEIDOU)

    assert_fixed(simulation, edited(simulation, biased), since=18)


def test_a_satellite_on_another_code_is_not_differenced_with_the_rest_and_a_change_resets_it():
    simulation = simulated()
    satellite = next(one for one in by_height(simulation) if one < 64)

    def other_code(count, epoch):
        row = (epoch.satellite == satellite) & (epoch.signal > 2) & (count >= 8)
        epoch.signal[row] = 10  # 2W in place of 2L, a quarter of a cycle apart
        epoch.phase_cycles += 0.25 * row

    simulation = simulated(duration_s=30)
    solutions = edited(simulation, other_code)
    assert_fixed(simulation, solutions)
    assert [which for _, which in events_of(solutions, reasons.SIGNAL_LOST)] == [satellite]


def test_a_pseudorange_ten_milliseconds_off_does_not_outlive_its_epoch():
    simulation = simulated()

    def wild(count, epoch):
        epoch.code_m[3] += 2_997_924.58 * (count == 12)

    assert_fixed(simulation, edited(simulation, wild))

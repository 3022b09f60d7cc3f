"""An antenna's offset in the vehicle's frame, against the simulated vehicle's own axes."""

from dataclasses import replace

import numpy as np
import pytest

from lanefix.replay import play
from lanefix.simulate import Scenario, Simulation
from lanefix.simulate.motion import vehicle_axes
from lanefix_rover import reasons
from lanefix_rover.app.vehicle import Vehicle
from lanefix_rover.solution import FIXED, FLOAT, Solution

OFFSET_M = (1.0, -0.4, 1.5)
DRIVING = Scenario(duration_s=8, rover_hz=5, satellites=18, motion="circuit", speed_mps=4, turn_mps2=4)


def tool_errors_m(scenario):
    simulation, vehicle = Simulation(scenario), Vehicle(OFFSET_M, 0.0)
    solutions = [vehicle.apply(result.solution) for result in play(simulation.steps())]
    assert {one.quality for one in solutions} == {FIXED}
    arms_m = np.array(OFFSET_M) @ vehicle_axes(scenario, np.arange(len(solutions)) / scenario.rover_hz)
    return np.linalg.norm([simulation.error_enu_m(one) for one in solutions] + arms_m, axis=1)


def antenna(second, velocity_mps):
    """On the equator at Greenwich, east is y and north is z."""
    solution = Solution(2300, 1000 * second)
    solution.quality, solution.ecef_01mm, solution.protection_m = FIXED, (63_781_370_000, 0, 0), (0.03, 0.05)
    solution.covariance_enu_m2 = (2e-5, 2e-5, 9e-5, 0.0, 0.0, 0.0)
    solution.velocity_enu_mps, solution.velocity_sigma_mps = velocity_mps, 0.03
    return solution


def test_with_one_antenna_the_offset_turns_with_the_course():
    assert tool_errors_m(DRIVING).max() < 0.03


def test_with_two_it_also_tilts_with_the_pitch():
    assert tool_errors_m(replace(DRIVING, second_antenna_m=(1.5, 0.0, 0.0), pitch_deg=15)).max() < 0.03


def test_the_course_is_unknown_until_the_vehicle_moves_and_is_held_while_it_stands():
    vehicle = Vehicle((1.0, 0.0, 0.0), 0.0)
    velocities = [(0.01, 0.0, 0.0), (2.0, 0.0, 0.0), *[(-0.02, 0.03, 0.0)] * 50]
    before, *after = [vehicle.apply(antenna(at, one)) for at, one in enumerate(velocities)]
    assert (before.quality, before.reason) == (FLOAT, reasons.NO_DIRECTION) and before.protection_m[0] > 2
    assert {(one.quality, one.ecef_01mm[1:]) for one in after} == {(FIXED, (-10_000, 0))}
    unseen = vehicle.apply(antenna(100, (0.0, 0.0, 0.0)))
    assert unseen.reason == reasons.NO_DIRECTION


def test_a_fix_is_withdrawn_while_the_heading_that_it_needs_is_lost():
    vehicle, solution = Vehicle((1.0, 0.0, 0.0), 0.0), antenna(1, (2.0, 0.0, 0.0))
    solution.heading_reason = reasons.CONVERGING
    assert vehicle.apply(solution).reason == reasons.NO_DIRECTION
    assert solution.quality == FIXED and solution.ecef_01mm[1:] == (0, 0)


def test_an_offset_straight_up_needs_no_direction():
    found = Vehicle((0.0, 0.0, 2.0), 0.0).apply(antenna(1, (0.0, 0.0, 0.0)))
    assert found.quality == FIXED and found.ecef_01mm == pytest.approx((63_781_350_000, 0, 0), abs=1)

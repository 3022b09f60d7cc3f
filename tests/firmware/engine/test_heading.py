"""The second engine, against the simulator's truth and against published coordinates."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from benchmarks.heading_sets import errors_of
from benchmarks.heading_skies import TURNING, WRONG_DEG, hard_sky, headings, start

from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.gnss.geometry import enu_axes
from lanefix.replay import play
from lanefix.simulate import Outage, Scenario, Simulation
from lanefix_models import signals
from lanefix_rover import reasons
from lanefix_rover.app import steps
from lanefix_rover.app.recording import pack_solution, unpack_solution
from lanefix_rover.options import Options
from lanefix_rover.rover import Rover

SHORT = replace(TURNING, duration_s=6, satellites=18)


@cache
def simulated(**changes):
    return Simulation(replace(SHORT, **changes))


def solved(simulation, runtime="cpython", keep=lambda at, kind: True, **options):
    data = [step for at, step in enumerate(simulation.steps()) if at and keep(at, step[0])]
    first = steps.NEW_ROVER, json.dumps({"second_antenna": True} | options).encode()
    return [result.solution for result in play([first, *data], runtime)]


def baseline_m(solution):
    heading, pitch = np.radians([solution.heading_deg, solution.pitch_deg])
    across = np.cos(pitch)
    return solution.antenna_distance_m * np.array([np.sin(heading) * across, np.cos(heading) * across, np.sin(pitch)])


def errors_m(simulation, solutions):
    return np.linalg.norm([baseline_m(one) for one in solutions] - simulation.baselines_enu_m(), axis=1)


def edited(simulation, second, edit=lambda epoch: epoch, **options):
    """Through the public class, with any receiver as the second, and no base."""
    chosen = Options()
    vars(chosen).update(second_antenna=True, **options)
    rover, own, theirs = Rover(chosen), Encoder(), Encoder()
    rover.feed_corrections(own.time(simulation.scenario.start_ns // 10**6))
    rover.feed_corrections(b"".join(map(encode_ephemeris, simulation.ephemerides)))
    for here, there in zip(simulation.rover, second, strict=True):
        assert rover.feed_second(theirs.epoch(edit(there))) == []
        yield from rover.feed_receiver(own.epoch(here))


def test_the_simulated_vehicle_points_along_its_track_and_turns_by_90_degrees_a_second():
    simulation = simulated()
    axes = enu_axes(simulation.rover.position_m)
    apart_m = np.einsum("tij,tj->ti", axes, simulation.second.position_m - simulation.rover.position_m)
    east, north, _ = np.einsum("tij,tj->it", axes, simulation.rover.velocity_mps)
    heading = np.unwrap(np.arctan2(*simulation.baselines_enu_m().T[:2]))
    np.testing.assert_allclose(apart_m, simulation.baselines_enu_m(), atol=0.005)
    np.testing.assert_allclose(heading, np.unwrap(np.arctan2(east, north)), atol=0.005)
    assert np.degrees(abs(np.diff(heading)).max() * 5) == pytest.approx(90, abs=2)


def test_a_heading_follows_turns_slips_and_an_underpass_with_an_honest_sigma():
    found = headings(replace(TURNING, duration_s=24, slips_per_minute=30, outages=(Outage(10, 2),)))
    is_open = (found.time_s < 10) | (found.time_s >= 12)
    assert np.isfinite(found.error_deg[is_open]).all()
    assert np.nanmean(found.error_deg**2) ** 0.5 < 0.25
    assert 0.4 < np.nanmean((found.error_deg / found.sigma_deg) ** 2) ** 0.5 < 1.2
    assert np.nanmax(abs(found.pitch_error_deg)) < 1


@pytest.mark.parametrize("heading_deg", [0, 135, 271])
def test_a_vehicle_that_stands_has_its_heading_in_the_first_epoch(heading_deg):
    simulation = simulated(motion="static", heading_deg=heading_deg, pitch_deg=0, roll_deg=0, duration_s=1)
    first = solved(simulation, keep=lambda at, kind: kind != steps.CORRECTIONS)[0]
    assert abs((first.heading_deg - heading_deg + 180) % 360 - 180) < 0.4
    assert (first.heading_reason, first.reason) == (0, reasons.NO_CORRECTIONS)


def test_the_position_is_the_same_with_a_second_antenna_and_without():
    alone = solved(simulated(), keep=lambda at, kind: kind != steps.SECOND_RECEIVER, second_antenna=False)
    both = solved(simulated())
    assert [(one.quality, one.ecef_01mm) for one in both] == [(one.quality, one.ecef_01mm) for one in alone]
    assert {one.heading_reason for one in alone} == {None}


@pytest.mark.parametrize("wandering_tags", [False, True])
def test_receivers_that_measure_at_different_instants_agree_at_any_speed(wandering_tags):
    """At 80 m/s, the 15 ms between them is 1.2 m."""
    clocks = {"clock_offset_ms": 7.4, "second_clock_offset_ms": -7.6, "clock_steps_s": (3,)}
    simulation = simulated(motion="drive", speed_mps=80, wandering_tags=wandering_tags, **clocks)
    assert errors_m(simulation, solved(simulation)).max() < 0.02


def test_a_baseline_may_be_long_and_may_change():
    """A drone 2 km from a boat, here a rover and a station. Its anchor moves twice on the way."""
    scenario = Scenario(
        duration_s=30, motion="drive", speed_mps=90, baseline_enu_m=(-1400, -300, 80), ionosphere_ppm=0.5
    )
    simulation = Simulation(scenario)
    solutions = list(edited(simulation, simulation.stations[0]))
    first_m = simulation.rover.position_m
    truth_m = np.einsum("tij,tj->ti", enu_axes(first_m), scenario.base_ecef_m - first_m)
    assert np.linalg.norm([baseline_m(one) for one in solutions] - truth_m, axis=1).max() < 0.05


def test_the_second_receiver_may_track_another_signal_on_a_band():
    def as_w(epoch):  # which differs by a fraction of a cycle
        is_l2c = (epoch.satellite >> 6 == signals.GPS) & (epoch.signal == signals.signal_id(signals.GPS, "2L"))
        signal = np.where(is_l2c, signals.signal_id(signals.GPS, "2W"), epoch.signal)
        return replace(epoch, signal=signal, phase_cycles=epoch.phase_cycles + 0.25 * is_l2c)

    simulation = simulated(systems="G", satellites=11)
    assert errors_m(simulation, list(edited(simulation, simulation.second, as_w))).max() < 0.03


def test_the_distance_gives_a_fix_on_one_band_where_there_is_none_without_it():
    seeds = range(1, 6)
    helped, alone = ([start(seed, "L1", 12, distance_m) for seed in seeds] for distance_m in (1.0, None))
    assert all(time_s <= 10 and not wrong for time_s, wrong in helped)
    assert sum(time_s <= 10 for time_s, _ in alone) < 3


def test_a_wrong_distance_gives_no_heading_and_says_so():
    solutions = solved(simulated(), antenna_distance_m=1.15)
    assert {(one.heading_deg, one.heading_reason) for one in solutions} == {(None, reasons.DISTANCE_DISAGREES)}


def test_a_learned_distance_helps_after_an_underpass():
    scenario = replace(TURNING, bands="L1", satellites=14, rover_hz=1, duration_s=66)
    scenario = replace(scenario, outages=tuple(Outage(at_s, 1) for at_s in range(45, 65, 2)))
    learned, free = (
        np.isfinite(headings(scenario, antenna_distance_m=one).error_deg[45:]).sum() for one in ("learn", None)
    )
    assert learned >= 8 and free <= learned - 4


def test_antennas_above_each_other_give_no_heading():
    simulation = simulated(second_antenna_m=(0.05, 0, 1), pitch_deg=0, roll_deg=0, duration_s=1)
    assert {one.heading_reason for one in solved(simulation)} == {reasons.ANTENNAS_TOO_CLOSE}


def test_a_second_receiver_that_falls_silent_leaves_no_old_heading():
    solutions = solved(simulated(), keep=lambda at, kind: kind != steps.SECOND_RECEIVER or at < 22)
    lacks = [one.heading_reason for one in solutions]
    assert lacks[:10] == [0] * 10 and set(lacks[10:]) == {reasons.EPOCHS_APART, reasons.NO_SECOND_EPOCH}
    assert {one.heading_deg for one in solutions[10:]} == {None}


@pytest.mark.parametrize("seed", [67, 243, 510, 573, 618, 1055, 2171])
def test_skies_in_which_wrong_integers_fit_give_no_wrong_heading(seed):
    """Streets full of reflections, strong multipath on few satellites, and several slips at once."""
    error_deg = hard_sky(seed).error_deg
    assert np.isfinite(error_deg).sum() > 50
    assert np.nanmax(abs(error_deg)) < WRONG_DEG


@pytest.mark.parametrize("changes", [{}, {"bands": "L1", "satellites": 14}], ids=["bootstrapping", "on the sphere"])
def test_a_board_gets_the_same_headings_whichever_receiver_is_later_and_however_its_search_is_stepped(changes):
    simulation = simulated(outages=(Outage(2, 0.4),), **changes)

    def on_a_board(is_second_later, steps_an_epoch):
        player, found = steps.Player(), []
        player.play(steps.NEW_ROVER, b'{"second_antenna": true, "antenna_distance_m": 1.0}')
        for (_, first), (_, second) in zip(simulation.rover_stream(), simulation.second_stream(), strict=True):
            both = [(steps.SECOND_RECEIVER, second), (steps.RECEIVER_STEPPED, first)]
            for kind, data in both[:: -1 if is_second_later and found else 1]:
                found += player.play(kind, data)
            for _ in range(steps_an_epoch):
                player.rover.second.baseline.search.step()
        return found

    runs = [on_a_board(False, 0), on_a_board(True, 3), on_a_board(True, 1000)]
    assert len({b"".join(map(pack_solution, run)) for run in runs}) == 1
    assert np.linalg.norm(baseline_m(runs[0][-1]) - simulation.baselines_enu_m()[-1]) < 0.03


def test_a_stored_solution_keeps_its_heading_or_the_reason_why_it_has_none():
    for solution in (solved(simulated())[3], solved(simulated(), antenna_distance_m=2)[3]):
        solution.events = ((reasons.LOCK_LOST, 5, 2),)
        back = unpack_solution(pack_solution(solution))
        for name in (
            "heading_reason",
            "heading_deg",
            "heading_sigma_deg",
            "pitch_deg",
            "antenna_distance_m",
            "protection_m",
        ):
            assert getattr(back, name) == pytest.approx(getattr(solution, name))
        assert (back.quality, back.events, back.satellites) == (solution.quality, solution.events, solution.satellites)


def test_real_micropython_gives_the_heading_too():
    simulation = simulated(bands="L1", satellites=15, duration_s=2)
    assert errors_m(simulation, solved(simulation, "wasm", antenna_distance_m=1.0)).max() < 0.04


def test_two_real_stations_give_the_heading_of_their_published_coordinates(data):
    found = errors_of("stromlo-weekroll-70m")
    assert found.has_heading.mean() >= 0.99
    assert np.nanmax(abs(found.heading_deg)) < 0.01


def test_a_real_walk_gives_the_baseline_of_its_truth(data):
    found = errors_of("f9p-walk")
    assert found.within(0.1) >= 90 and not found.wrong

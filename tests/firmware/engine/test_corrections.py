"""What the rover does with late, sparse, moved and misplaced bases, under a simulated sky."""

import numpy as np
import pytest
from tests.firmware.engine.rigs import assert_fixed, edited, edited_run, events_of, played, simulated

from lanefix.formats.coordinates import to_01mm
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.gnss.carriers import cycles_in_ms
from lanefix.simulate import Outage, score
from lanefix_models import ephemeris
from lanefix_rover import reasons
from lanefix_rover.options import Options
from lanefix_rover.rover import Rover
from lanefix_rover.solution import FIXED, SINGLE


def test_late_corrections_are_used_and_their_age_is_told():
    simulation = simulated(motion="drive")
    solutions = played(simulation, latency_s=2.5)
    assert_fixed(simulation, solutions, since=10)
    assert {one.age_ms for one in solutions[10:]} == {3000}


@pytest.mark.parametrize(("early_s", "age_ms"), [(1.0, 0), (3.0, -2000)])
def test_early_corrections_are_paired_with_the_nearest_epoch_in_hand(early_s, age_ms):
    simulation = simulated(motion="drive")
    solutions = played(simulation, latency_s=-early_s)
    assert_fixed(simulation, solutions)
    assert {one.age_ms for one in solutions[:-4]} == {age_ms}


def test_a_base_epoch_is_given_up_once_the_next_but_one_begins_to_overwrite_it():
    simulation, rover = simulated(), Rover()
    base, own = ([data for _, data in stream] for stream in (simulation.station_stream(), simulation.rover_stream()))
    rover.feed_corrections(base[0] + base[1] + base[2][:-8])
    (solution,) = rover.feed_receiver(own[0])
    assert (solution.quality, solution.age_ms) == (FIXED, -1000)
    assert np.linalg.norm(simulation.error_enu_m(solution)) < 0.05


def test_a_base_that_sends_every_thirty_seconds_keeps_a_moving_rover_fixed():
    simulation = simulated(motion="drive", base_hz=1 / 30, duration_s=95)
    assert_fixed(simulation, played(simulation), within_m=0.08)


def test_past_the_age_limit_the_position_is_single_and_says_why():
    simulation = simulated(duration_s=80, base_outages=(Outage(10, 65),))
    solutions = played(simulation)
    assert solutions[30].quality == FIXED
    assert (solutions[72].quality, solutions[72].reason) == (SINGLE, reasons.CORRECTIONS_TOO_OLD)
    assert_fixed(simulation, solutions, since=78)


def test_a_ten_hertz_rover_is_fixed_between_base_epochs():
    simulation = simulated(motion="drive", speed_mps=30, rover_hz=10, duration_s=8)
    assert_fixed(simulation, played(simulation), since=20, within_m=0.03)


@pytest.mark.parametrize("metres", [200, 30_000])
def test_a_wrong_base_position_is_named(metres):
    simulation, options = simulated(), Options()
    options.base_ecef_01mm = to_01mm(np.add(simulation.scenario.base_ecef_m, (metres, 0, 0)))
    assert {(one.quality, one.reason) for one in edited(simulation, options=options)} == {
        (SINGLE, reasons.BASE_POSITION_WRONG)
    }


def run_with(simulation, corrections):
    """The solutions when `corrections(count, each station's epoch)` gives the base's bytes."""
    rover, own, solutions = Rover(), Encoder(), []
    rover.feed_corrections(own.time(simulation.scenario.start_ns // 10**6))
    rover.feed_corrections(b"".join(map(encode_ephemeris, simulation.ephemerides)))
    for count, (epoch, *stations) in enumerate(zip(simulation.rover, *simulation.stations, strict=True)):
        rover.feed_corrections(corrections(count, stations))
        solutions += rover.feed_receiver(own.epoch(epoch))
    return solutions


@pytest.mark.parametrize("new_id", [1, 2])
def test_after_a_change_of_base_the_rover_waits_for_the_new_position(new_id):
    simulation = simulated(stations_enu_m=((20.0, -15.0, 1.0),))
    encoders = Encoder(1), Encoder(new_id)

    def corrections(count, epochs):
        which = int(count >= 10)
        position = encoders[which].station(simulation.stations[which].position_m[0]) if count in (0, 15) else b""
        return position + encoders[which].epoch(epochs[which])

    solutions = run_with(simulation, corrections)
    assert {one.reason for one in solutions[10:15]} == {reasons.NO_BASE_POSITION}
    assert events_of(solutions, reasons.BASE_CHANGED)
    assert_fixed(simulation, solutions, since=18)


def swapped(simulation, station_of, position_of):
    """The solutions when each epoch, and the position before it, come from the stations that these functions name."""
    encoder = Encoder(1)

    def corrections(count, epochs):
        position = encoder.station(simulation.stations[position_of(count)].position_m[0]) if count % 5 == 0 else b""
        return position + encoder.epoch(epochs[station_of(count)])

    return run_with(simulation, corrections)


@pytest.mark.parametrize("seed", range(7))
def test_a_base_swapped_for_one_five_metres_away_is_not_trusted_on_its_old_position(seed):
    place_m = np.random.default_rng(seed).normal(size=3)
    simulation = simulated(seed=seed, stations_enu_m=(tuple(5 * place_m / np.linalg.norm(place_m)),), duration_s=90)
    solutions = swapped(simulation, lambda count: count >= 11, lambda count: 0)
    assert solutions[10].quality == FIXED
    assert {(one.quality, one.reason) for one in solutions[15:]} == {(SINGLE, reasons.BASE_MOVED)}


@pytest.mark.parametrize(
    ("station_of", "position_of"),
    [(lambda count: 11 <= count < 17, lambda count: 0), (lambda count: count >= 17, lambda count: count >= 15)],
    ids=["it comes back", "its new position comes first"],
)
def test_a_base_that_jumps_to_its_stated_position_is_trusted(station_of, position_of):
    simulation = simulated(stations_enu_m=((8.0, 6.0, 0.0),), duration_s=30)
    assert_fixed(simulation, swapped(simulation, station_of, position_of)[18:], since=4)


def test_a_base_antenna_that_is_knocked_without_losing_lock_is_seen_to_move():
    simulation = simulated()
    *_, (_, rover) = edited_run(simulation)
    east = {
        one.satellite: np.cos(np.radians(one.elevation_deg)) * np.sin(np.radians(one.azimuth_deg))
        for one in rover.signals()
    }

    def knocked(count, epoch):
        longer_m = -0.5 * (count >= 12) * np.array([east[satellite] for satellite in epoch.satellite.tolist()])
        epoch.code_m += longer_m
        epoch.phase_cycles += longer_m * cycles_in_ms(32 * epoch.satellite + epoch.signal - 1, {}) / 299_792.458

    assert [one.quality for one in edited(simulation, edit_base=knocked)[11:]] == [FIXED] + [SINGLE] * 12


def test_a_new_ephemeris_serves_both_ends_at_once():
    simulation, encoder = simulated(), Encoder(1)

    def corrections(count, epochs):
        data = encoder.station(simulation.scenario.base_ecef_m) + encoder.epoch(epochs[0])
        for record in simulation.ephemerides[:4] if count == 12 else ():
            record = record[:]
            record[ephemeris.AF0] += 1 << 8  # about 4 m of clock
            data += encode_ephemeris(record)
        return data

    solutions = run_with(simulation, corrections)
    assert_fixed(simulation, solutions)
    assert not any(one.events for one in solutions)


def test_a_base_that_restarts_is_not_taken_for_a_wild_ionosphere():
    simulation = simulated(baseline_enu_m=(4000.0, 3000.0, 0.0), duration_s=45)
    cycles = np.random.default_rng(3).integers(-200, 200, 32)

    def restarted(count, epoch):
        epoch.phase_cycles += cycles * (count >= 25)

    solutions = edited(simulation, edit_base=restarted)
    assert_fixed(simulation, solutions, since=35, within_m=0.08)
    assert score(simulation, solutions).first_fix_s < 10

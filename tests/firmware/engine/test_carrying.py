"""A lost fix drifts slowly, and reflected signals do not drag it away."""

import numpy as np
import pytest
from tests.firmware.engine.rigs import assert_fixed, edited, played, simulated

from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.orbits import Orbits
from lanefix.replay import play
from lanefix.simulate import Street, score
from lanefix_rover import reasons
from lanefix_rover.rover import Rover
from lanefix_rover.solution import FIXED, SINGLE


def errors_m(simulation, solutions):
    return np.array([np.linalg.norm(simulation.error_enu_m(one)) for one in solutions])


def sigmas_m(solutions):
    return np.array([sum(one.covariance_enu_m2[:3]) ** 0.5 for one in solutions])


def scrambled(first, last):
    """Every phase jumps by an unflagged amount that is no whole cycle, and every other range is a reflection's."""
    random = np.random.default_rng(5)

    def edit(count, epoch):
        if first <= count < last:
            epoch.phase_cycles[:] += random.uniform(-40, 40, len(epoch.phase_cycles))
            epoch.code_m[:] += 4.0 * (epoch.satellite % 2)

    return edit


def test_doppler_carries_a_walker_through_phases_that_are_of_no_use():
    simulation = simulated(motion="circuit", speed_mps=1.5, turn_mps2=0.5)
    solutions = edited(simulation, scrambled(10, 15))
    assert FIXED not in {one.quality for one in solutions[10:15]}
    assert errors_m(simulation, solutions[10:16]).max() < 1.0  # the pseudoranges are 4 m off
    assert_fixed(simulation, solutions, since=17)


@pytest.mark.parametrize("rate_hz", [1, 5])
def test_a_drone_at_4_g_stays_fixed_and_its_sigma_is_true_without_phases(rate_hz):
    simulation = simulated(motion="circuit", speed_mps=30, turn_mps2=39, rover_hz=rate_hz, base_hz=rate_hz)
    assert_fixed(simulation, played(simulation))
    solutions = edited(simulation, scrambled(10, 15))
    assert (errors_m(simulation, solutions[10:15]) < 3 * sigmas_m(solutions[10:15])).all()
    assert_fixed(simulation, solutions, since=17 + 2 * rate_hz)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_in_a_street_no_fix_is_wrong_and_the_rest_stay_near(seed):
    street = (Street(10, 30, wall_m=10),)
    simulation = simulated(seed=seed, duration_s=50, satellites=24, systems="GEC", motion="drive", streets=street)
    solutions = played(simulation)
    assert score(simulation, solutions).wrong == 0
    assert np.percentile(errors_m(simulation, solutions[10:40]), 90) < 1.0
    assert solutions[-1].quality == FIXED


def test_a_standalone_position_heeds_dimmed_signals_less():
    def median_error_m(loss_db):
        simulation, rover, encoder = simulated(satellites=20, duration_s=10), Rover(), Encoder()
        rover.feed_receiver(encoder.time(simulation.scenario.start_ns // 10**6))
        rover.feed_receiver(b"".join(map(encode_ephemeris, simulation.ephemerides)))
        solutions = []
        for epoch in simulation.rover:
            is_reflected = epoch.satellite % 3 == 0
            epoch.code_m[:] += 12.0 * is_reflected
            epoch.cn0_dbhz[:] -= loss_db * is_reflected
            solutions += rover.feed_receiver(encoder.epoch(epoch))
        assert {one.quality for one in solutions} == {SINGLE}
        return np.median(errors_m(simulation, solutions))

    assert median_error_m(15) < 0.6 * median_error_m(0)


def test_a_base_that_loses_a_system_from_some_epochs_keeps_the_rover_on_whole_ones():
    simulation = simulated()
    rover, own, theirs = Rover(), Encoder(0), Encoder(1)
    rover.feed_corrections(theirs.time(simulation.scenario.start_ns // 10**6))
    rover.feed_corrections(theirs.station(simulation.scenario.base_ecef_m))
    rover.feed_corrections(b"".join(map(encode_ephemeris, simulation.ephemerides)))
    solutions = []
    for count, (here, there) in enumerate(zip(simulation.rover, simulation.stations[0], strict=True)):
        frames = theirs.epoch(there)
        is_damaged = count in (5, 6) or count >= 10
        rover.feed_corrections(frames[6 + (frames[1] << 8 | frames[2]) :] if is_damaged else frames)
        solutions += rover.feed_receiver(own.epoch(here))
    assert [len(one.satellites) for one in solutions[:15]] == [16] * 15
    assert [round(one.age_ms / 1000) for one in solutions[4:8]] == [0, 1, 2, 0]
    assert len(solutions[-1].satellites) == 8 and abs(solutions[-1].age_ms) < 50
    assert reasons.SLIP_UNATTRIBUTED not in {event[0] for one in solutions for event in one.events}
    assert_fixed(simulation, solutions)


def test_a_jump_of_one_bands_delay_is_no_slip():
    def edit(count, epoch):
        epoch.phase_cycles[:] += 0.37 * (count >= 10) * (epoch.signal != 2)

    simulation = simulated(motion="circuit")
    assert_fixed(simulation, edited(simulation, edit))


def test_a_thick_even_ionosphere_does_not_shift_a_fix():
    """A thin shell at 350 km, which the two receivers see at angles that differ by the Earth's curve."""
    simulation = simulated(baseline_enu_m=(0, 9000, 0), ionosphere_ppm=0.0, satellites=12, duration_s=12)
    dispersions = {2: 1.0, 16: (154 / 120) ** 2, 15: (154 / 118) ** 2}

    def thickened(receiver):
        elevations = receiver_elevations(simulation, receiver)

        def edit(count, epoch):
            cosines = np.cos([elevations[one] for one in epoch.satellite.tolist()])
            dispersion = np.array([dispersions[one] for one in epoch.signal.tolist()])
            delay_m = 15.0 * dispersion / np.sqrt(1 - (cosines * 6371 / 6721) ** 2)
            epoch.code_m[:] += delay_m
            epoch.phase_cycles[:] -= delay_m / (0.190293673 * np.sqrt(dispersion))

        return edit

    solutions = edited(simulation, thickened(simulation.rover), thickened(simulation.stations[0]))
    assert_fixed(simulation, solutions, within_m=0.025)


def receiver_elevations(simulation, receiver):
    orbits, time_ns, place_m = Orbits(simulation.ephemerides), receiver.time_ns[0], receiver.position_m[0]
    lines_m = orbits.states(orbits.select(simulation.satellites, time_ns), time_ns).position_m - place_m
    sines = lines_m @ enu_axes(place_m)[2] / np.linalg.norm(lines_m, axis=1)
    return dict(zip(simulation.satellites, np.arcsin(sines), strict=True))


@pytest.mark.parametrize("runtime", ["wasm", "qemu"])
@pytest.mark.parametrize(
    "sky",
    [
        {"systems": "GR", "bands": "L1", "satellites": 14, "glonass_delay_m": 72.0, "glonass_message": "true"},
        {"systems": "GEC", "bands": "L1+L2+L5", "baseline_enu_m": (9000, 0, 0), "streets": (Street(8, 8),)},
    ],
)
def test_micropython_does_the_same_with_glonass_a_third_band_and_a_street(request, runtime, sky):
    if runtime == "qemu":
        request.getfixturevalue("qemu_image")
    simulation = simulated(duration_s=30, motion="circuit", rover_format="rtcm3", **sky)
    there = [result.solution for result in play(simulation.steps(), runtime)]
    here = played(simulation)
    assert score(simulation, there).wrong == 0 and there[-1].fixed_ambiguities == here[-1].fixed_ambiguities
    assert sum(one.quality != other.quality for one, other in zip(here, there, strict=True)) <= 2
    assert there[-1].quality == FIXED

"""What satellites and bases say of themselves, in the forms that are rare or new."""

import math
from array import array

import pytest
from tests.firmware.engine.rigs import assert_fixed, simulated
from tests.firmware.engine.test_corrections import run_with

from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.formats.rtcm_encoder.encoder import physical_station
from lanefix.gnss.orbits import Orbits
from lanefix_models import ephemeris as eph
from lanefix_models import signals
from lanefix_rover.app import steps
from lanefix_rover.rover import Rover


def used(simulation, records, date_first=True):
    """The satellites in the last solution. The base's first epoch comes before the ephemerides."""
    rover, own, theirs = Rover(), *(Encoder(at, simulation.glonass_channels) for at in (0, 1))
    date = theirs.time(simulation.scenario.start_ns // 10**6)
    rover.feed_corrections(date * date_first + theirs.station(simulation.scenario.base_ecef_m))
    for count, (here, there) in enumerate(zip(simulation.rover, simulation.stations[0], strict=True)):
        rover.feed_corrections(theirs.epoch(there) + (date if count else b"".join(map(encode_ephemeris, records))))
        (solution,) = rover.feed_receiver(own.epoch(here))
    return set(solution.satellites)


def with_field(simulation, system, field, value):
    records = [array("q", record) for record in simulation.ephemerides]
    for record in records:
        record[field] = value if signals.system_of(record[eph.SATELLITE]) == system else record[field]
    return records


@pytest.mark.parametrize(
    ("system", "health", "is_used"),
    [(signals.QZSS, 1, True), (signals.QZSS, 16, True), (signals.QZSS, 33, False), (signals.GPS, 1, False)],
)
def test_qzss_is_healthy_whichever_of_its_two_l1_signals_it_sends(system, health, is_used):
    simulation = simulated(systems="GEJ", duration_s=4)
    records = with_field(simulation, system, eph.HEALTH, health)
    assert any(signals.system_of(one) == system for one in used(simulation, records)) == is_used
    orbits = Orbits(records)
    assert {bool(ok) for ok, r in zip(orbits.healthy, records, strict=False) if r[0] >> 6 == system} == {is_used}


def test_a_glonass_ephemeris_that_came_before_the_date_is_used_after_it():
    simulation = simulated(systems="GR", duration_s=4)
    assert used(simulation, simulation.ephemerides, date_first=False) == used(simulation, simulation.ephemerides)


def test_a_satellite_on_glonass_channel_7_is_used():
    simulation = simulated(systems="GR", duration_s=4)
    satellite = min(simulation.glonass_channels)
    records = with_field(simulation, signals.GLONASS, eph.CHANNEL, 7)
    assert satellite in used(
        simulation, [r if r[0] == satellite else s for r, s in zip(records, simulation.ephemerides, strict=True)]
    )


@pytest.mark.parametrize("lag", [0, 2])
def test_of_two_positions_that_take_turns_the_first_is_kept(lag):
    simulation, encoder = simulated(), Encoder(1)
    x, y, z = simulation.scenario.base_ecef_m

    def corrections(count, epochs):
        stated = encoder.station((x, y, z)) * (count % 5 == 0) + encoder.station((x + 1.1, y, z)) * (count % 5 == lag)
        return stated + encoder.epoch(epochs[0])

    assert_fixed(simulation, run_with(simulation, corrections)[7:], since=0)


def test_a_new_rover_inherits_the_station_behind_a_virtual_base():
    old, player, place_m = Rover(), steps.Player(), (4331297.0, 567556.0, 4633134.0)
    physical_m = (4341297.0, 567556.0, 4623134.0)
    old.feed_corrections(physical_station(5, 9, physical_m) + Encoder(5).station(place_m, virtual=True))
    for step in ((steps.NEW_ROVER, b"{}"), *steps.handover(*old.knowledge())):
        player.play(*step)
    assert math.dist([part / 1e4 for part in player.rover.knowledge()[1].physical_01mm], physical_m) == 0

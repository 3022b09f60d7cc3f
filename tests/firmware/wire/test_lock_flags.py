"""What a receiver says about its lock, from its bytes to the rover's arcs. The sky is simulated."""

import struct

import numpy as np
import pytest
from fuzz.frames import split
from tests.firmware.wire.samples import ubx_frame

from lanefix.simulate import Scenario, Simulation
from lanefix_rover.rover import Rover
from lanefix_rover.solution import FIXED

CHANGE, EPOCHS = 12, 22
FIELDS = {"phase": ("<d", 8), "lock_ms": ("<H", 24), "sigma": ("B", 28), "status": ("B", 30)}


@pytest.fixture(scope="module")
def sky():
    """The simulation, each epoch's base bytes and rover frames, and the highest GPS satellite."""
    simulation = Simulation(Scenario(duration_s=EPOCHS, satellites=16, systems="GE"))
    streams = zip(simulation.station_stream(), simulation.rover_stream(), strict=True)
    epochs = [(base, split(own)) for (_, base), (_, own) in streams]
    rover = Rover()
    for base, own in epochs[:3]:
        rover.feed_corrections(base)
        rover.feed_receiver(b"".join(own))
    highest = max((each for each in rover.signals() if each.satellite < 64), key=lambda each: each.elevation_deg or 0)
    return simulation, epochs, highest.satellite


def edited(frame, satellite, second, edit):
    """A frame after `edit(second, values)` has changed a GPS satellite's L1 measurement, if it is RAWX."""
    payload = bytearray(frame[6:-2])
    if frame[:4] != b"\xb5\x62\x02\x15":
        return frame
    (at,) = (at for at in range(16, len(payload), 32) if payload[at + 20 : at + 23] == bytes([0, satellite + 1, 0]))
    values = {name: struct.unpack_from(form, payload, at + place)[0] for name, (form, place) in FIELDS.items()}
    edit(second, values)
    for name, (form, place) in FIELDS.items():
        struct.pack_into(form, payload, at + place, values[name])
    return ubx_frame(0x0215, bytes(payload))


def resets(sky, edit):
    """The seconds at which the edited satellite's arc is reset or repaired. The rover must stay fixed and right.

    Where an edit leaves the phase alone, only the receiver's word can cause either.
    """
    simulation, epochs, satellite = sky
    rover, found = Rover(), []
    for second, (base, own) in enumerate(epochs):
        rover.feed_corrections(base)
        (solution,) = rover.feed_receiver(b"".join(edited(frame, satellite, second, edit) for frame in own))
        if second >= CHANGE - 1:
            assert solution.quality == FIXED and np.linalg.norm(simulation.error_enu_m(solution)) < 0.05
            found += [second for _, which, _ in solution.events if which == satellite]
    return found


def test_an_untouched_signal_is_never_reset(sky):
    assert resets(sky, lambda second, values: None) == []


def test_a_toggle_of_the_half_cycle_subtracted_bit_is_a_loss_of_lock(sky):
    def edit(second, values):
        if second >= CHANGE:
            values["status"] ^= 8

    assert resets(sky, edit) == [CHANGE]


def test_a_slip_under_poor_phase_is_carried_to_the_first_good_one(sky):
    def edit(second, values):
        if second >= CHANGE:
            values["lock_ms"] = 1000 * (second - CHANGE)
            values["sigma"] = 15 if second < CHANGE + 3 else 2

    assert resets(sky, edit) == [CHANGE + 3]


@pytest.mark.parametrize(("relocked", "expected"), [(True, [CHANGE + 7]), (False, [])])
def test_lock_time_is_held_against_the_time_since_the_signal_was_last_seen(sky, relocked, expected):
    # Locked for 1 s, then unseen for 8 s. A lock time of 3 s has grown by more than an interval, yet hides a break.
    def edit(second, values):
        values["lock_ms"] = max(1000 * (second - CHANGE + 2), 0) if second >= CHANGE - 1 else 500
        if CHANGE <= second < CHANGE + 7:
            values["status"] = 0
        elif second >= CHANGE:
            values["lock_ms"] -= 6000 * relocked

    assert resets(sky, edit) == expected


def test_a_phase_that_rolls_over_by_1500_cycles_as_in_legacy_rtcm_costs_no_fix(sky):
    def edit(second, values):
        values["phase"] -= 1500 * (second >= CHANGE)

    assert resets(sky, edit) == [CHANGE]

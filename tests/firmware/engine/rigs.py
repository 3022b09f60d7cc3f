"""Runs of the rover under a simulated sky, with the observations edited on their way to the encoder."""

from functools import cache

import numpy as np

from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.simulate import Scenario, Simulation, score
from lanefix_rover.rover import Rover
from lanefix_rover.solution import FIXED

SETTLED = 6  # epochs, by which every satellite has a channel and a short baseline is fixed


@cache
def simulated(**fields):
    return Simulation(Scenario(**{"duration_s": 24, "satellites": 16, "systems": "GE"} | fields))


def played(simulation, latency_s=0.0):
    """The solutions from the simulator's own bytes."""
    from lanefix.replay import play

    return [result.solution for result in play(simulation.steps(latency_s))]


def edited_run(simulation, edit_rover=None, edit_base=None, options=None):
    """Yields (solution, rover) for each epoch. An edit is given the epoch's number and its observations."""
    rover, own, theirs = Rover(options), *(Encoder(at, simulation.glonass_channels) for at in (0, 1))
    rover.feed_corrections(theirs.time(simulation.scenario.start_ns // 10**6))
    rover.feed_corrections(theirs.station(simulation.scenario.base_ecef_m))
    rover.feed_corrections(b"".join(map(encode_ephemeris, simulation.ephemerides)))
    for count, (here, there) in enumerate(zip(simulation.rover, simulation.stations[0], strict=True)):
        for edit, epoch in ((edit_rover, here), (edit_base, there)):
            if edit:
                edit(count, epoch)
        rover.feed_corrections(theirs.epoch(there))
        (solution,) = rover.feed_receiver(own.epoch(here))
        yield solution, rover


def edited(simulation, *edits, **named):
    return [solution for solution, _ in edited_run(simulation, *edits, **named)]


def by_height(simulation):
    """The satellites in use, the highest first."""
    *_, (_, rover) = edited_run(simulation)
    heights = {each.satellite: each.elevation_deg for each in rover.signals() if each.elevation_deg}
    return sorted(heights, key=heights.get, reverse=True)


def assert_fixed(simulation, solutions, since=SETTLED, within_m=0.05):
    """No fix is wrong, and from an epoch on all are fixed and near the truth."""
    assert score(simulation, solutions).wrong == 0
    assert [one.reason for one in solutions[since:] if one.quality != FIXED] == [] and solutions[since:]
    assert max(np.linalg.norm(simulation.error_enu_m(one)) for one in solutions[since:]) < within_m


def events_of(solutions, reason):
    """(epoch, satellite) of each event with this reason."""
    return [(at, event[1]) for at, one in enumerate(solutions) for event in one.events if event[0] == reason]

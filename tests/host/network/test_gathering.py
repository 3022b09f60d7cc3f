"""Live stations' epochs gathered by time, on a clock that the test turns."""

import dataclasses

import numpy as np
from tests.host.network.triangle import NAMES, epochs_of, triangle

from lanefix.network.gathering import Gatherer

SECOND_NS = 10**9


def gathered(delay_s, seconds=12, ahead_s=(0, 0, 0), slip_at=None):
    """By second: how long after it the epoch was solved, and the epochs. A delay of None loses an epoch."""
    start_ns, row = epochs_of(triangle())[0]
    gatherer, taken = Gatherer(NAMES, 0.5, 0.0), {}
    for tick in range(10 * seconds + 30):
        for station, second in np.ndindex(3, seconds):
            if (delay := delay_s(station, second)) is not None and round(10 * (second + delay)) == tick:
                time_ns = start_ns + (second + ahead_s[station]) * SECOND_NS
                slip = row[station].slip | (slip_at == (station, second))
                gatherer.add(station, dataclasses.replace(row[station], time_ns=time_ns, slip=slip), tick / 10)
        while ready := gatherer.take(tick / 10):
            second = (ready[0] - start_ns) // SECOND_NS
            taken[second] = (round(tick / 10 - second, 1), ready[1])
    return taken


def summary(taken, second):
    return taken[second][0], sorted(taken[second][1])


def test_an_epoch_is_solved_as_soon_as_every_station_has_sent_it():
    taken = gathered(lambda station, _: 0.1 * station)
    assert [summary(taken, second) for second in range(12)] == [(0.2, [0, 1, 2])] * 12


def test_a_lagging_station_is_named_and_not_waited_for_until_it_is_in_time(caplog):
    taken = gathered(lambda station, second: 0.8 if station == 2 and 3 <= second < 8 else 0)
    assert summary(taken, 3) == (0.5, [0, 1])
    assert summary(taken, 6) == (0, [0, 1])
    assert summary(taken, 11) == (0, [0, 1, 2])
    assert "north: lags behind" in caplog.text and "north: is in time again" in caplog.text


def test_a_slip_in_an_epoch_that_came_too_late_is_carried_to_the_next():
    taken = gathered(lambda station, second: 0.8 if (station, second) == (2, 3) else 0, slip_at=(2, 3))
    later = [epochs[2].slip.all() for second, (_, epochs) in taken.items() if second > 3 and 2 in epochs]
    assert later[:2] == [True, False]


def test_a_station_that_has_dropped_out_is_soon_not_waited_for():
    taken = gathered(lambda station, second: None if station == 0 and second >= 3 else 0)
    assert (summary(taken, 3), summary(taken, 8)) == ((0.5, [1, 2]), (0, [1, 2]))


def test_a_station_with_a_wrong_date_cannot_drag_the_others_forward(caplog):
    taken = gathered(lambda *_: 0, ahead_s=(0, 86_400, 0))
    assert all(summary(taken, second) == (0, [0, 2]) for second in range(12))
    assert "east: is ahead of the other stations" in caplog.text


def test_a_slower_station_is_waited_for_only_when_it_is_due():
    taken = gathered(lambda station, second: 0 if station < 2 else 0.2 if second % 2 == 0 else None)
    assert (summary(taken, 8), summary(taken, 9)) == ((0.2, [0, 1, 2]), (0, [0, 1]))

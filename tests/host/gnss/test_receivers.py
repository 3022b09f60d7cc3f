"""Time, and a rover's epochs by the base's place."""

import datetime as dt
from types import SimpleNamespace

from lanefix.gnss.receivers import Receivers
from lanefix.gnss.times import GpsTime, Span, from_datetime


def test_a_time_knows_its_week_and_leap_seconds_across_the_second_rollover():
    time = GpsTime(from_datetime(dt.datetime(2019, 4, 7)))
    assert (time.week_and_ms, time.leap_seconds, round(time.year, 2)) == ((2048, 0), 18, 2019.26)
    assert GpsTime.of_week(2047, 604_799_999, 999_999) == time - 1 and GpsTime(time - 1).week_and_ms == (2048, 0)


def test_a_span_takes_in_time_tags_that_wander():
    span = Span.between(dt.datetime(2025, 1, 1), None)
    assert [span.covers(span.start_ns + ms * 10**6) for ms in (-100, -1, 10**9)] == [False, True, True]


def test_each_place_gets_its_own_epochs_from_one_pass_over_the_base():
    rover, base = (iter([SimpleNamespace(time_ns=at) for at in times]) for times in ((1, 12, 35, 45), (0, 11, 25, 41)))
    places = [(0, (1, 1, 1)), (10, (1, 1, 1)), (20, (2, 2, 2)), (30, (3, 3, 3)), (40, (1, 1, 1))]
    found = [
        (one.base_m[0], [epoch.time_ns for epoch in one.rover], [epoch.time_ns for epoch in one.base])
        for one in Receivers(rover, base, places, None, None).stretches()
    ]
    assert found == [(1, [1, 12], [0, 11]), (3, [35], []), (1, [45], [41])]

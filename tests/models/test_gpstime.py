"""GPS time against the standard library's calendar and ERFA's leap seconds."""

import datetime as dt

import erfa

from lanefix_models import gpstime

EPOCH = dt.date(1980, 1, 6)


def test_dates_match_the_calendar_past_2100():
    for days in range(0, 46_000, 3):
        date = (EPOCH + dt.timedelta(days)).timetuple()[:3]
        assert (gpstime.date_from_days(days), gpstime.days_from_date(*date)) == (date, days)


def test_each_leap_second_takes_effect_at_midnight_utc():
    leaps = [(year, month, int(tai_s) - 19) for year, month, tai_s in erfa.leap_seconds.get().tolist() if tai_s > 19]
    assert len(leaps) >= 18
    for year, month, count in leaps:
        midnight_ms = (dt.date(year, month, 1) - EPOCH).days * 86_400_000 + 1000 * count
        found = [gpstime.leap_seconds(*divmod(midnight_ms + step, 604_800_000)) for step in (-1, 0)]
        assert found == [count - 1, count]


def test_differences_and_weeks_wrap_across_saturday_midnight():
    assert (gpstime.diff_ms(500, 604_799_000), gpstime.diff_ms(604_799_000, 500)) == (1500, -1500)
    assert (gpstime.nearest_week(500, 2369, 604_799_000), gpstime.nearest_week(604_799_000, 2370, 500)) == (2370, 2369)
    assert (gpstime.full_week(1023, 2049), gpstime.full_week(1, 2046)) == (2047, 2049)

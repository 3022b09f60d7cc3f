"""GPS time as a week and a millisecond of that week, both small integers on a 32-bit board."""

from lanefix_models.compat import const

DAY_MS = const(86_400_000)
WEEK_MS = const(604_800_000)
HALF_WEEK_MS = const(302_400_000)

BEIDOU_LAG_S = const(14)  # GPS time minus BeiDou time
BEIDOU_FIRST_WEEK = const(1356)  # the GPS week of BeiDou's week 0
GALILEO_FIRST_WEEK = const(1024)
GLONASS_LEAD_MS = const(10_800_000)  # GLONASS time is UTC plus three hours

_MARCH_0000_TO_EPOCH_DAYS = const(723_125)  # from 1 March of year 0 to 6 January 1980

# The UTC days, counted from 1980-01-06, that began after a leap second: 1981-07-01 to 2017-01-01 (IERS Bulletin C).
_LEAP_DAYS = (
    542,
    907,
    1272,
    2003,
    2917,
    3648,
    4013,
    4560,
    4925,
    5290,
    5839,
    6386,
    6935,
    9492,
    10588,
    11865,
    12960,
    13510,
)


def diff_ms(a_tow_ms: int, b_tow_ms: int) -> int:
    """a minus b for two times of week, wrapped to within half a week."""
    diff = (a_tow_ms - b_tow_ms) % WEEK_MS
    return diff - WEEK_MS if diff >= HALF_WEEK_MS else diff


def nearest_week(tow_ms: int, near_week: int, near_tow_ms: int) -> int:
    """The week that puts this time of week within half a week of another, known time."""
    return near_week + (near_tow_ms + diff_ms(tow_ms, near_tow_ms)) // WEEK_MS


def full_week(week_mod_1024: int, near_week: int) -> int:
    """The week nearest to `near_week` that has this remainder modulo 1024."""
    return near_week + (week_mod_1024 - near_week + 512) % 1024 - 512


def days_from_date(year: int, month: int, day: int) -> int:
    """Days since Sunday 1980-01-06. The GPS week is this divided by 7."""
    # Years that start in March have their leap day last, and months of 153 days in every five.
    year -= month < 3
    day_of_year = (153 * ((month + 9) % 12) + 2) // 5 + day - 1
    return 365 * year + year // 4 - year // 100 + year // 400 + day_of_year - _MARCH_0000_TO_EPOCH_DAYS


def date_from_days(days: int) -> tuple[int, int, int]:
    """The year, month and day that lie this many days after 1980-01-06."""
    century, rest = divmod(4 * (days + _MARCH_0000_TO_EPOCH_DAYS) + 3, 146_097)
    year, rest = divmod(rest | 3, 1461)
    month, rest = divmod(5 * (rest // 4) + 2, 153)
    return 100 * century + year + (month > 9), (month + 2) % 12 + 1, rest // 5 + 1


def leap_seconds(week: int, tow_ms: int = 0) -> int:
    """GPS time minus UTC at this GPS time, from the table. A value from the data takes precedence."""
    count = len(_LEAP_DAYS)
    while count and 7 * week + (tow_ms - 1000 * count) // DAY_MS < _LEAP_DAYS[count - 1]:
        count -= 1
    return count


def to_utc(week: int, tow_ms: int, leap_s: int) -> tuple[int, int, int, int]:
    """The UTC year, month, day and millisecond of the day. With `leap_s` 0, the same in GPS time."""
    days, day_ms = divmod(tow_ms - 1000 * leap_s, DAY_MS)
    year, month, day = date_from_days(7 * week + days)
    return year, month, day, day_ms

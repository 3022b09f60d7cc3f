"""What a rover's streams share: the date, the leap seconds and GLONASS's frequency channels. All come from data."""

from array import array

from lanefix_models.compat import const
from lanefix_models.gpstime import DAY_MS, GLONASS_LEAD_MS, WEEK_MS, diff_ms, full_week, leap_seconds, nearest_week

UNKNOWN_CHANNEL = const(-128)

_FRESH_MS = const(14_400_000)  # no system broadcasts an ephemeris more than four hours from its toe
_FULL_TRUST = const(8)  # so many ephemerides in a row must disagree with a date to change it: some are stale
_LATE_WEEK = const(9999)  # for the newest leap second in the table


class Calendar:
    """`week_hint` is any GPS week within nine years of the data, or -1. It serves only if the data name no era."""

    def __init__(self, week_hint: int = -1) -> None:
        self.week = -1  # of `tow_ms`; -1 while unknown
        self.tow_ms = -1  # of the latest epoch; before the first, of the message that gave the date
        self.leap_seconds = leap_seconds(week_hint if week_hint >= 0 else _LATE_WEEK)
        self.glonass_channels = array("b", [UNKNOWN_CHANNEL] * 64)  # by slot - 1
        self._hint = week_hint
        self._trust = 0
        self._timed = False  # `tow_ms` is the present, not some ephemeris's toe
        self._leap_from_data = False

    def advance(self, tow_ms: int) -> int:
        """Move to an epoch's time, and return its week or -1."""
        if self.week >= 0:
            self.week = nearest_week(tow_ms, self.week, self.tow_ms)
        self.tow_ms = tow_ms
        self._timed = True
        return self.week

    def set_date(self, week: int, tow_ms: int, leap_s: int = -1) -> None:
        """Take the present GPS time, right to within hours, from a source that states it outright."""
        if leap_s >= 0:
            self.leap_seconds = leap_s
            self._leap_from_data = True
        self._timed = True
        self._trust = _FULL_TRUST
        self._adopt(week, tow_ms)

    def ephemeris_week(self, week: int, toe_ms: int, has_era: bool) -> int:
        """The week of a toe, from the week in its message, which also counts as a vote on the date.

        Around Saturday midnight a message may carry the week in which it was sent, and not the toe's.
        """
        if not has_era:
            near = self.week if self.week >= 0 else self._hint
            if near < 0:
                return week
            week = max(full_week(week, near), week)
        at_turn = abs(diff_ms(toe_ms, 0)) <= _FRESH_MS
        if not self._timed:
            self._vote(week, toe_ms, not at_turn)
        elif abs(diff_ms(toe_ms, self.tow_ms)) <= _FRESH_MS:
            self._vote(week if at_turn else nearest_week(self.tow_ms, week, toe_ms), self.tow_ms, not at_turn)
        if at_turn and self.week >= 0:
            nearest = nearest_week(toe_ms, self.week, self.tow_ms)
            if nearest - week == (1 if toe_ms <= _FRESH_MS else -1):
                return nearest
        return week

    def glonass_time(self, day_ms: int, near_tow_ms: int) -> int:
        """The GPS time of week within half a day of another that has this GLONASS time of day."""
        ahead_ms = (day_ms - GLONASS_LEAD_MS + 1000 * self.leap_seconds - near_tow_ms + DAY_MS // 2) % DAY_MS
        return (near_tow_ms + ahead_ms - DAY_MS // 2) % WEEK_MS

    def _vote(self, week: int, tow_ms: int, counts: bool) -> None:
        if self.week < 0:
            self._adopt(week, tow_ms)
        elif not counts:
            return
        elif week == nearest_week(tow_ms, self.week, self.tow_ms):
            self._trust = min(self._trust + 1, _FULL_TRUST)
        elif self._trust:
            self._trust -= 1
        else:
            self._adopt(week, tow_ms)

    def _adopt(self, week: int, tow_ms: int) -> None:
        self.week, self.tow_ms = week, tow_ms
        if not self._leap_from_data:
            self.leap_seconds = leap_seconds(week, tow_ms)

"""The latest usable broadcast ephemeris of each satellite."""

from lanefix_models import ephemeris as field
from lanefix_models.gpstime import WEEK_MS, diff_ms
from lanefix_models.signals import GLONASS, QZSS, system_of
from lanefix_rover import reasons
from lanefix_rover.engine import bounds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


class Ephemerides:
    """One set for each satellite. `revision` grows at each change, and `revisions` has each satellite's latest."""

    def __init__(self) -> None:
        self.sets: "dict[int, array[int]]" = {}
        self.revisions: dict[int, int] = {}
        self.revision = 0

    def reset(self) -> None:
        """Forget them all."""
        self.sets, self.revisions = {}, {}
        self.revision += 1

    def add(self, record: "array[int]", tow_ms: int) -> None:
        """Keep a set unless the one in hand suits the time of week better. A time of -1 is unknown."""
        satellite = record[field.SATELLITE]
        old = self.sets.get(satellite)
        if old is not None and (old == record or not _replaces(record, old, tow_ms)):
            return
        if not field.is_plausible(record):
            return
        self.revision += 1
        if old is None and len(self.sets) >= bounds.MOST_SETS and tow_ms >= 0:
            self._drop_stale(tow_ms)
        self.sets[satellite], self.revisions[satellite] = record, self.revision

    def fault(self, satellite: int, week: int, tow_ms: int) -> int:
        """Why the satellite cannot be used at this time, or 0."""
        record = self.sets.get(satellite)
        if record is None:
            return reasons.NO_EPHEMERIS
        ahead_ms = 1000 * record[field.TOE_S] - tow_ms
        age_ms = diff_ms(ahead_ms, 0)
        own_week = record[field.WEEK]  # -1 for a GLONASS set that came before the date
        other_week = week >= 0 and own_week >= 0 and (own_week - week + (ahead_ms - age_ms) // WEEK_MS) % 1024
        if other_week or abs(age_ms) > 2 * _fit_ms(satellite):  # differencing forgives an orbit much
            return reasons.NO_EPHEMERIS
        health = record[field.HEALTH]
        return reasons.UNHEALTHY if health and (system_of(satellite) != QZSS or health & bounds.QZSS_FAULT_BITS) else 0

    def _drop_stale(self, tow_ms: int) -> None:
        for satellite in list(self.sets):
            if self.fault(satellite, -1, tow_ms) == reasons.NO_EPHEMERIS:
                del self.sets[satellite]
                self.revisions[satellite] = self.revision


def _fit_ms(satellite: int) -> int:
    """How far from its reference time a set is meant to be used."""
    system = system_of(satellite)
    if system == GLONASS:
        return bounds.GLONASS_FIT_MS
    return bounds.QZSS_FIT_MS if system == QZSS else bounds.FIT_MS


def _replaces(new: "array[int]", old: "array[int]", tow_ms: int) -> bool:
    if new[field.TOE_S] == old[field.TOE_S] and new[field.WEEK] == old[field.WEEK]:
        return new[field.FNAV] <= old[field.FNAV]  # Galileo's two messages would otherwise take turns
    if tow_ms < 0 or abs(new[field.WEEK] - old[field.WEEK]) > 1:
        return True
    new_ms, old_ms = diff_ms(1000 * new[field.TOE_S], tow_ms), diff_ms(1000 * old[field.TOE_S], tow_ms)
    valid_ms = _fit_ms(new[field.SATELLITE]) + 2 * bounds.FRAME_MS  # it may be sent a little early
    return abs(new_ms) < abs(old_ms) or old_ms < new_ms <= valid_ms or new[field.WEEK] > old[field.WEEK] and new_ms < 0

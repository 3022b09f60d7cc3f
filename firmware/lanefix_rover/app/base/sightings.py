"""What a base's receiver measures of some satellites, set against their orbits. Large lengths are in 0.01 mm."""

from lanefix_models import ephemeris as field
from lanefix_models import frames, troposphere
from lanefix_models.compat import const
from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS
from lanefix_models.fixedpoint import isqrt
from lanefix_models.gpstime import WEEK_MS, diff_ms
from lanefix_models.orbits import UNITS_PER_M, satellite_states
from lanefix_models.signals import BEIDOU, GALILEO, GLONASS, carrier_500hz
from lanefix_rover.kernels.bits_tables import BANDS
from lanefix_rover.records import CN0, CODE, FLAGS, HALF_CYCLE_OPEN, HAS_PHASE, PHASE, ROW_WORDS, TICK_MASK, WHOLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Container

    from lanefix_rover.records import Epoch
    from lanefix_rover.wire.phase_arcs import Arc

_MOST_SATELLITES = const(16)  # each takes a Pico 2 about 10 ms, and more would add little
_STEP_MS = const(5000)  # between solved states of an orbit; a parabola is then good to under a millimetre
_STEP_NS = 1_000_000 * _STEP_MS
_MILLISECOND = 100 * LIGHT_MPS
_UPPER_BAND_500HZ = const(3_000_000)
_LOWEST_SINE = const(0.05)
_TYPICAL_IONOSPHERE_M = const(3.0)  # straight up, on L1


class Sighting:
    """One satellite, on its upper band and perhaps on a lower one. Call `find_satellite` before `Viewpoint.view`.

    A range free of the ionosphere is the upper band's, plus `gain` times its difference from the lower one's.
    """

    def __init__(self, record: "array[int]", rows: "list[array[int]]", arcs: "dict[int, Arc]") -> None:
        self.record, self.rows = record, rows
        self.middle_ms = 0
        self.solved_states: list[tuple[int, int, int, int]] = []
        self.satellite = rows[0][0] >> 5
        self.arcs = [arcs.get(row[0]) if row[FLAGS] & HALF_CYCLE_OPEN + HAS_PHASE == 1 else None for row in rows]
        self.gain = 1.0 / ((_carrier(rows[0][0]) / _carrier(rows[1][0])) ** 2 - 1.0) if rows[1:] else 0.0
        # A receiver delays each pair of bands by an amount of its own.
        system = self.satellite >> 6
        self.group = (system if system in (GALILEO, BEIDOU) else 0) + 8 * (_carrier(rows[-1][0]) >> 12)

    def find_satellite(self, tow_ms: int, tow_ns: int, before: "Sighting | None") -> None:
        """Work out where it was as it sent the signal, which the time tag and the pseudorange tell exactly.

        The orbit is a parabola through three solved states. Most are those of the sighting `before`.
        """
        row = self.rows[0]
        sent_ms = (tow_ms - row[WHOLE_MS]) % WEEK_MS
        stagger_ms = 1000 * (self.satellite % (_STEP_MS // 1000))  # so that each epoch solves a few
        self.middle_ms = (sent_ms - (sent_ms + stagger_ms) % _STEP_MS + _STEP_MS // 2) % WEEK_MS
        steps = diff_ms(self.middle_ms, before.middle_ms) // _STEP_MS if before and before.record is self.record else 3
        self.solved_states = before.solved_states[steps:] if before and 0 <= steps < 3 else []
        if len(self.solved_states) < 3:
            first_ms = (self.middle_ms + _STEP_MS * (len(self.solved_states) - 1)) % WEEK_MS
            self.solved_states += satellite_states(self.record, first_ms, _STEP_MS, 3 - len(self.solved_states))
        rest_ms = row[CODE] / (1 << 30) + self.solved_states[1][3] / _MILLISECOND
        time_ns = 1_000_000 * diff_ms(sent_ms, self.middle_ms) + tow_ns - round(1e6 * rest_ms)
        bend = 0.5 * (time_ns / _STEP_NS) ** 2
        self.state = [
            middle + (late - early) * time_ns // (2 * _STEP_NS) + round((late - middle + early - middle) * bend)
            for early, middle, late in zip(*self.solved_states)
        ]

    def code(self, sin_el: float) -> int:
        """The pseudorange, less the group delay and the ionosphere as far as they are known."""
        ranges = [((row[WHOLE_MS] << 30) + row[CODE]) * _MILLISECOND >> 30 for row in self.rows]
        if not self.gain or self.satellite >> 6 == BEIDOU:  # whose clocks refer to B3, and not to a pair
            ranges[0] -= self.record[field.GROUP_DELAY_PS] * 30
        if self.gain:
            return ranges[0] + round(self.gain * (ranges[0] - ranges[1]))
        return ranges[0] - round(UNITS_PER_M * _TYPICAL_IONOSPHERE_M / (0.1 + 0.9 * sin_el * sin_el) ** 0.5)


class View:
    """A sighting from one point: the unit vector to the satellite, and the range that should have been measured."""

    def __init__(self, sighting: Sighting, towards: list[float], sin_el: float, expected: int) -> None:
        self.sighting, self.towards, self.sin_el, self.expected = sighting, towards, sin_el, expected

    def phase_ticks(self, band: int) -> int:
        """The measured less the expected phase, modulo a millisecond."""
        return self.sighting.rows[band][PHASE] - (self.expected << 30) // _MILLISECOND & TICK_MASK


class Viewpoint:
    """A place where the antenna may be."""

    def __init__(self, ecef_01mm: tuple[int, int, int]) -> None:
        self.ecef_01mm = ecef_01mm
        lat, lon, height_01mm = frames.geodetic(ecef_01mm)
        self._up = frames.enu_axes(frames.radians(lat), frames.radians(lon))[2]
        self._delay = troposphere.merged_fraction(frames.radians(lat), 1e-4 * height_01mm)

    def view(self, sighting: Sighting) -> View:
        """The satellite as seen from here."""
        state, here, up = sighting.state, self.ecef_01mm, self._up
        x, y, z = [state[at] - 10 * here[at] for at in range(3)]
        distance = isqrt(x * x + y * y + z * z)
        towards = [part / distance for part in (x, y, z)]
        sin_el = max(towards[0] * up[0] + towards[1] * up[1] + towards[2] * up[2], _LOWEST_SINE)
        top_m, a, b, c = self._delay
        delay_m = top_m / (sin_el + a / (sin_el + b / (sin_el + c)))
        turn_m = (
            1e-9 * EARTH_ROTATION_RAD_S / LIGHT_MPS * (x * here[1] - y * here[0])
        )  # of the Earth, during the flight
        return View(sighting, towards, sin_el, distance + round(UNITS_PER_M * (delay_m + turn_m)) - state[3])


def choose(
    epoch: "Epoch", records: "dict[int, array[int]]", arcs: "dict[int, Arc]", known: "Container[int]"
) -> list[Sighting]:
    """The `known` satellites first, and then the strongest. GLONASS is left out, since its orbits cost the most."""
    bands: "tuple[dict[int, array[int]], dict[int, array[int]]]" = {}, {}  # a row for each satellite: upper, lower
    for at in range(0, ROW_WORDS * epoch.count, ROW_WORDS):
        key = epoch.rows[at]
        if key >> 11 != GLONASS and key >> 5 in records and not records[key >> 5][field.HEALTH]:
            band = bands[_carrier(key) < _UPPER_BAND_500HZ]
            if key >> 5 not in band or key < band[key >> 5][0]:
                band[key >> 5] = epoch.rows[at : at + ROW_WORDS]
    ranked = sorted([(one not in known, -row[CN0], one) for one, row in bands[0].items()])[:_MOST_SATELLITES]
    return [Sighting(records[one], [band[one] for band in bands if one in band], arcs) for _, _, one in ranked]


def _carrier(key: int) -> int:
    return carrier_500hz(key >> 11, BANDS[32 * (key >> 11) + (key & 31)])

"""Which satellite each channel follows, and which signals fill its two slots."""

from lanefix_models import ephemeris as field
from lanefix_models.compat import const
from lanefix_models.constants import LIGHT_MPS
from lanefix_models.gpstime import diff_ms
from lanefix_models.signals import GLONASS, SYSTEM_LETTERS, carrier_500hz
from lanefix_rover import reasons
from lanefix_rover.engine.signal_choice import choose
from lanefix_rover.kernels.arrays import cells, np, zeros
from lanefix_rover.kernels.bits_tables import BANDS
from lanefix_rover.kernels.layout import CHANNELS, GROUPS, SLOTS
from lanefix_rover.records import CN0

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.ephemerides import Ephemerides
    from lanefix_rover.engine.pairing import Frame
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.options import Options

_L1_500HZ = const(3150840)
_REVIEW_MS = const(30_000)
_REVIEW_EPOCHS = const(4)  # slow data would otherwise be reviewed in every epoch

# How long a satellite under the mask is left out: no satellite rises faster than half a degree a minute.
_BENCH_MS = const(60_000)
_BENCH_MS_PER_SIN = const(6_900_000)
_SETTING_MS = const(1_200_000)

_ADMISSIONS = const(20)  # in one epoch; the rest wait for the next, which spreads the cost of starting

# Worth, in dB-Hz, when satellites compete for channels.
_SECOND_BAND_DB = const(12)
_GLONASS_DB = const(14)
_INCUMBENT_DB = const(9)


class Channels:
    """The channel table. A key of -1 marks an empty slot, and a group is the slots that share both signals."""

    def __init__(self, ephemerides: "Ephemerides", options: "Options") -> None:
        self._ephemerides = ephemerides
        self.satellites = [-1] * CHANNELS
        self.keys = [-1] * SLOTS
        self.base_keys = [-1] * SLOTS
        self.carriers_500hz = [_L1_500HZ] * SLOTS
        self.groups = bytearray(SLOTS)
        self.slots = 0  # no slot from here on is in use
        self.wavelength_m = zeros(SLOTS) + 0.19
        self.dispersion = zeros(SLOTS) + 1.0  # the ionospheric delay over that on L1
        self.glonass = zeros(SLOTS)
        self.codeless = zeros(SLOTS)  # 1 where the rover tracks P(Y) without the code, and so reports a low C/N0
        self.base_codeless = zeros(SLOTS)
        self._cells = [
            cells(one) for one in (self.wavelength_m, self.dispersion, self.glonass, self.codeless, self.base_codeless)
        ]
        self._members = zeros((GROUPS, SLOTS))
        self.members = self._members[:1]  # one row for each group
        self.changed: list[int] = []  # slots whose signal changed in the latest call of `assign`
        self.newcomers: list[int] = []  # channels whose satellite did
        self._names = [-1] * GROUPS
        self._faults: dict[int, int] = {}
        self._benched: dict[int, tuple[int, int]] = {}  # since when, and for how long
        self._systems = [letter in options.systems for letter in SYSTEM_LETTERS]
        self._seen: tuple[object, object] = (None, None)
        self._reviewed_ms = self._unreviewed_epochs = 0
        self._waiting = False

    def assign(self, rover: "Frame", base: "Frame | None", week: int, alive: bytearray) -> None:
        """Fit the table to an epoch. A slot whose arc is `alive` waits for its signal to come back."""
        self.changed, self.newcomers = [], []
        paired = base.index if base else None
        self._unreviewed_epochs += 1
        since_ms = abs(diff_ms(rover.tow_ms, self._reviewed_ms))
        if since_ms >= _REVIEW_MS * (1 if self._unreviewed_epochs >= _REVIEW_EPOCHS else _REVIEW_EPOCHS):
            self._faults = {}
            self._reviewed_ms, self._unreviewed_epochs = rover.tow_ms, 0
        elif self._ephemerides.changed:
            for satellite in self._ephemerides.changed:
                self._faults.pop(satellite, None)
        elif rover.index is self._seen[0] and paired is self._seen[1] and not self._waiting:
            return
        self._seen, self._waiting = (rover.index, paired), False
        self._ephemerides.changed.clear()
        heard = {key >> 5 for key in rover.keys}
        for channel, satellite in enumerate(self.satellites):
            if satellite >= 0:
                heard.discard(satellite)
                if self.fault(satellite, week, rover.tow_ms) or not self._tune(channel, rover.index, paired, alive):
                    self._seat(channel, -1)
        self._admit([one for one in heard if not self.fault(one, week, rover.tow_ms)], rover, paired, alive)
        if self.changed:
            self._regroup()

    def shared(self, rover: "Frame", base: "Frame", least: int) -> bool:
        """Whether two epochs have this many satellites in common."""
        if rover.index is self._seen[0] and base.index is self._seen[1]:
            return True
        return len({key >> 5 for key in rover.keys} & {key >> 5 for key in base.keys}) >= least

    def bench(self, reading: "Reading", climbs: "Array", least_sin: float, tow_ms: int) -> None:
        """Free the channels of satellites below the mask, and leave them out until they can have risen."""
        low = reading.present * (reading.sin_el < least_sin)
        if np.max(low):
            for slot, is_low in enumerate(low.tolist()):
                if is_low:
                    wait_ms = _BENCH_MS + int((least_sin - reading.sight[2, slot]) * _BENCH_MS_PER_SIN)
                    wait_ms = min(wait_ms, _SETTING_MS) if climbs[slot] > 0 else _SETTING_MS
                    self._benched[self.satellites[slot >> 1]] = tow_ms, wait_ms
                    self._faults[self.satellites[slot >> 1]] = reasons.BELOW_MASK
            self._waiting = True

    def fault(self, satellite: int, week: int, tow_ms: int) -> int:
        """Why a satellite may not have a channel, or 0."""
        fault = self._faults.get(satellite)
        if fault is None:
            since_ms, wait_ms = self._benched.get(satellite, (0, 0))
            if not self._systems[satellite >> 6]:
                fault = reasons.SYSTEM_OFF
            elif abs(diff_ms(tow_ms, since_ms)) < wait_ms:
                fault = reasons.BELOW_MASK
            else:
                self._benched.pop(satellite, None)
                fault = self._ephemerides.fault(satellite, week, tow_ms)
            self._faults[satellite] = fault
        return fault

    def _tune(self, channel: int, rover: "dict[int, int]", base: "dict[int, int] | None", alive: bytearray) -> bool:
        """Choose the channel's signals. Returns whether it has any."""
        first = 2 * channel
        for slot in (first, first + 1):
            if self.keys[slot] in rover and (base is None or self.base_keys[slot] in base):
                continue
            if alive[slot] and slot not in self.changed:
                self._waiting = True
                continue
            key, base_key = choose(self.satellites[channel], slot & 1, rover, base)
            if key != self.keys[slot] or base_key != self.base_keys[slot]:
                self._fill(slot, key, base_key)
        return self.keys[first] >= 0 or self.keys[first + 1] >= 0

    def _admit(self, heard: list[int], rover: "Frame", base: "dict[int, int] | None", alive: bytearray) -> None:
        """Give free channels to the best newcomers, and take one from a much poorer satellite."""
        queue = []
        for satellite in heard:
            keys = choose(satellite, 0, rover.index, base)[0], choose(satellite, 1, rover.index, base)[0]
            if max(keys) >= 0:
                queue.append((_worth(satellite, keys, rover), satellite))
        for count, (worth, satellite) in enumerate(sorted(queue, reverse=True)):
            if count == _ADMISSIONS:
                self._waiting = True
                break
            if -1 in self.satellites:
                channel = self.satellites.index(-1)
            else:
                least, channel = min(
                    (_worth(held, self.keys[2 * at : 2 * at + 2], rover), at) for at, held in enumerate(self.satellites)
                )
                if worth < least + 16 * _INCUMBENT_DB:
                    break
            self._seat(channel, satellite)
            self._tune(channel, rover.index, base, alive)

    def _seat(self, channel: int, satellite: int) -> None:
        self.satellites[channel] = satellite
        self.newcomers.append(channel)
        for slot in (2 * channel, 2 * channel + 1):
            self.keys[slot] = self.base_keys[slot] = -1
            if slot not in self.changed:
                self.changed.append(slot)

    def _fill(self, slot: int, key: int, base_key: int) -> None:
        self.keys[slot] = self.base_keys[slot] = -1
        if slot not in self.changed:
            self.changed.append(slot)
        if key < 0:
            return
        satellite, system = key >> 5, key >> 11
        # Receivers disagree by half a cycle on BeiDou's geostationary satellites, so those keep to themselves.
        apart = field.is_geostationary(satellite)
        group = self._group(((2 * system + apart) * 32 + (key & 31)) * 32 + (base_key & 31))
        if group < 0:
            return
        number = self._ephemerides.sets[satellite][field.CHANNEL] if system == GLONASS else 0
        carrier = carrier_500hz(system, BANDS[32 * system + (key & 31)], number)
        self.keys[slot], self.base_keys[slot], self.groups[slot] = key, base_key, group
        self.carriers_500hz[slot] = carrier
        wavelength_m, dispersion, glonass, codeless, base_codeless = self._cells
        wavelength_m[slot], dispersion[slot] = LIGHT_MPS / 500 / carrier, (_L1_500HZ / carrier) ** 2
        glonass[slot] = system == GLONASS
        codeless[slot], base_codeless[slot] = not system and 8 <= key & 31 <= 9, not system and 8 <= base_key & 31 <= 9

    def _group(self, name: int) -> int:
        if name not in self._names:
            used = [self.groups[slot] for slot in range(SLOTS) if self.keys[slot] >= 0]
            free = [group for group in range(GROUPS) if group not in used]
            if not free:
                return -1
            self._names[free[0]] = name
        return self._names.index(name)

    def _regroup(self) -> None:
        self._members *= 0.0
        marks, last = cells(self._members), 0
        for slot, group in enumerate(self.groups):
            if self.keys[slot] >= 0:
                marks[SLOTS * group + slot], last = 1.0, max(last, group)
        self.members = self._members[: last + 1]
        self.slots = max([2 * at + 2 for at, satellite in enumerate(self.satellites) if satellite >= 0] + [0])


def _worth(satellite: int, keys: "tuple[int, int] | list[int]", rover: "Frame") -> int:
    """How useful a satellite is, in 1/16 dB-Hz. Strength stands in for elevation, which would need its orbit."""
    levels = [rover.rows[rover.index[key] + CN0] or 16 * 40 for key in keys if key in rover.index]
    if not levels:
        return 0
    return max(levels) + 16 * (_SECOND_BAND_DB * (len(levels) - 1) - _GLONASS_DB * (satellite >> 6 == GLONASS))

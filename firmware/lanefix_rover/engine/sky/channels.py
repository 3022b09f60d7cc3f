"""Which satellite each channel follows, and which signals fill its slots."""

from array import array

from lanefix_models import ephemeris as field
from lanefix_models.compat import const
from lanefix_models.constants import LIGHT_MPS
from lanefix_models.gpstime import diff_ms
from lanefix_models.signals import GLONASS, SYSTEM_LETTERS, carrier_500hz, system_of
from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import band_in, choose, first_slot, is_codeless, signal_of, slots_of
from lanefix_rover.kernels.arrays import cells, clear_integers, integers, zeros
from lanefix_rover.kernels.layout import CHANNELS, GROUPS, SLOTS
from lanefix_rover.records import CN0

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from lanefix_rover.engine.sky.ephemerides import Ephemerides
    from lanefix_rover.engine.sky.signals import Index
    from lanefix_rover.engine.tracking.pairing import Frame

_L1_500HZ = const(3150840)
_LEVELS_A_DB = const(16)


class Channels:
    """The channel table. A key of -1 marks an empty slot, and a group is the slots that share both signals.

    `revision` grows whenever the table changes, and `seatings[channel]` whenever that channel changes its satellite.
    `twins` gives the channel that each twin belongs to. It is replaced, and never changed.
    """

    def __init__(self, ephemerides: "Ephemerides") -> None:
        self._ephemerides = ephemerides
        self.keys, self.base_keys, self.carriers_500hz = integers(SLOTS), integers(SLOTS), integers(SLOTS)
        self.seatings = integers(CHANNELS)
        self.groups = bytearray(SLOTS)
        self.wavelength_m = zeros(SLOTS)
        self.dispersion = zeros(SLOTS)  # the ionospheric delay over that on L1
        self.glonass = zeros(SLOTS)
        self.codeless, self.base_codeless = zeros(SLOTS), zeros(SLOTS)
        self.revision = 0

    def reset(self, systems: str) -> None:
        """Empty the table. From now on it takes the systems with these letters. Comes before any other call."""
        self.satellites = [-1] * CHANNELS
        self.twins: dict[int, int] = {}
        self.keys[:] = self.base_keys[:] = array("i", [-1] * SLOTS)
        self.groups[:] = bytes(SLOTS)
        clear_integers(self.seatings)
        for slot in range(SLOTS):
            self.carriers_500hz[slot] = _L1_500HZ
        self.wavelength_m[:], self.dispersion[:] = bounds.L1_WAVELENGTH_M, 1.0
        self.glonass[:] = self.codeless[:] = self.base_codeless[:] = 0.0
        self.slots = 0  # no slot from here on is in use
        self.members = zeros((1, SLOTS))  # one row for each group
        self.changed: list[int] = []  # slots whose signal changed in the latest call of `assign`
        self.revision += 1
        self._systems = systems
        self._group_names: "list[object]" = [None] * GROUPS
        self._faults: dict[int, int] = {}
        self._masked: dict[int, tuple[int, int]] = {}  # since when, and for how long
        self._rover_index: object = None
        self._base_index: object = None
        self._reviewed_ms = self._ephemerides_revision = 0
        self._is_waiting = False  # for a signal to come back, or with satellites to admit or to drop

    def assign(self, rover: "Frame", base: "Frame | None", week: int, alive: bytearray, baseline_m: float) -> None:
        """Fit the table to an epoch. A slot whose arc is `alive` waits for its signal to come back."""
        if self.changed:
            self.changed = []
        paired = base.index if base else None
        is_same = rover.index is self._rover_index and paired is self._base_index
        if not self._review(rover.tow_ms) and is_same and not self._is_waiting:
            return
        self._rover_index, self._base_index, self._is_waiting = rover.index, paired, False
        self._third_db = -2 * limits.BAND_DB * (baseline_m < limits.HOLD_TO_M)  # near a base, satellites come first
        for channel, satellite in enumerate(self.satellites):
            if satellite >= 0 and (
                self.fault(satellite, week, rover.tow_ms) or not self._tune(channel, rover.index, paired, alive)
            ):
                self._seat(channel, -1)
        heard = [one for one in rover.satellites if one not in self.satellites]
        queue = self._newcomers([one for one in heard if not self.fault(one, week, rover.tow_ms)], rover, paired)
        self._admit(queue, rover, paired, alive)
        if base and _has_many_bands(rover) and _has_many_bands(base):
            from lanefix_rover.engine.sky.twins import third_bands

            found = third_bands(self.satellites, self.keys, rover.index, base.index, self._group_for)
            extra = _LEVELS_A_DB * self._third_db
            self._admit([(_worth(one, (key,), rover) + extra, one) for one, key in found], rover, paired, alive)
        if self.changed:
            self._regroup()

    def has_enough_in_common(self, rover: "Frame", base: "Frame") -> bool:
        """Whether two epochs share enough satellites for a position."""
        if rover.index is self._rover_index and base.index is self._base_index:
            return True
        return sum([satellite in base.satellites for satellite in rover.satellites]) >= bounds.LEAST_SATELLITES

    def mask(self, channel: int, sin_to_go: float, is_rising: bool, tow_ms: int) -> None:
        """Free the channel of a satellite that is under the mask, and leave it out until it can have risen."""
        wait_ms = 2 * bounds.FRAME_MS + int(1000 * sin_to_go / bounds.SKY_TURN_RAD_S)
        satellite = self.satellites[channel]
        self._masked[satellite] = tow_ms, min(wait_ms, limits.MASKED_MS) if is_rising else limits.MASKED_MS
        self._faults[satellite], self._is_waiting = reasons.BELOW_MASK, True

    def fault(self, satellite: int, week: int, tow_ms: int) -> int:
        """Why a satellite may not have a channel, or 0. The answer stands until the next review."""
        fault = self._faults.get(satellite)
        if fault is None:
            fault = self._faults[satellite] = self.find_fault(satellite, week, tow_ms)
            if fault != reasons.BELOW_MASK:
                self._masked.pop(satellite, None)
        return fault

    def find_fault(self, satellite: int, week: int, tow_ms: int) -> int:
        """The same, with no effect on the table."""
        if satellite in self._faults:
            return self._faults[satellite]
        since_ms, wait_ms = self._masked.get(satellite, (0, 0))
        if SYSTEM_LETTERS[system_of(satellite)] not in self._systems:
            return reasons.SYSTEM_OFF
        if wait_ms and abs(diff_ms(tow_ms, since_ms)) < wait_ms:
            return reasons.BELOW_MASK
        return self._ephemerides.fault(satellite, week, tow_ms)

    def _review(self, tow_ms: int) -> bool:
        """Forget the faults that may have changed. Returns whether there were any such."""
        ephemerides, seen = self._ephemerides, self._ephemerides_revision
        self._ephemerides_revision = ephemerides.revision
        if abs(diff_ms(tow_ms, self._reviewed_ms)) >= 2 * bounds.FRAME_MS:
            self._faults, self._reviewed_ms = {}, tow_ms
            return True
        if seen != ephemerides.revision:
            for satellite, revision in ephemerides.revisions.items():
                if revision > seen:
                    self._faults.pop(satellite, None)
        return seen != ephemerides.revision

    def _tune(self, channel: int, rover: "Index", base: "Index | None", alive: bytearray) -> bool:
        """Choose the channel's signals. Returns whether it has any."""
        has_any, system = False, system_of(self.satellites[channel])
        for slot in slots_of(channel)[channel in self.twins :]:
            if self.keys[slot] in rover[system] and (base is None or self.base_keys[slot] in base[system]):
                pass
            elif alive[slot] and slot not in self.changed:
                self._is_waiting = True
            else:
                key, base_key = choose(self.satellites[channel], slot, rover, base, self._partners_key(channel))
                if key != self.keys[slot] or base_key != self.base_keys[slot]:
                    self._fill(slot, self.satellites[channel], key, base_key)
            has_any = has_any or self.keys[slot] >= 0
        return has_any

    def _partners_key(self, channel: int) -> int:
        """The key in the second slot of the satellite's other channel, or -1."""
        for twin in self.twins:
            if channel in (twin, self.twins[twin]):
                return self.keys[slots_of(twin + self.twins[twin] - channel)[-1]]
        return -1

    def _newcomers(self, heard: list[int], rover: "Frame", base: "Index | None") -> list[tuple[int, int]]:
        """The worth of each of these satellites that has a signal to use, and the satellite."""
        queue, bands = [], slots_of(0)
        for satellite in heard:
            keys = [choose(satellite, slot, rover.index, base)[0] for slot in bands]
            if max(keys) >= 0:
                queue.append((_worth(satellite, keys, rover), satellite))
        return queue

    def _worth_of(self, channel: int, rover: "Frame") -> int:
        worth = _worth(self.satellites[channel], self.keys[first_slot(channel) : first_slot(channel + 1)], rover)
        return worth + _LEVELS_A_DB * self._third_db * (channel in self.twins)

    def _admit(self, queue: list[tuple[int, int]], rover: "Frame", base: "Index | None", alive: bytearray) -> None:
        """Give free channels to the best of the queue, and take one from a much poorer holder."""
        for count, (worth, satellite) in enumerate(sorted(queue, reverse=True)):
            if count == bounds.ADMISSIONS:
                self._is_waiting = True
                break
            if -1 in self.satellites:
                channel = self.satellites.index(-1)
            else:
                least, channel = min([(self._worth_of(at, rover), at) for at in range(CHANNELS)])
                if worth < least + _LEVELS_A_DB * limits.INCUMBENT_DB:
                    break
            self._seat(channel, satellite)
            self._tune(channel, rover.index, base, alive)

    def _seat(self, channel: int, satellite: int) -> None:
        if self.twins:
            before, self.twins = self.twins, {twin: at for twin, at in self.twins.items() if channel not in (twin, at)}
            for twin in before:
                if before[twin] == channel:
                    self._seat(twin, -1)
        self.satellites[channel] = -1
        if satellite >= 0 and satellite in self.satellites:
            self.twins = dict(list(self.twins.items()) + [(channel, self.satellites.index(satellite))])
        self.satellites[channel] = satellite
        self.seatings[channel] += 1
        for slot in slots_of(channel):
            self._fill(slot, satellite, -1, -1)

    def _fill(self, slot: int, satellite: int, key: int, base_key: int) -> None:
        self.keys[slot] = self.base_keys[slot] = -1
        cells(self.glonass)[slot] = 0.0
        if slot not in self.changed:
            self.changed.append(slot)
        if key < 0:
            return
        system, group = system_of(satellite), self._group_for(satellite, key, base_key)
        if group < 0:
            return
        number = self._ephemerides.sets[satellite][field.CHANNEL] if system == GLONASS else 0
        carrier = self.carriers_500hz[slot] = carrier_500hz(system, band_in(key), number)
        self.keys[slot], self.base_keys[slot], self.groups[slot] = key, base_key, group
        cells(self.wavelength_m)[slot] = LIGHT_MPS / 500 / carrier
        cells(self.dispersion)[slot] = (_L1_500HZ / carrier) ** 2
        cells(self.glonass)[slot] = system == GLONASS
        cells(self.codeless)[slot], cells(self.base_codeless)[slot] = is_codeless(key), is_codeless(base_key)

    def _group_for(self, satellite: int, key: int, base_key: int) -> int:
        """The group that such a pair of signals has or would get, or -1."""
        # Receivers disagree by half a cycle on BeiDou's geostationary satellites, so those keep to themselves.
        name = system_of(satellite), field.is_geostationary(satellite), signal_of(key), signal_of(base_key)
        names = self._group_names
        if name not in names:
            used = [self.groups[slot] for slot in range(SLOTS) if self.keys[slot] >= 0]
            free = [group for group in range(GROUPS) if group not in used]
            if not free:
                return -1
            names[free[0]] = name
        return names.index(name)

    def _regroup(self) -> None:
        filled = [slot for slot in range(SLOTS) if self.keys[slot] >= 0]
        groups = max([self.groups[slot] for slot in filled] + [0]) + 1
        if groups != len(self.members):
            self.members = zeros((groups, SLOTS))
        self.members[:] = 0.0
        marks = cells(self.members)
        for slot in filled:
            marks[SLOTS * self.groups[slot] + slot] = 1.0
        self.slots = first_slot(max([at + 1 for at, satellite in enumerate(self.satellites) if satellite >= 0] + [0]))
        self.revision += 1


def _has_many_bands(frame: "Frame") -> bool:
    return len(frame.keys) > len(slots_of(0)) * len(frame.satellites)


def _worth(satellite: int, keys: "Iterable[int]", rover: "Frame") -> int:
    """How useful a satellite is, as a level. Strength stands in for elevation, which would need its orbit."""
    system, best, bands = system_of(satellite), 0, 0
    index = rover.index[system]
    for key in keys:
        if key in index:
            best, bands = max(best, rover.rows[index[key] + CN0] or _LEVELS_A_DB * limits.HORIZON_DBHZ), bands + 1
    bonus_db = limits.BAND_DB * (bands - 1 - (system == GLONASS))
    return best + _LEVELS_A_DB * bonus_db if bands else 0

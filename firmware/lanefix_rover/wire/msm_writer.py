"""A decoder's epochs as MSM4 or MSM7 messages (RTCM 10403.3, section 3.5.12)."""

from lanefix_models.compat import const
from lanefix_models.gpstime import BEIDOU_LAG_S, DAY_MS, GLONASS_LEAD_MS, WEEK_MS, diff_ms
from lanefix_models.signals import BEIDOU, GLONASS, SYSTEM_LETTERS
from lanefix_rover.kernels.bits_tables import MSM_WIDTHS
from lanefix_rover.records import (
    CODE,
    FLAGS,
    HALF_CYCLE_OPEN,
    HAS_PHASE,
    HAS_RATE,
    RATE,
    ROW_WORDS,
    TICK_MASK,
    WHOLE_MS,
)
from lanefix_rover.wire.calendar import UNKNOWN_CHANNEL
from lanefix_rover.wire.phase_arcs import PhaseArcs
from lanefix_rover.wire.rtcm_frames import frame_of_columns

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from lanefix_rover.records import Epoch
    from lanefix_rover.wire.calendar import Calendar

    _Row = array[int]

_MESSAGES = (1070, 1080, 1090, 1120, 1110)  # by system, less the level
_MOST_CELLS = const(64)
_CLOCK_UNKNOWN = const(0xB0)  # the 18 bits before the masks: no claim on the clock's steering or source
_HALF_MS = const(1 << 29)
_CODE_REACH = const((1 << 20) - 64)  # in ticks
_ABSENT = const(1 << 23)  # the sign bit alone, in the widest field
_NO_ROUGH_RATE = const(0x2000)
_NO_FINE_RATE = const(0x4000)
_FULL_LOCK = const(704)


class MsmWriter:
    """Give it one receiver's epochs in order. `left_out` counts the pseudoranges that their message could not hold."""

    def __init__(self, calendar: "Calendar") -> None:
        self.arcs = PhaseArcs(calendar.glonass_channels)
        self.left_out = 0
        self._calendar = calendar
        self._is_fine, self._shift_ticks = False, 0

    def write(self, epoch: "Epoch", tow_ms: int, level: int, station_id: int, systems: str) -> bytes:
        """The frames of an epoch at `level` 4 or 7, for the systems with these letters, and tagged `tow_ms`.

        A receiver whose clock read `tow_ms` at the same instant would have measured every range longer by the tag's
        change. So moving both together is exact.
        """
        self._is_fine = level == 7
        self._shift_ticks = ((1_000_000 * diff_ms(tow_ms, epoch.tow_ms) - epoch.tow_ns << 30) + 500_000) // 1_000_000
        self.arcs.begin(epoch.tow_ms, epoch.station_id, epoch.source)
        messages = [
            (system, satellites[at : at + room], signals)
            for system, satellites, signals in _by_system(epoch)
            if SYSTEM_LETTERS[system] in systems
            for room in (_MOST_CELLS // len(signals),)
            for at in range(0, len(satellites), room)
        ]
        frames = []
        for at, (system, satellites, signals) in enumerate(messages):
            head = [(12, [_MESSAGES[system] + level, station_id]), (30, [self._tag(system, tow_ms)])]
            head += [(1, [int(at + 1 < len(messages))]), (18, [_CLOCK_UNKNOWN])]
            frames.append(frame_of_columns(head + self._body(satellites, signals, level)))
        return b"".join(frames)

    def _tag(self, system: int, tow_ms: int) -> int:
        if system == GLONASS:
            day, day_ms = divmod((tow_ms + GLONASS_LEAD_MS - 1000 * self._calendar.leap_seconds) % WEEK_MS, DAY_MS)
            return day << 27 | day_ms
        return (tow_ms - 1000 * BEIDOU_LAG_S) % WEEK_MS if system == BEIDOU else tow_ms

    def _body(self, satellites: "list[list[_Row]]", signals: list[int], level: int) -> list[tuple[int, list[int]]]:
        """The three masks, and the ten columns of MSM_WIDTHS."""
        satellite_mask, cell_masks = 0, []
        coarse: list[tuple[int, ...]] = []
        fine: list[tuple[int, ...]] = []
        for rows in satellites:
            satellite_mask |= 1 << 63 - (rows[0][0] >> 5 & 63)
            cell_masks.append(sum([1 << len(signals) - 1 - signals.index(row[0] & 31) for row in rows]))
            coarse.append(self._add_satellite(rows, fine))
        masks = [(64, [satellite_mask]), (32, [sum([1 << 31 - one for one in signals])]), (len(signals), cell_masks)]
        columns = [list(column) for table in (coarse, fine) for column in zip(*table)]
        return masks + list(zip(MSM_WIDTHS[10 * level - 40 : 10 * level - 30], columns))

    def _add_satellite(self, rows: "list[_Row]", fine: list[tuple[int, ...]]) -> tuple[int, ...]:
        """Append its cells, and return its rough fields. They are those of its first signal."""
        first = rows[0]
        ticks = (first[WHOLE_MS] << 30) + first[CODE] + self._shift_ticks
        rough = ticks + (1 << 19) >> 20
        rest = ticks - (rough << 20)
        rates = [row[RATE] for row in rows if row[FLAGS] & HAS_RATE]
        rough_mps = (rates[0] + 5000) // 10_000 if rates else _NO_ROUGH_RATE
        if abs(rough_mps) > _NO_ROUGH_RATE:
            rough_mps = _NO_ROUGH_RATE
        for row in rows:
            code = (row[WHOLE_MS] - first[WHOLE_MS] << 30) + row[CODE] - first[CODE] + rest
            fine.append(self._cell(row, code, rough_mps))
        extended = 0
        if first[0] >> 11 == GLONASS:
            channel = self._calendar.glonass_channels[first[0] >> 5 & 63]
            extended = 15 if channel == UNKNOWN_CHANNEL else min(channel + 7, 15)
        return rough >> 10 if 0 < rough >> 10 < 255 else 255, extended, rough, rough_mps

    def _cell(self, row: "_Row", code: int, rough_mps: int) -> tuple[int, ...]:
        """`code` is in ticks from the rough range."""
        key, flags, _, own_code, own_phase, rate, counter_ms, cn0 = row
        arc, is_fine = None, self._is_fine
        if abs(code) > _CODE_REACH:
            self.left_out += 1
            return _ABSENT >> (4 if is_fine else 9), _ABSENT >> (0 if is_fine else 2), 0, 0, 0, _NO_FINE_RATE
        if flags & HAS_PHASE:
            gap_ticks = own_phase - own_code & TICK_MASK
            arc = self.arcs.arc_of(key, flags, counter_ms, gap_ticks - (gap_ticks & _HALF_MS) - (gap_ticks & _HALF_MS))
        phase, lock_ms = (2 * code + arc.offset, arc.lock_ms) if arc else (_ABSENT, 0)
        half, lock_bits = int(flags & HALF_CYCLE_OPEN != 0), len(bin(lock_ms)) - 2
        if not is_fine:
            return code + 32 >> 6, phase + 2 >> 2, min(max(lock_bits - 5, 0), 15), half, min(cn0 + 8 >> 4, 63), 0
        shift = max(lock_bits - 6, 0)  # DF407 keeps the six leading bits of the time
        rate -= 10_000 * rough_mps
        if not flags & HAS_RATE or abs(rate) > _NO_FINE_RATE:
            rate = _NO_FINE_RATE
        return code + 1 >> 1, phase, min(32 * shift + (lock_ms >> shift), _FULL_LOCK), half, min(cn0, 1023), rate


def _by_system(epoch: "Epoch") -> "list[tuple[int, list[list[_Row]], list[int]]]":
    """Each system, with the rows of each of its satellites, and its signals less one. All are in rising order."""
    systems: "list[tuple[int, list[list[_Row]], list[int]]]" = []
    rows, last = epoch.rows, -1
    for place in sorted([rows[ROW_WORDS * at] << 8 | at for at in range(epoch.count)]):
        key, at = place >> 8, ROW_WORDS * (place & 255)
        if key >> 11 != last >> 11:
            systems.append((key >> 11, [], []))
        _, satellites, signals = systems[-1]
        if key >> 5 != last >> 5:
            satellites.append([])
        satellites[-1].append(rows[at : at + ROW_WORDS])
        if key & 31 not in signals:
            signals.append(key & 31)
            signals.sort()
        last = key
    return systems

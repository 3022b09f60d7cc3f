"""Ephemerides as the satellites broadcast them, in the words that a u-blox receiver passes on.

The layouts are those of IS-GPS-200 (LNAV, which QZSS shares), the Galileo OS SIS ICD (I/NAV) and the BeiDou B1I ICD
(D1). Only the parts that carry the ephemeris are made.
"""

from array import array
from collections.abc import Iterable

from lanefix_models import ephemeris as field
from lanefix_models import gpstime, signals

FRAME_S = 30
_WEEK_S = gpstime.WEEK_MS // 1000
_Fields = Iterable[tuple[int, int]]  # width and value

# The data bits that enter each of an LNAV word's six parity bits.
_LNAV_PARITY = (0xEC7CD2, 0x763E69, 0xBB1F34, 0x5D8F9A, 0xAEC7CD, 0x2DEA27)
_LNAV_CARRY = (2, 1, 2, 1, 1, 2)  # and which of the previous word's last two bits
_CRC_24Q = 0x1864CFB
_BCH = 0b10011
_INAV_PADDING = [0]  # some u-blox firmware adds a ninth word, and RTKLIB 2.4.3 reads no page without it
_INAV_WORD_AT = {1: 2, 3: 4, 5: 6, 19: 0, 21: 1, 23: 3, 25: 5}  # on E1-B, by the second at which its page begins


def frame_start_s(satellite: int, time_s: int) -> int:
    """When the frame that is on the air began, in GPS time. One frame has one ephemeris, and BeiDou's begin late."""
    lag_s = gpstime.BEIDOU_LAG_S if signals.system_of(satellite) == signals.BEIDOU else 0
    return time_s - (time_s - lag_s) % FRAME_S


def words_ending_at(record: "array[int]", time_s: int) -> list[int]:
    """The subframe or page that this satellite completes at a whole second of GPS time, or no words."""
    system = signals.system_of(record[field.SATELLITE])
    if system == signals.GALILEO:
        kind = _INAV_WORD_AT.get((time_s - 2) % FRAME_S)
        return [] if kind is None else _inav(record, kind, time_s - 2)
    start_s = time_s - 6 - (gpstime.BEIDOU_LAG_S if system == signals.BEIDOU else 0)
    if system == signals.GLONASS or start_s % FRAME_S not in (0, 6, 12):
        return []
    return (_d1 if system == signals.BEIDOU else _lnav)(record, start_s % FRAME_S // 6, start_s)


def lnav_word(data: int, previous: int) -> int:
    """24 bits of data and their parity, given the last two bits sent before them."""
    word = data
    for mask, carry in zip(_LNAV_PARITY, _LNAV_CARRY, strict=True):
        word = word << 1 | ((data & mask).bit_count() + (previous & carry).bit_count()) & 1
    return word


def _lnav(r: "array[int]", subframe: int, start_s: int) -> list[int]:
    week, tow_s = divmod(start_s, _WEEK_S)
    issue = (8, r[field.ISSUE])
    bodies = (
        [(10, week), (2, 1), (4, r[field.ACCURACY]), (6 + 2 + 88 + 8, 0), issue, (16, r[field.TOC_S] >> 4), (8, 0)]
        + [(16, r[field.AF1] >> 7), (22, r[field.AF0] >> 3), (2, 0)],
        [issue, (16, r[field.CRS] >> 1), (16, r[field.DELTA_N]), (32, r[field.M0]), (16, r[field.CUC] >> 2)]
        + [(32, r[field.ECCENTRICITY]), (16, r[field.CUS] >> 2), (32, r[field.SQRT_A]), (16, r[field.TOE_S] >> 4)]
        + [(8, 0)],
        [(16, r[field.CIC] >> 2), (32, r[field.OMEGA0]), (16, r[field.CIS] >> 2), (32, r[field.I0])]
        + [(16, r[field.CRC] >> 1), (32, r[field.PERIGEE]), (24, r[field.OMEGA_DOT]), issue, (14, r[field.I_DOT])]
        + [(2, 0)],
    )
    head = [(8, 0x8B), (16, 0), (17, (tow_s + 6) % _WEEK_S // 6), (2, 0), (3, subframe + 1), (2, 0)]
    words, previous = [], 0
    for at, data in enumerate(_split(_pack(head + bodies[subframe]), [24] * 10)):
        word = lnav_word(data, previous)
        if at in (1, 9):  # two spare bits are chosen to make the word end in zeros
            word = next(one for spare in range(4) if not (one := lnav_word(data | spare, previous)) & 3)
        words.append(word ^ 63 * (previous & 1))  # the receiver undoes an inversion on the whole word
        previous = word & 3
    return words


def _inav(r: "array[int]", kind: int, start_s: int) -> list[int]:
    week, tow_s = divmod(start_s, _WEEK_S)
    issue, time = (10, r[field.ISSUE]), [(12, week - gpstime.GALILEO_FIRST_WEEK), (20, tow_s)]
    bodies = (
        [(2, 2), (88, 0), *time],
        [issue, (14, r[field.TOE_S] // 60), (32, r[field.M0]), (32, r[field.ECCENTRICITY]), (32, r[field.SQRT_A])]
        + [(2, 0)],
        [issue, (32, r[field.OMEGA0]), (32, r[field.I0]), (32, r[field.PERIGEE]), (14, r[field.I_DOT]), (2, 0)],
        [issue, (24, r[field.OMEGA_DOT]), (16, r[field.DELTA_N]), (16, r[field.CUC] >> 2), (16, r[field.CUS] >> 2)]
        + [(16, r[field.CRC] >> 1), (16, r[field.CRS] >> 1), (8, r[field.ACCURACY])],
        [issue, (6, signals.number_of(r[field.SATELLITE])), (16, r[field.CIC] >> 2), (16, r[field.CIS] >> 2)]
        + [(14, r[field.TOC_S] // 60), (31, r[field.AF0]), (21, r[field.AF1] >> 4), (8, 0)],
        [(67, 0), *time, (23, 0)],
        [(99, 0), (20, tow_s), (3, 0)],
    )
    even, rest = _split(_pack([(6, kind), *bodies[kind]]), [112, 16])
    odd = _pack([(2, 2), (16, rest), (64, 0)])
    crc = _remainder(even << 82 | odd, _CRC_24Q)
    return _split(_pack([(114, even), (14, 0), (82, odd), (24, crc), (22, 0)]), [32] * 8) + _INAV_PADDING


def _d1(r: "array[int]", subframe: int, start_s: int) -> list[int]:
    week, tow_s = divmod(start_s, _WEEK_S)
    toe = r[field.TOE_S] >> 3
    bodies = (
        [(1, 0), (5, 1), (4, r[field.ACCURACY]), (13, week - gpstime.BEIDOU_FIRST_WEEK), (17, r[field.TOC_S] >> 3)]
        + [(20 + 64 + 11, 0), (24, r[field.AF0] >> 1), (22, r[field.AF1]), (5, r[field.ISSUE])],
        [(16, r[field.DELTA_N]), (18, r[field.CUC]), (32, r[field.M0]), (32, r[field.ECCENTRICITY])]
        + [(18, r[field.CUS]), (18, r[field.CRC]), (18, r[field.CRS]), (32, r[field.SQRT_A]), (2, toe >> 15)],
        [(15, toe), (32, r[field.I0]), (18, r[field.CIC]), (24, r[field.OMEGA_DOT]), (18, r[field.CIS])]
        + [(14, r[field.I_DOT]), (32, r[field.OMEGA0]), (32, r[field.PERIGEE]), (1, 0)],
    )
    head = [(11, 0b11100010010), (4, 0), (3, subframe + 1), (20, tow_s)]
    first, *others = _split(_pack(head + bodies[subframe]), [26] + [22] * 9)
    words = [data << 8 | _remainder(data >> 11, _BCH) << 4 | _remainder(data & 2047, _BCH) for data in others]
    return [first << 4 | _remainder(first & 2047, _BCH), *words]


def _pack(fields: _Fields) -> int:
    bits = 0
    for width, value in fields:
        bits = bits << width | value % (1 << width)
    return bits


def _split(bits: int, widths: list[int]) -> list[int]:
    return [bits >> sum(widths[at + 1 :]) & (1 << width) - 1 for at, width in enumerate(widths)]


def _remainder(bits: int, polynomial: int) -> int:
    """The check bits of a cyclic code."""
    bits <<= polynomial.bit_length() - 1
    while (shift := bits.bit_length() - polynomial.bit_length()) >= 0:
        bits ^= polynomial << shift
    return bits

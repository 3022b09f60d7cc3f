"""Integer work on each slot's measurements.

Ticks wrap at a millisecond, and no value leaves the small integers of a 32-bit MicroPython.
"""

from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover.kernels import layout
from lanefix_rover.kernels.layout import (
    BASE_LOSSES,
    CODE,
    FLAGS,
    HALF_OPEN,
    HALVES,
    LOCK_LOSSES,
    LOCK_MS,
    LOCKED_MS,
    MEASURED,
    OFFSET,
    PHASE,
    ROVER_LOSSES,
    SLOTS,
    UNBROKEN,
)
from lanefix_rover.records import HALF_CYCLE_OPEN, HAS_PHASE, HAS_RATE, LONG_LOCK_MS, ROW_WORDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    Words = array[int]

_MASK = const((1 << 30) - 1)
_HALF = const(1 << 29)
_HALF_CYCLE_FLAGS = const(12)
_FARTHEST_MS = const(300_000)


def gather(words: "Words", rows: "Words", model: "tuple[Words, Words, Words, Words]", tow_ms: int) -> None:
    """Fill a receiver's words from an epoch's rows, and note where lock was lost.

    `model` has each slot's place among the rows or -1, then each channel's origin, slope and centre.
    """
    places, origins, slopes, centres_ms = model
    for slot, at in enumerate(places):
        if at < 0:
            for row in range(slot, CODE, SLOTS):
                words[row] = 0
            continue
        _, flags, whole_ms, code, phase, rate, lock_ms, level = rows[at : at + 8]
        elapsed_ms = tow_ms - centres_ms[slot >> 1]
        if not -_FARTHEST_MS < elapsed_ms < _FARTHEST_MS:
            elapsed_ms = max(-_FARTHEST_MS, min(diff_ms(elapsed_ms, 0), _FARTHEST_MS))
        ticks = origins[slot >> 1] + slopes[slot >> 1] * elapsed_ms & _MASK
        words[slot] = (whole_ms << 22) + (code >> 8)
        words[layout.ELAPSED_MS + slot] = elapsed_ms
        words[layout.LEVEL + slot] = level
        words[layout.RATE + slot] = rate
        words[layout.RATE_GIVEN + slot] = 1 if flags & HAS_RATE else 0
        words[CODE + slot] = code - ticks & _MASK
        words[FLAGS + slot] = flags if flags & HAS_PHASE else 0
        if flags & HAS_PHASE:
            words[PHASE + slot] = phase - ticks & _MASK
            last_ms, passed_ms = words[LOCK_MS + slot], diff_ms(tow_ms, words[LOCKED_MS + slot])
            # A message rounds the lock time down, by up to half.
            short = lock_ms < LONG_LOCK_MS and 2 * lock_ms + 32 < last_ms + passed_ms
            halves = flags & _HALF_CYCLE_FLAGS
            if passed_ms and (lock_ms < last_ms or short) or halves != words[HALVES + slot]:
                words[LOCK_LOSSES + slot] += 1
            words[LOCK_MS + slot], words[LOCKED_MS + slot], words[HALVES + slot] = lock_ms, tow_ms, halves


def centre(out: "Words", words: "Words", clock: int) -> None:
    """Each pseudorange less a clock error, within half a millisecond of 0."""
    for slot, code in enumerate(words[CODE : CODE + SLOTS]):
        out[slot] = ((code - clock & _MASK) - _HALF & _MASK) - _HALF


def difference(arcs: "Words", both: "tuple[Words, Words]", marks: "tuple[bytearray, bytearray]", clock: int) -> int:
    """Write the first four rows of the arcs' words. Returns how many single differences are not UNBROKEN.

    `both` has the rover's words and the base's. `marks` has which slots may be used, and which have an arc.
    """
    here, there = both
    used, alive = marks
    broken = 0
    for slot in range(SLOTS):
        flags, base_flags = here[FLAGS + slot], there[FLAGS + slot]
        ticks = measured = unbroken = 0
        if flags and base_flags and used[slot]:
            ticks = ((here[PHASE + slot] - there[PHASE + slot] & _MASK) - clock & _MASK) - arcs[OFFSET + slot] & _MASK
            ticks, measured = (ticks - _HALF & _MASK) - _HALF, 1
            arcs[HALF_OPEN + slot] = 1 if (flags | base_flags) & HALF_CYCLE_OPEN else 0
            is_locked = here[LOCK_LOSSES + slot] == arcs[ROVER_LOSSES + slot]
            if alive[slot] and is_locked and there[LOCK_LOSSES + slot] == arcs[BASE_LOSSES + slot]:
                unbroken = 1
            else:
                broken += 1
        arcs[slot], arcs[MEASURED + slot], arcs[UNBROKEN + slot] = ticks, measured, unbroken
    return broken


def same_keys(rows: "Words", keys: list[int]) -> bool:
    """Whether an epoch's first rows have these keys."""
    return [rows[at] for at in range(0, ROW_WORDS * len(keys), ROW_WORDS)] == keys

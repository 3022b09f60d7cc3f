"""The twins of `ticks_portable`, which documents them.

Viper takes the imported constants for integers only because the build writes their values in.
"""

# ruff: noqa: F821 (ptr8 and ptr32 are viper's own)
# mypy: disable-error-code="arg-type, attr-defined, index, return"

import micropython

from lanefix_models.compat import const
from lanefix_models.gpstime import HALF_WEEK_MS, WEEK_MS
from lanefix_rover import records
from lanefix_rover.kernels import layout
from lanefix_rover.kernels.layout import CODE, FLAGS, LOCK_LOSSES, PHASE, SLOTS
from lanefix_rover.records import HALF_CYCLE_OPEN, HAS_PHASE, HAS_RATE, LONG_LOCK_MS, ROW_WORDS, TICK_MASK

_HALF = const(1 << 29)
_HALF_CYCLE_FLAGS = const(12)
_FARTHEST_MS = const(300_000)


@micropython.viper
def gather(words: ptr32, rows: ptr32, model: object, tow_ms: int) -> object:
    places = ptr32(model[0])
    origins = ptr32(model[1])
    slopes = ptr32(model[2])
    centres_ms = ptr32(model[3])
    for slot in range(SLOTS):
        at = places[slot]
        if at < 0:
            for row in range(CODE // SLOTS):
                words[row * SLOTS + slot] = 0
            continue
        elapsed_ms = int(_within_week(tow_ms - centres_ms[slot >> 1]))
        if elapsed_ms > _FARTHEST_MS:
            elapsed_ms = _FARTHEST_MS
        if elapsed_ms < -_FARTHEST_MS:
            elapsed_ms = -_FARTHEST_MS
        ticks = origins[slot >> 1] + slopes[slot >> 1] * elapsed_ms
        flags = rows[at + records.FLAGS]
        words[slot] = (rows[at + records.WHOLE_MS] << 22) + (rows[at + records.CODE] >> 8)
        words[layout.ELAPSED_MS + slot] = elapsed_ms
        words[layout.LEVEL + slot] = rows[at + records.CN0]
        words[layout.RATE + slot] = rows[at + records.RATE]
        words[layout.RATE_GIVEN + slot] = int(flags & HAS_RATE != 0)
        words[FLAGS + slot] = flags * (flags & HAS_PHASE)
        words[CODE + slot] = rows[at + records.CODE] - ticks & TICK_MASK
        if flags & HAS_PHASE:
            words[PHASE + slot] = rows[at + records.PHASE] - ticks & TICK_MASK
            lock_ms = rows[at + records.LOCK_MS]
            last_ms = words[layout.LOCK_MS + slot]
            passed_ms = int(_within_week(tow_ms - words[layout.LOCKED_MS + slot]))
            lost = lock_ms < last_ms or lock_ms < LONG_LOCK_MS and 2 * lock_ms + 32 < last_ms + passed_ms
            if passed_ms and lost or flags & _HALF_CYCLE_FLAGS != words[layout.HALVES + slot]:
                words[LOCK_LOSSES + slot] += 1
            words[layout.LOCK_MS + slot] = lock_ms
            words[layout.LOCKED_MS + slot] = tow_ms
            words[layout.HALVES + slot] = flags & _HALF_CYCLE_FLAGS


@micropython.viper
def _within_week(ms: int) -> int:
    if ms >= HALF_WEEK_MS:
        return ms - WEEK_MS
    if ms < -HALF_WEEK_MS:
        return ms + WEEK_MS
    return ms


@micropython.viper
def centre(out: ptr32, words: ptr32, clock: int) -> object:
    for slot in range(SLOTS):
        out[slot] = (words[CODE + slot] - clock + _HALF & TICK_MASK) - _HALF


@micropython.viper
def difference(arcs: ptr32, both: object, marks: object, clock: int) -> int:
    here = ptr32(both[0])
    there = ptr32(both[1])
    used = ptr8(marks[0])
    alive = ptr8(marks[1])
    broken = 0
    for slot in range(SLOTS):
        ticks = 0
        measured = 0
        unbroken = 0
        if here[FLAGS + slot] and there[FLAGS + slot] and used[slot]:
            ticks = here[PHASE + slot] - there[PHASE + slot] - clock - arcs[layout.OFFSET + slot]
            ticks = (ticks + _HALF & TICK_MASK) - _HALF
            measured = 1
            arcs[layout.HALF_OPEN + slot] = int((here[FLAGS + slot] | there[FLAGS + slot]) & HALF_CYCLE_OPEN != 0)
            losses = here[LOCK_LOSSES + slot] ^ arcs[layout.ROVER_LOSSES + slot]
            if alive[slot] and not losses | there[LOCK_LOSSES + slot] ^ arcs[layout.BASE_LOSSES + slot]:
                unbroken = 1
        arcs[slot] = ticks
        arcs[layout.MEASURED + slot] = measured
        arcs[layout.UNBROKEN + slot] = unbroken
        broken += measured - unbroken
    return broken


@micropython.viper
def same_keys(rows: ptr32, keys: object) -> bool:
    at = 0
    for key in keys:
        if rows[at] != int(key):
            return False
        at += ROW_WORDS
    return True

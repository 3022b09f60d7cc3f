"""The twins of `ticks_portable`, which documents them.

Flags and the rows of `layout` appear as numbers, because viper would look a name up at each use.
"""

# ruff: noqa: F821 (ptr8 and ptr32 are viper's own)
# mypy: disable-error-code="arg-type, index, return"

import micropython

from lanefix_rover.kernels.layout import SLOTS


@micropython.viper
def gather(words: ptr32, rows: ptr32, model: object, tow_ms: int) -> object:
    places = ptr32(model[0])
    origins = ptr32(model[1])
    slopes = ptr32(model[2])
    centres_ms = ptr32(model[3])
    n = int(SLOTS)
    mask = 0x3FFFFFFF
    for slot in range(n):
        at = places[slot]
        if at < 0:
            for row in range(6):
                words[row * n + slot] = 0
            continue
        elapsed_ms = int(_within_week(tow_ms - centres_ms[slot >> 1]))
        if elapsed_ms > 300_000:
            elapsed_ms = 300_000
        if elapsed_ms < -300_000:
            elapsed_ms = -300_000
        ticks = origins[slot >> 1] + slopes[slot >> 1] * elapsed_ms
        flags = rows[at + 1]
        words[slot] = (rows[at + 2] << 22) + (rows[at + 3] >> 8)
        words[n + slot] = elapsed_ms
        words[2 * n + slot] = rows[at + 7]
        words[3 * n + slot] = rows[at + 5]
        words[4 * n + slot] = flags >> 1 & 1
        words[5 * n + slot] = flags * (flags & 1)
        words[6 * n + slot] = rows[at + 3] - ticks & mask
        if flags & 1:
            words[7 * n + slot] = rows[at + 4] - ticks & mask
            lock_ms = rows[at + 6]
            last_ms = words[9 * n + slot]
            passed_ms = int(_within_week(tow_ms - words[10 * n + slot]))
            if passed_ms and (lock_ms < last_ms or lock_ms < 1 << 27 and 2 * lock_ms + 32 < last_ms + passed_ms):
                words[8 * n + slot] = 1
            if flags & 12 != words[11 * n + slot]:
                words[8 * n + slot] = 1
            words[9 * n + slot] = lock_ms
            words[10 * n + slot] = tow_ms
            words[11 * n + slot] = flags & 12


@micropython.viper
def _within_week(ms: int) -> int:
    if ms >= 302_400_000:
        return ms - 604_800_000
    if ms < -302_400_000:
        return ms + 604_800_000
    return ms


@micropython.viper
def centre(out: ptr32, words: ptr32, clock: int) -> object:
    n = int(SLOTS)
    for slot in range(n):
        out[slot] = (words[6 * n + slot] - clock + 0x20000000 & 0x3FFFFFFF) - 0x20000000


@micropython.viper
def difference(out: ptr32, both: object, arcs: object, clock: int) -> int:
    here = ptr32(both[0])
    there = ptr32(both[1])
    used = ptr8(arcs[0])
    alive = ptr8(arcs[1])
    offsets = ptr32(arcs[2])
    n = int(SLOTS)
    flagged = 0
    for slot in range(n):
        ticks = 0
        state = 0
        at = 5 * n + slot
        if here[at] and there[at] and used[slot]:
            ticks = here[at + 2 * n] - there[at + 2 * n] - clock - offsets[slot]
            ticks = (ticks + 0x20000000 & 0x3FFFFFFF) - 0x20000000
            state = 1 + ((here[at] | there[at]) >> 1 & 2)
            if (1 - alive[slot]) | here[at + 3 * n] | there[at + 3 * n]:
                state += 4
                flagged += 1
        out[slot] = ticks
        out[n + slot] = state
    return flagged

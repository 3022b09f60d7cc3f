"""The cells of all the MSM frames in a large chunk, decoded at once. The portable kernel takes one cell at a time.

The decoder still finds and checks each frame, and decides what to use. A test holds these rows equal to the kernel's.
"""

from array import array
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lanefix_models.signals import GLONASS
from lanefix_rover import records
from lanefix_rover.kernels.bits import msm_rows
from lanefix_rover.kernels.bits_tables import BANDS, MSM_WIDTHS

if TYPE_CHECKING:
    from lanefix_rover.kernels.bits_tables import Bytes

Ints = NDArray[np.int64]

_LEAST_BYTES = 8192  # a smaller chunk is not worth NumPy's calls
_SYSTEMS = np.array((0, 1, 2, -1, 4, 3))  # of messages 107x to 112x
_WIDTHS = np.frombuffer(MSM_WIDTHS, np.uint8).reshape(4, 10).astype(np.int64)
_SATELLITE_MASK_BIT, _SIGNAL_MASK_BIT, _CELL_MASK_BIT = 97, 161, 193
_HEAD_BYTES = 33  # to the end of the longest cell mask
_ROW_BYTES = 4 * records.ROW_WORDS


class BulkMsm:
    """`rows` stands in for `msm_rows`, and is fast for the frames of the chunk that `prepare` last saw."""

    def __init__(self) -> None:
        self._known: dict[bytes, tuple[bytes, list[list[int]]]] = {}  # by frame: its rows, and GLONASS's channels

    def prepare(self, chunk: bytes) -> None:
        """Decode all that looks like such a frame."""
        self._known = _decode(chunk) if len(chunk) >= _LEAST_BYTES else {}

    def rows(
        self, frame: "Bytes", system: int, level: int, rows: "array[int]", count: int, channels: "array[int]"
    ) -> int:
        """As `msm_rows`."""
        known = self._known.get(bytes(frame))
        if not known or _ROW_BYTES * count + len(known[0]) > 4 * len(rows):
            return msm_rows(frame, system, level, rows, count, channels)
        for slot, channel in known[1]:
            channels[slot] = channel
        memoryview(rows).cast("B")[_ROW_BYTES * count : _ROW_BYTES * count + len(known[0])] = known[0]
        return count + len(known[0]) // _ROW_BYTES


def _decode(chunk: bytes) -> dict[bytes, tuple[bytes, list[list[int]]]]:
    data = np.frombuffer(chunk + bytes(_HEAD_BYTES), np.uint8)
    starts, ends, systems, levels = _candidates(data, len(chunk))
    heads = np.unpackbits(data[starts[:, None] + np.arange(_HEAD_BYTES)], axis=1).astype(bool)
    satellite_masks, signal_masks = (
        heads[:, _SATELLITE_MASK_BIT:_SIGNAL_MASK_BIT],
        heads[:, _SIGNAL_MASK_BIT:_CELL_MASK_BIT],
    )
    satellites, signals = satellite_masks.sum(axis=1), signal_masks.sum(axis=1)
    cell_masks = heads[:, _CELL_MASK_BIT : _CELL_MASK_BIT + 64] & (np.arange(64) < (satellites * signals)[:, None])
    widths = _WIDTHS[levels - 4]
    sizes = widths * np.where(np.arange(10) < 4, satellites[:, None], cell_masks.sum(axis=1)[:, None])
    column_ends = (8 * starts + _CELL_MASK_BIT + satellites * signals)[:, None] + np.cumsum(sizes, axis=1)
    is_whole = (satellites * signals <= 64) & (column_ends[:, -1] <= 8 * ends - 24)
    windows = np.ndarray(len(data) - 3, ">u4", data, 0, (1,))

    def column(index: int, frames: Ints, ranks: Ints) -> Ints:
        width = widths[frames, index]
        bit = column_ends[frames, index] - sizes[frames, index] + width * ranks
        return np.asarray(windows[bit >> 3].astype(np.int64) >> 32 - (bit & 7) - width & (1 << width) - 1)

    frame, place = np.nonzero(cell_masks & is_whole[:, None])
    satellite_rank, signal_rank = np.divmod(place, signals[frame])
    slot, signal = _nth(satellite_masks, frame, satellite_rank), _nth(signal_masks, frame, signal_rank)
    cell_rank = np.arange(len(frame)) - np.searchsorted(frame, frame)
    fields = [column(index, frame, satellite_rank if index < 4 else cell_rank) for index in range(10)]
    rows, is_used = _rows(systems[frame], levels[frame], slot, signal, fields)
    row_bytes, row_ends = (
        rows[is_used].tobytes(),
        _ROW_BYTES * np.searchsorted(frame[is_used], np.arange(len(starts) + 1)),
    )

    frame, slot = np.nonzero(satellite_masks & (is_whole & (systems == GLONASS) & (levels % 2 == 1))[:, None])
    extended = column(1, frame, np.arange(len(frame)) - np.searchsorted(frame, frame))
    channels = np.stack([slot, extended - 7], axis=1)[extended < 15].tolist()
    channel_ends = np.searchsorted(frame[extended < 15], np.arange(len(starts) + 1))
    places = zip(
        starts.tolist(), ends.tolist(), pairwise(row_ends.tolist()), pairwise(channel_ends.tolist()), strict=True
    )
    return {
        chunk[start:end]: (row_bytes[slice(*own_rows)], channels[slice(*own_channels)])
        for (start, end, own_rows, own_channels), is_good in zip(places, is_whole.tolist(), strict=True)
        if is_good
    }


def _candidates(data: NDArray[np.uint8], size: int) -> tuple[Ints, Ints, Ints, Ints]:
    """The start, end, system and level of each frame that may be there. No more than real ones could be."""
    starts = np.flatnonzero((data[:size] == 0xD3) & (data[1 : size + 1] < 4))
    high, low, first, second = (data[starts + at].astype(np.int64) for at in range(1, 5))
    ends, (tens, levels) = starts + (high << 8 | low) + 6, np.divmod(first << 4 | second >> 4, 10)
    systems = np.where((tens >= 107) & (tens <= 112), _SYSTEMS[np.clip(tens - 107, 0, 5)], -1)
    chosen = np.flatnonzero((ends <= size) & (systems >= 0) & (levels >= 4) & (levels <= 7))
    chosen = chosen[np.cumsum((ends - starts)[chosen]) <= 2 * size]
    return starts[chosen], ends[chosen], systems[chosen], levels[chosen]


def _nth(masks: NDArray[np.bool_], frame: Ints, rank: Ints) -> Ints:
    """The place of the one of this rank in each frame's mask."""
    counts = masks.sum(axis=1)
    return np.asarray(np.nonzero(masks)[1][(np.cumsum(counts) - counts)[frame] + rank])


def _rows(
    system: Ints, level: Ints, slot: Ints, signal: Ints, fields: list[Ints]
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Each cell as `records` lays it out, and whether it is of use."""
    whole, _, rough, rough_rate, code, phase, lock, half, cn0, rate = fields
    is_fine = level > 5
    no_code, no_phase = np.where(is_fine, 1 << 19, 1 << 14), np.where(is_fine, 1 << 23, 1 << 21)
    is_used = (
        (code != no_code) & (whole > 0) & (whole < 255) & (np.frombuffer(BANDS, np.uint8)[32 * system + signal] > 0)
    )
    has_phase, has_rate = phase != no_phase, (level % 2 == 1) & (rate != 0x4000) & (rough_rate != 0x2000)
    code = (rough << 20) + ((code ^ no_code) - no_code << np.where(is_fine, 1, 6))
    phase = (rough << 20) + (((phase ^ no_phase) - no_phase << np.where(is_fine, 0, 2)) + 1 >> 1)
    fine_lock_ms = np.where(lock < 64, lock, (32 | lock & 31) << np.maximum((lock >> 5) - 1, 0))
    lock_ms = np.where(is_fine, fine_lock_ms, (lock > 0) * (16 << (lock & 15)))
    columns = (
        (64 * system + slot) * 32 + signal,
        records.HAS_PHASE * has_phase + records.HAS_RATE * has_rate + records.HALF_CYCLE_OPEN * half,
        whole + (code >> 30),
        code & records.TICK_MASK,
        has_phase * (phase & records.TICK_MASK),
        has_rate * (((rough_rate ^ 0x2000) - 0x2000) * 10_000 + (rate ^ 0x4000) - 0x4000),
        np.where(lock >= np.where(is_fine, 704, 15), records.LONG_LOCK_MS, lock_ms),
        np.where(is_fine, cn0, cn0 << 4),
    )
    return np.stack(columns, axis=1).astype(np.int32), is_used

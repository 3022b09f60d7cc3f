"""MSM7 messages (RTCM 10403.3, section 3.5.12), for a block of epochs at a time.

Arrays here have a row for each message, for each satellite of a message, or for each cell.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.rtcm_encoder.arcs import Cells, Floats
from lanefix.formats.rtcm_encoder.bits import Frames, Ints
from lanefix.gnss.carriers import SATELLITES
from lanefix_models import gpstime, signals
from lanefix_rover.wire.rtcm_frames import frame_of_fields

_MESSAGE_OF_SYSTEM = np.array((1077, 1087, 1097, 1127, 1117))
_MAX_CELLS = 64
_ROUGH_STEPS = 1024  # in a millisecond
_REACH_MS = (2**19 - 1) / 2**29  # of a fine pseudorange
_LONGEST_RANGE_MS = 254.9  # 255 marks a missing range
_NO_RATE_MPS = -8192
_UNKNOWN_CHANNEL = 15
_CLOCK_UNKNOWN = 0b1011  # the steering and the external clock indicators
_FULL_LOCK = 704

# Bits from the start of a message.
_TIME_AT, _MORE_AT, _CLOCK_AT, _SATELLITE_MASK_AT, _SIGNAL_MASK_AT, _CELL_MASK_AT = 24, 54, 65, 73, 137, 169
_SATELLITE_WIDTHS = (8, 4, 10, 14)
_CELL_WIDTHS = (20, 24, 10, 1, 10, 15)


class _Runs(NamedTuple):
    """Rows grouped into runs of equal labels."""

    first: Ints  # the first row of each run
    size: Ints
    run: Ints  # of each row
    rank: Ints  # of each row in its run


def encode(cells: Cells, times_ms: list[int], station_id: int, glonass_channels: Mapping[int, int]) -> list[bytes]:
    """The frames of each epoch. Every message but an epoch's last says that more follow."""
    ranged = (cells.code_ms > 0) & (cells.code_ms < _LONGEST_RANGE_MS)
    data, ends = b"", [0] * (len(times_ms) + 1)
    if ranged.any():
        cells, rounds = _in_rounds(Cells(*[column[ranged] for column in cells]))  # type: ignore[arg-type]
        frames, epochs = _messages(cells, rounds, np.array(times_ms), station_id, glonass_channels)
        data = frames.finish()
        ends = np.append(0, frames.ends)[np.searchsorted(epochs, np.arange(len(times_ms) + 1))].tolist()
    return [
        data[start:stop] or _empty_message(station_id, time_ms)
        for time_ms, start, stop in zip(times_ms, ends, ends[1:], strict=False)
    ]


def _in_rounds(cells: Cells) -> tuple[Cells, Ints]:
    """The cells in the order of sending, and a number for each that grows from one round of messages to the next.

    A message has one rough range for each satellite. Pseudoranges that lie beyond its reach, as a phone's L5 may, go
    into a further round of the same epoch.
    """
    rounds, far = np.zeros(len(cells.epoch), np.int64), np.arange(len(cells.epoch))
    while len(far):
        by_satellite = _runs(cells.epoch[far] * SATELLITES + cells.satellite[far])
        rough_ms = np.rint(_middle(cells.code_ms[far], by_satellite) * _ROUGH_STEPS) / _ROUGH_STEPS
        far = far[np.abs(cells.code_ms[far] - rough_ms[by_satellite.run]) > _REACH_MS]
        rounds[far] += 1
    if not rounds.any():
        return cells, cells.epoch
    rounds += cells.epoch * (rounds.max() + 1)
    order = np.argsort(rounds, kind="stable")
    return Cells(*[column[order] for column in cells]), rounds[order]  # type: ignore[arg-type]


def _empty_message(station_id: int, time_ms: int) -> bytes:
    number = int(_MESSAGE_OF_SYSTEM[signals.GPS])
    head = [(12, number), (12, station_id), (30, time_ms % gpstime.WEEK_MS)]
    return frame_of_fields([*head, (_CELL_MASK_AT - _MORE_AT, 0)])


def _messages(
    cells: Cells, rounds: Ints, times_ms: Ints, station_id: int, channels: Mapping[int, int]
) -> tuple[Frames, Ints]:
    """The filled frames, and the epoch of each."""
    by_satellite = _runs(rounds * SATELLITES + cells.satellite)
    satellite, epoch = cells.satellite[by_satellite.first], cells.epoch[by_satellite.first]
    own_signals = np.bitwise_or.reduceat(1 << 32 - cells.signal, by_satellite.first)
    satellites = _split(rounds[by_satellite.first] * SATELLITES + satellite >> 6, own_signals)
    signal_mask = np.bitwise_or.reduceat(own_signals, satellites.first)
    signal_count = _count_bits(signal_mask)
    message = satellites.run[by_satellite.run]  # of each cell
    by_message = _runs(message)

    satellites_at = _CELL_MASK_AT + satellites.size * signal_count
    cells_at = satellites_at + satellites.size * sum(_SATELLITE_WIDTHS)
    frames = Frames(cells_at + by_message.size * sum(_CELL_WIDTHS))
    at = frames.payload_starts
    system, epoch = satellite[satellites.first] >> 6, epoch[satellites.first]
    frames.put(at, 24, _MESSAGE_OF_SYSTEM[system] << 12 | station_id)
    frames.put(at + _TIME_AT, 30, _time_fields(times_ms)[system, epoch])
    frames.put(at + _MORE_AT, 1, np.append(epoch[1:] == epoch[:-1], False))
    frames.put(at + _CLOCK_AT, 4, _CLOCK_UNKNOWN)
    frames.put(at[satellites.run] + _SATELLITE_MASK_AT + (satellite & 63), 1, 1)
    frames.put(at + _SIGNAL_MASK_AT, 32, signal_mask)
    place = satellites.rank[by_satellite.run] * signal_count[message]
    frames.put(at[message] + _CELL_MASK_AT + place + _count_bits(signal_mask[message] >> 33 - cells.signal), 1, 1)

    satellite_fields, cell_fields = _fields(cells, by_satellite, channels)
    _put_columns(frames, at + satellites_at, satellites, _SATELLITE_WIDTHS, satellite_fields)
    _put_columns(frames, at + cells_at, by_message, _CELL_WIDTHS, cell_fields)
    return frames, epoch


def _runs(labels: Ints) -> _Runs:
    starts = np.append(True, labels[1:] != labels[:-1])
    first, run = np.flatnonzero(starts), np.cumsum(starts) - 1
    return _Runs(first, np.bincount(run), run, np.arange(len(labels)) - first[run])


def _count_bits(masks: Ints) -> Ints:
    return np.bitwise_count(masks).astype(np.int64)


def _split(epoch_and_system: Ints, own_signals: Ints) -> _Runs:
    """Satellites into messages: one system in each, and no more than a mask of 64 cells holds."""
    systems = _runs(epoch_and_system)
    room = _MAX_CELLS // _count_bits(np.bitwise_or.reduceat(own_signals, systems.first))
    return _runs(systems.run * 64 + systems.rank // room[systems.run])


def _time_fields(times_ms: Ints) -> Ints:
    """The epoch time as each system counts it, by system and epoch."""
    fields = np.tile(times_ms % gpstime.WEEK_MS, (len(_MESSAGE_OF_SYSTEM), 1))
    fields[signals.BEIDOU] = (times_ms - 1000 * gpstime.BEIDOU_LAG_S) % gpstime.WEEK_MS
    leap_s = np.array([gpstime.leap_seconds(*divmod(time_ms, gpstime.WEEK_MS)) for time_ms in times_ms.tolist()])
    day, day_ms = np.divmod((times_ms + gpstime.GLONASS_LEAD_MS - 1000 * leap_s) % gpstime.WEEK_MS, gpstime.DAY_MS)
    fields[signals.GLONASS] = day << 27 | day_ms
    return fields


def _fields(cells: Cells, by_satellite: _Runs, channels: Mapping[int, int]) -> tuple[list[Any], list[Any]]:
    """The columns of the satellite data and of the signal data."""
    rough = np.rint(_middle(cells.code_ms, by_satellite) * _ROUGH_STEPS).astype(np.int64)
    rates_mps = np.where(np.abs(cells.rate_mps) < -_NO_RATE_MPS - 1, cells.rate_mps, np.nan)
    rough_mps = np.rint(_middle(rates_mps, by_satellite))
    extended = np.where(np.arange(SATELLITES) >> 6 == signals.GLONASS, _UNKNOWN_CHANNEL, 0)
    extended[list(channels)] = [min(channel + 7, _UNKNOWN_CHANNEL) for channel in channels.values()]
    rough_ms = rough[by_satellite.run] / _ROUGH_STEPS
    return [rough // _ROUGH_STEPS, extended[cells.satellite[by_satellite.first]], rough, _signed(rough_mps, 14)], [
        _signed((cells.code_ms - rough_ms) * 2**29, 20),
        _signed((cells.phase_ms - rough_ms) * 2**31, 24),
        _lock_indicator(cells.lock_ms),
        cells.half_cycle,
        np.where(cells.cn0_dbhz > 0, np.minimum(np.rint(cells.cn0_dbhz * 16), 1023), 0),
        _signed((rates_mps - rough_mps[by_satellite.run]) * 10_000, 15),
    ]


def _middle(values: Floats, runs: _Runs) -> Floats:
    """Each run's middle value, which keeps one wild signal from putting the others out of reach. NaN if none."""
    known = np.add.reduceat(np.isfinite(values), runs.first, dtype=np.int64)
    ordered = values[np.lexsort((values, runs.run))]
    return np.asarray(ordered[runs.first + np.maximum(known - 1, 0) // 2])


def _signed(values: Floats, width: int) -> Floats:
    """Rounded values. The field's most negative number marks one that is missing or does not fit."""
    limit = 1 << width - 1
    return np.where(np.abs(values) < limit - 0.5, np.rint(values), -limit)


def _lock_indicator(lock_ms: Ints) -> Ints:
    """DF407: the lock time, rounded down to its six leading bits."""
    shift = np.maximum(np.frexp(lock_ms)[1] - 6, 0)
    return np.asarray(np.minimum(32 * shift + (lock_ms >> shift), _FULL_LOCK))


def _put_columns(frames: Frames, at: Ints, runs: _Runs, widths: tuple[int, ...], columns: list[NDArray[Any]]) -> None:
    """MSM sends one field for all of a message's rows, then the next field."""
    at, size = at[runs.run], runs.size[runs.run]
    for width, column in zip(widths, columns, strict=True):
        frames.put(at + width * runs.rank, width, column)
        at = at + width * size

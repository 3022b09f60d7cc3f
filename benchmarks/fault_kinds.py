"""The faults of `benchmarks.faults`. Each damages a run's frames from epoch FIRST, and is over at epoch LAST."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from random import Random

from lanefix.formats.coordinates import Vector
from lanefix.formats.rtcm_encoder import Encoder
from lanefix_models import signals
from lanefix_models.constants import LIGHT_MPS
from lanefix_rover.kernels.bits import crc24q, unsigned
from lanefix_rover.kernels.bits_tables import MSM_WIDTHS
from lanefix_rover.wire import rawx, ubx
from lanefix_rover.wire.framer import RAWX, RTCM, UBX

FIRST, LAST, END = 30, 100, 120

_SYSTEMS = {107: signals.GPS, 108: signals.GLONASS, 109: signals.GALILEO, 111: signals.QZSS, 112: signals.BEIDOU}
_WHOLE_MS, _FINE_CODE, _FINE_PHASE, _LOCK = 0, 4, 5, 6  # columns of an MSM
_UPPER_BAND_HZ = 1.5e9  # L1, E1, B1 and G1 lie above this


@dataclass
class Run:
    """For each rover epoch, the frames from the base that come before it, and its own."""

    base: list[list[bytes]]
    rover: list[list[bytes]]
    rover_ecef_m: Vector | None  # for a rover that stands still
    chance: Random

    def sides(self, names: str) -> list[list[list[bytes]]]:
        """The streams that "base", "rover" or "base rover" names."""
        return [getattr(self, name) for name in names.split()]


def number_of(frame: bytes) -> int:
    """A frame's RTCM message number, or 0."""
    return unsigned(frame, 24, 12) if frame[0] == RTCM else 0


def is_msm(frame: bytes) -> bool:
    """Whether a frame is MSM4 to MSM7 of a system that the rover uses."""
    return number_of(frame) // 10 in _SYSTEMS and 4 <= number_of(frame) % 10 <= 7


def is_rawx(frame: bytes) -> bool:
    """Whether a frame is UBX RXM-RAWX."""
    return frame[0] == UBX and int.from_bytes(frame[2:4]) == RAWX


def on_one_band(frame: bytes) -> bytes:
    """The frame as a receiver with only the upper L band would send it: an MSM's other signals are marked invalid."""
    if not is_msm(frame):
        return frame
    system, (cells, columns) = _SYSTEMS[number_of(frame) // 10], _layout(frame)
    values: dict[tuple[int, int], int] = {}
    for (_, signal), *fields in zip(cells, columns[_FINE_CODE], columns[_FINE_PHASE], strict=True):
        band = signals.band_of(system, signal + 1)
        if band and 500 * signals.carrier_500hz(system, band) < _UPPER_BAND_HZ:
            values |= {field: 1 << field[1] - 1 for field in fields}
    return _with_fields(frame, values)


def _flip_bits(run: Run, sides: str, rate: float) -> None:
    for side in run.sides(sides):
        for at in range(FIRST, LAST):
            data = bytearray(b"".join(side[at]))
            bit = int(run.chance.expovariate(rate))
            while bit < 8 * len(data):
                data[bit >> 3] ^= 1 << (bit & 7)
                bit += 1 + int(run.chance.expovariate(rate))
            side[at] = [bytes(data)]


def _lose_frames(run: Run, sides: str, share: float) -> None:
    for side in run.sides(sides):
        side[FIRST:LAST] = [[frame for frame in frames if run.chance.random() >= share] for frames in side[FIRST:LAST]]


def _repeat_frames(run: Run, sides: str) -> None:
    """A third of the frames come again, at once or up to three epochs later."""
    for side in run.sides(sides):
        for at in reversed(range(FIRST, LAST - 3)):
            for frame in [frame for frame in side[at] if run.chance.random() < 1 / 3]:
                later = side[at + run.chance.randrange(4)]
                later.insert(run.chance.randint(0, len(later)), frame)


def _bursts_of_noise(run: Run, sides: str) -> None:
    """In every other epoch, on average, a run of up to 400 bytes is replaced by up to 400 random ones."""
    for side in run.sides(sides):
        for at in run.chance.sample(range(FIRST, LAST), (LAST - FIRST) // 2):
            data = b"".join(side[at])
            start, lost, noise = (run.chance.randint(0, most) for most in (len(data), 400, 400))
            side[at] = [data[:start], run.chance.randbytes(noise), data[start + lost :]]


def _hold_back(run: Run, due: Callable[[int], int]) -> None:
    held, run.base[FIRST:LAST] = run.base[FIRST:LAST], [[] for _ in range(FIRST, LAST)]
    for at, frames in enumerate(held, FIRST):
        run.base[min(due(at), LAST - 1)] += frames


def _late(run: Run, epochs: int) -> None:
    _hold_back(run, lambda at: at + epochs)


def _in_bursts(run: Run, epochs: int) -> None:
    _hold_back(run, lambda at: at + -at % epochs)


def _change_base(run: Run, new_id: bool, position_after: int) -> bool:
    """The rover's own observations become the base's: a real second station, at the rover's known place."""
    if not run.rover_ecef_m or not any(map(is_msm, run.rover[LAST])):
        return False
    ids = [unsigned(frame, 36, 12) for frames in run.base for frame in frames if is_msm(frame)]
    station_id = ids[0] ^ new_id
    for at in range(LAST - position_after, END):
        run.base[at] = [_with_fields(frame, {(36, 12): station_id}) for frame in run.rover[at] if is_msm(frame)]
    run.base[LAST].insert(0, Encoder(station_id).station(run.rover_ecef_m))
    return True


def _restart(run: Run, sides: str, flagged: bool) -> None:
    """Ten epochs of silence, or none if not `flagged`. Then every phase has new whole cycles."""
    (side,) = run.sides(sides)
    cycles = [run.chance.randint(-200, 200) for _ in range(32 * 64)]
    if flagged:
        side[LAST - 10 : LAST] = [[] for _ in range(10)]
    for at in range(LAST, END):
        lock_ms = 500 + 1000 * (at - LAST) if flagged else None
        side[at] = [_relocked(frame, cycles, lock_ms) if is_msm(frame) else frame for frame in side[at]]
        side[at] = [_relocked_rawx(frame, cycles, lock_ms) if is_rawx(frame) else frame for frame in side[at]]


def _clock_step(run: Run, sides: str) -> None:
    """The receiver's clock gains a millisecond: so do its time tags, and its ranges gain 300 km."""
    (side,) = run.sides(sides)
    for at in range(LAST, END):
        side[at] = [_stepped(frame) if is_msm(frame) else frame for frame in side[at]]
        side[at] = [_stepped_rawx(frame) if is_rawx(frame) else frame for frame in side[at]]


def _add(payload: bytearray, at: int, amount: float) -> None:
    struct.pack_into("<d", payload, at, struct.unpack_from("<d", payload, at)[0] + amount)


def _stepped_rawx(frame: bytes) -> bytes:
    payload = bytearray(frame[6:-2])
    _add(payload, 0, 1e-3)
    for at in range(16, len(payload), 32):
        gnss, _, signal, slot = payload[at + 20 : at + 24]
        if entry := rawx.SIGNALS[16 * gnss + signal]:
            system = entry >> 5 & 7
            _add(payload, at, LIGHT_MPS / 1000)
            _add(
                payload, at + 8, signals.carrier_500hz(system, signals.band_of(system, (entry & 31) + 1), slot - 7) / 2
            )
    return ubx.frame(RAWX, bytes(payload))


def _relocked_rawx(frame: bytes, cycles: list[int], lock_ms: int | None) -> bytes:
    payload = bytearray(frame[6:-2])
    for at in range(16, len(payload), 32):
        gnss, number, signal = payload[at + 20 : at + 23]
        _add(payload, at + 8, cycles[32 * (number % 64) + 4 * gnss + signal % 4])
        if lock_ms:
            struct.pack_into("<H", payload, at + 24, lock_ms)
    return ubx.frame(RAWX, bytes(payload))


def _layout(frame: bytes) -> tuple[list[tuple[int, int]], list[list[tuple[int, int]]]]:
    """An MSM's cells as (satellite, signal) from 0, and for each column the (bit, width) of its fields."""
    satellites = [at for at in range(64) if unsigned(frame, 97 + at, 1)]
    places = [(satellite, at) for satellite in satellites for at in range(32) if unsigned(frame, 161 + at, 1)]
    cells = [cell for at, cell in enumerate(places) if unsigned(frame, 193 + at, 1)]
    bit, first, columns = 193 + len(places), 10 * (number_of(frame) % 10 - 4), []
    for column, width in enumerate(MSM_WIDTHS[first : first + 10]):
        count = len(satellites) if column < 4 else len(cells)
        columns.append([(bit + width * at, width) for at in range(count)])
        bit += width * count
    return cells, columns


def _with_fields(frame: bytes, values: dict[tuple[int, int], int]) -> bytes:
    size = len(frame) - 3
    number = int.from_bytes(frame[:size])
    for (bit, width), value in values.items():
        number ^= (unsigned(frame, bit, width) ^ value % (1 << width)) << 8 * size - bit - width
    head = number.to_bytes(size)
    return head + crc24q(head, 0, size).to_bytes(3)


def _stepped(frame: bytes) -> bytes:
    fields = [(48, 30), *(field for field in _layout(frame)[1][_WHOLE_MS] if unsigned(frame, *field) < 255)]
    return _with_fields(frame, {field: unsigned(frame, *field) + 1 for field in fields})


def _relocked(frame: bytes, cycles: list[int], lock_ms: int | None) -> bytes:
    system, precise = _SYSTEMS[number_of(frame) // 10], number_of(frame) % 10 > 5
    cells, columns = _layout(frame)
    values = {}
    for (satellite, signal), phase, lock in zip(cells, columns[_FINE_PHASE], columns[_LOCK], strict=True):
        band = signals.band_of(system, signal + 1)
        # GLONASS's channels are not known here, so its phases move by no whole number of cycles.
        if band and unsigned(frame, *phase) != 1 << phase[1] - 1:
            cycle = 2 ** (32 if precise else 30) / signals.carrier_500hz(system, band)
            values[phase] = unsigned(frame, *phase) + round(cycles[32 * satellite + signal] * cycle)
        if lock_ms:
            shift = lock_ms.bit_length() - 6
            values[lock] = 32 * shift + (lock_ms >> shift) if precise else shift + 1
    return _with_fields(frame, values)


# A fault returns False if the run is not of a kind that it can be made in.
FAULTS: dict[str, Callable[[Run], bool | None]] = {
    "no fault": lambda run: None,
    "1 bit in 10,000 flipped, base": partial(_flip_bits, sides="base", rate=1e-4),
    "1 bit in 1,000 flipped, base": partial(_flip_bits, sides="base", rate=1e-3),
    "1 bit in 10,000 flipped, both": partial(_flip_bits, sides="base rover", rate=1e-4),
    "20% of frames lost, base": partial(_lose_frames, sides="base", share=0.2),
    "20% of frames lost, both": partial(_lose_frames, sides="base rover", share=0.2),
    "all frames lost, base": partial(_lose_frames, sides="base", share=1.0),
    "all frames lost, rover": partial(_lose_frames, sides="rover", share=1.0),
    "frames repeated, both": partial(_repeat_frames, sides="base rover"),
    "bursts of noise, both": partial(_bursts_of_noise, sides="base rover"),
    "corrections in bursts of 10 s": partial(_in_bursts, epochs=10),
    **{f"corrections {epochs} s late": partial(_late, epochs=epochs) for epochs in (1, 3, 10, 30, 60)},
    "new base": partial(_change_base, new_id=True, position_after=0),
    "new base, position 10 s late": partial(_change_base, new_id=True, position_after=10),
    "new base, same ID, position 10 s late": partial(_change_base, new_id=False, position_after=10),
    "restart, rover": partial(_restart, sides="rover", flagged=True),
    "restart, base": partial(_restart, sides="base", flagged=True),
    "every phase slips unflagged, rover": partial(_restart, sides="rover", flagged=False),
    "clock step, rover": partial(_clock_step, sides="rover"),
    "clock step, base": partial(_clock_step, sides="base"),
}

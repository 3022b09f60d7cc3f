"""A simulated receiver's bytes: UBX RXM-RAWX and RXM-SFRBX, or RTCM 3."""

import struct
from array import array
from collections.abc import Iterator

from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.times import MILLISECOND_NS, SECOND_NS, WEEK_NS
from lanefix.simulate import navigation
from lanefix.simulate.receiver import Receiver
from lanefix.simulate.sky import Sky
from lanefix_models import ephemeris as field
from lanefix_models import gpstime, signals
from lanefix_rover.wire import ubx

_RAWX, _SFRBX = 0x0215, 0x0213
_GNSS_IDS = (0, 6, 2, 3, 5)
_SIGNAL_IDS = (
    {"1C": 0, "2L": 3, "5Q": 7},
    {"1C": 0, "2C": 2},
    {"1C": 0, "5Q": 4, "7Q": 6},
    {"2I": 0, "7I": 2, "5P": 7},
    {"1C": 0, "2L": 5, "5Q": 9},
)
_GALILEO_E1B = 1
_FULL_LOCK_MS = 64_500
_SIGMAS_AND_STATUS = (4, 1, 5, 0b111)  # 0.16 m, 0.004 cycle, 0.06 Hz; code and phase valid, half cycle resolved

_STATION_EVERY_S = 10
_EPHEMERIS_EVERY_S = 60


def ubx_stream(receiver: Receiver, sky: Sky) -> Iterator[bytes]:
    """Each epoch's bytes. Navigation words come when they end, beginning with the 30 s before the start."""
    start_ns = int(receiver.planned_ns[0])
    sent_s = start_ns // SECOND_NS - navigation.FRAME_S
    locked_ns: dict[tuple[int, int], int] = {}
    for planned_ns, epoch in zip(receiver.planned_ns.tolist(), receiver, strict=True):
        keys = zip(epoch.satellite.tolist(), epoch.signal.tolist(), strict=True)
        locked_ns = {
            key: planned_ns if slip else locked_ns.get(key, planned_ns)
            for key, slip in zip(keys, epoch.slip.tolist(), strict=True)
        }
        heard = set(epoch.satellite.tolist())
        frames = [
            _sfrbx(one.record_at(navigation.frame_start_s(one.satellite, second) - start_ns / SECOND_NS), second)
            for second in range(sent_s + 1, planned_ns // SECOND_NS + 1)
            for one in sky.passes
            if one.satellite in heard
        ]
        sent_s = planned_ns // SECOND_NS
        locks_ms = [(planned_ns - since_ns) // MILLISECOND_NS for since_ns in locked_ns.values()]
        yield b"".join(frames) + _rawx(epoch, locks_ms, sky.glonass_channels)


def rtcm_stream(
    receiver: Receiver, sky: Sky, station_id: int, is_station: bool, equipment: bytes = b""
) -> Iterator[bytes]:
    """Each epoch's MSM7, after the date, the position, the `equipment` and the ephemerides that are due."""
    encoder = Encoder(station_id, sky.glonass_channels)
    start_ns = int(receiver.planned_ns[0])
    announced = -1
    sent: dict[int, tuple[int, int]] = {}
    for planned_ns, (time_ms, observations) in zip(receiver.planned_ns.tolist(), encoder.epochs(receiver), strict=True):
        time_s = (planned_ns - start_ns) / SECOND_NS
        frames = []
        if time_s // _STATION_EVERY_S > announced:
            announced = int(time_s // _STATION_EVERY_S)
            frames.append(encoder.time(time_ms))
            if is_station:
                frames.append(encoder.station(receiver.position_m[0].tolist()) + equipment)
        for one in sky.passes:
            if one.rise_s <= time_s < one.set_s:
                record = one.record_at(time_s)
                turn = (record[field.TOE_S], int((time_s + one.satellite) // _EPHEMERIS_EVERY_S))
                if sent.get(one.satellite) != turn:
                    sent[one.satellite] = turn
                    frames.append(encode_ephemeris(record))
        yield b"".join(frames) + observations


def _rawx(epoch: ObservationEpoch, locks_ms: list[int], glonass_channels: dict[int, int]) -> bytes:
    week, tow_ns = divmod(epoch.time_ns, WEEK_NS)
    leap_s = gpstime.leap_seconds(week, tow_ns // MILLISECOND_NS)
    parts = [struct.pack("<dHbBBB2x", tow_ns / SECOND_NS, week, leap_s, len(locks_ms), 1, 1)]
    columns = (epoch.satellite, epoch.signal, epoch.cn0_dbhz, epoch.code_m, epoch.phase_cycles, epoch.doppler_hz)
    for lock_ms, satellite, signal, cn0, *measured in zip(locks_ms, *(one.tolist() for one in columns), strict=True):
        system = signals.system_of(satellite)
        signal_id = _SIGNAL_IDS[system][signals.signal_code(system, signal)]
        names = (_GNSS_IDS[system], signals.number_of(satellite), signal_id, glonass_channels.get(satellite, -7) + 7)
        quality = (min(lock_ms, _FULL_LOCK_MS), int(cn0), *_SIGMAS_AND_STATUS)
        parts.append(struct.pack("<ddf4BH5Bx", *measured, *names, *quality))
    return ubx.frame(_RAWX, b"".join(parts))


def _sfrbx(record: "array[int]", time_s: int) -> bytes:
    words = navigation.words_ending_at(record, time_s)
    if not words:
        return b""
    system, number = signals.system_of(record[field.SATELLITE]), signals.number_of(record[field.SATELLITE])
    head = (_GNSS_IDS[system], number, _GALILEO_E1B if system == signals.GALILEO else 0, 0, len(words), 0, 2, 0)
    return ubx.frame(_SFRBX, struct.pack(f"<8B{len(words)}I", *head, *words))

"""Frames built bit by bit, with other libraries' checksums, and a listener that keeps what a decoder finds."""

import struct
from collections import namedtuple

from pyrtcm import crc2bytes
from pyubx2 import calc_checksum

from lanefix_models.signals import satellite_name, signal_code
from lanefix_rover import records
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

Row = namedtuple("Row", "flags whole_ms code phase rate lock_ms cn0")
Seen = namedtuple("Seen", "week tow_ms tow_ns station_id source rows")
ON_EARTH_01MM = (17_624_896_191, -50_276_338_438, -34_960_088_438)


class Found(Listener):
    """Rows are named as in RINEX, such as "G07 1C"."""

    def __init__(self, *chunks, week_hint=-1, capacity=256):
        self.frames, self.epochs, self.ephemerides, self.stations, self.biases = [], [], [], [], []
        self.calendar = Calendar(week_hint)
        self.decoder = Decoder(self.calendar, self, capacity)
        for chunk in chunks:
            self.decoder.feed(chunk)

    def flushed(self):
        self.decoder.flush()
        return self

    def systems(self):
        return [(epoch.tow_ms, "".join(sorted({name[0] for name in epoch.rows}))) for epoch in self.epochs]

    def on_frame(self, protocol, message, frame):
        self.frames.append((message, bytes(frame)))

    def on_epoch(self, epoch):
        rows = {}
        for at in range(0, records.ROW_WORDS * epoch.count, records.ROW_WORDS):
            key, *rest = epoch.rows[at : at + records.ROW_WORDS]
            rows[f"{satellite_name(key >> 5)} {signal_code(key >> 11, (key & 31) + 1)}"] = Row(*rest)
        assert len(rows) == epoch.count
        self.epochs.append(Seen(epoch.week, epoch.tow_ms, epoch.tow_ns, epoch.station_id, epoch.source, rows))

    def on_ephemeris(self, record):
        self.ephemerides.append(record)

    def on_station(self, station):
        self.stations.append(station)

    def on_glonass_biases(self, *biases):
        self.biases.append(biases)


def rtcm_frame(payload):
    head = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return head + crc2bytes(head)


def ubx_frame(message, payload):
    body = message.to_bytes(2, "big") + len(payload).to_bytes(2, "little") + payload
    return b"\xb5\x62" + body + calc_checksum(body)


def rtcm(*fields):
    """A frame of (value, width) pairs."""
    digits = "".join(f"{value % (1 << width):0{width}b}" for value, width in fields)
    digits += "0" * (-len(digits) % 8)
    return rtcm_frame(int(digits, 2).to_bytes(len(digits) // 8, "big"))


def patched(frame, bit, width, value):
    """An RTCM frame with one field changed. `bit` counts from the start of the payload."""
    payload = frame[3:-3]
    shift = 8 * len(payload) - bit - width
    number = int.from_bytes(payload, "big") & ~((1 << width) - 1 << shift) | value << shift
    return rtcm_frame(number.to_bytes(len(payload), "big"))


def msm4(message, time, more=0, cells=((7, 2),), station=0, lock=9, half=0):
    """Cells are (satellite, signal). The n-th has a C/N0 of 30 + n."""
    satellites, signals = (sorted({cell[part] for cell in cells}) for part in (0, 1))
    return rtcm(
        *((message, 12), (station, 12), (time, 30), (more, 1), (0, 18)),
        (sum(1 << 64 - number for number in satellites), 64),
        (sum(1 << 32 - number for number in signals), 32),
        *[((satellite, signal) in cells, 1) for satellite in satellites for signal in signals],
        *[(70, 8)] * len(satellites),
        *[(512, 10)] * len(satellites),
        *[field for field in ((100, 15), (-200, 22), (lock, 4), (half, 1)) for _ in cells],
        *[(30 + at, 6) for at in range(len(cells))],
    )


def glonass_time(tow_ms, leap_s=18):
    day, day_ms = divmod(tow_ms - 1000 * leap_s + 10_800_000, 86_400_000)
    return day % 7 << 27 | day_ms


def station(station_id=0, ecef_01mm=ON_EARTH_01MM):
    x, y, z = ecef_01mm
    return rtcm((1005, 12), (station_id, 12), (0, 10), (x, 38), (0, 2), (y, 38), (0, 2), (z, 38))


def measurement(gnss=0, number=7, sig=0, code=2.1e7, phase=1.1e8, doppler=-500.0, sigma=2, status=7, slot=7):
    return struct.pack("<ddf4BH6B", code, phase, doppler, gnss, number, sig, slot, 5000, 40, 3, sigma, 3, status, 0)


def rawx(tow_s, *measurements, week=2300, leap_s=18):
    measurements = measurements or (measurement(),)
    return ubx_frame(
        0x0215, struct.pack("<dHb5B", tow_s, week, leap_s, len(measurements), 1, 1, 0, 0) + b"".join(measurements)
    )

"""Every target, with the inputs that it starts from. All are made here; a folder of real samples can add to them."""

import bz2
import gzip
import struct
from collections.abc import Callable

from tests.host.formats import samples as rinex
from tests.host.formats.products import samples as products

from fuzz import board, host
from fuzz.frames import opened, split
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app import geoid

_SETTINGS = """version = 1
rate_hz = 5  # a comment
base_position = 4331297.0,567556.0,4633134.0
date = 2025-06-04
sentences = GGA,RMC
antenna_height_m = 1.8
wifi_ssid = "field #2"
caster_host = caster.invalid
"""


def _streams() -> list[bytes]:
    simulation = Simulation(Scenario(duration_s=2, satellites=8, systems="GREC"))
    streams = simulation.station_stream(), simulation.rover_stream()
    sentence = b"$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n"
    return [b"".join(data + sentence for _, data in stream) for stream in streams]


def _turns() -> list[bytes]:
    def observations(data: bytes) -> list[bytes]:
        return [frame for frame in split(data) if int.from_bytes(frame[3:5]) >> 4 in (1077, 1097)]

    warm, later = board.simulated_epochs()[0][0], board.simulated_epochs()[board.WARM_EPOCHS :]
    frames = [frame for sides in later for side in sides for frame in observations(side)]
    return [opened(frames), *(opened([*split(warm)[at : at + 4], *frames]) for at in (0, 4))]


def _files() -> list[bytes]:
    texts = [rinex.text_of(make(range(2))) for make in (rinex.rinex_2, rinex.rinex_3)]  # type: ignore[no-untyped-call]
    plain = [text if isinstance(text, bytes) else text.encode() for text in texts]
    return [*plain, gzip.compress(plain[0], mtime=0), bz2.compress(plain[1]), *_streams()]


def _recording() -> list[bytes]:
    base, own = board.simulated_epochs()[0]
    records = [b"H{}", b'N{"week_hint": 2369}', b"C" + base, b"R" + own]
    return [host.RECORD_MARK.join(records)]


def _replies() -> list[bytes]:
    chunked = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nContent-Type: gnss/data\r\n\r\n3;a\r\nabc\r\n0\r\n"
    return [chunked, b"ICY 200 OK\r\nabc", b"SOURCETABLE 200 OK\r\n", b"ERROR - Bad Password", b"HTTP/1.0 401 No\r\n"]


def _lines() -> list[bytes]:
    lines = ["help", "status", "sats", "why", "get", "save", "reset settings", "log host", "mark a", "@rtcm 0wAAR+pL"]
    return [line.encode() for line in (*lines, "@gga", *(f"set {line}" for line in _SETTINGS.splitlines()))]


_PRODUCTS = ("ORBITS", "CLOCKS", "ANTEX", "DCB", "BIAS_SINEX", "BLQ", "ERP")
_ARGUMENTS = [b"46.9,7.46,950", b"a.obs@4331297,567556,4633134", b"ntrips://me:a%2Fb@caster.invalid:443/M?version=1"]
_GRID = struct.pack(geoid.HEADER, geoid.MAGIC, geoid.VERSION, b"flat", 0, 0, 2 * 10**10, 2, 2) + bytes(16)

TARGETS: dict[str, tuple[Callable[[bytes], None], Callable[[], list[bytes]]]] = {
    "framer": (board.framer, _streams),
    "messages": (board.messages, lambda: [opened(split(stream)) for stream in _streams()]),
    "viper": (board.viper, lambda: [frame for stream in _streams() for frame in split(stream)[-8:]]),
    "rover": (board.rover, _turns),
    "ntrip": (board.ntrip, _replies),
    "settings": (board.settings, lambda: [_SETTINGS.encode(), _SETTINGS.encode("utf-16")]),
    "console": (board.console, _lines),
    "geoid": (board.geoid, lambda: [_GRID]),
    "files": (host.files, _files),
    "recording": (host.recording, _recording),
    "products": (host.products, lambda: [getattr(products, name).encode() for name in _PRODUCTS]),
    "arguments": (host.arguments, lambda: _ARGUMENTS),
}

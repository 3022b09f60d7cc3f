"""Every target, with the inputs that it starts from. All are made here; a folder of real samples can add to them."""

import bz2
import gzip
import struct
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.host.formats import samples as rinex
from tests.host.formats.products import samples as products

from fuzz import board, host
from fuzz.frames import opened, split
from lanefix.replay import Inputs, load, replay, save
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app import geoid
from lanefix_rover.wire import ubx

_SETTINGS = """version = 1
rate_hz = 5  # a comment
base_position = 4331297.0,567556.0,4633134.0
date = 2025-06-04
sentences = GGA,RMC
antenna_height_m = 1.8
wifi_ssid = "field #2"
caster_host = caster.invalid
"""

_STATIONS = b"""version = 1
nav = ["a.nav"]
date = 2025-06-04
wait_s = 0.5
[[station]]
name = "barn"
source = "barn.rtcm3"
position = [4331297.0, 567556.0, 4633134.0]
[[station]]
source = ["ntrip://me:secret@caster.invalid/M"]
position = "46.9,7.46,950"
[caster]
mount = "FARM"
max_clients = 5
users = { tractor = "secret" }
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


def _verdicts() -> list[bytes]:
    refusals = b"HTTP/1.0 400 Bad Request\r\n\0ERROR - No Mountpoint\r\n\0ERROR - Bad Password\r\n"
    return [version + reply for version in (b"0", b"1") for reply in (*_replies(), b"OK\r\n", refusals)]


def _lines() -> list[bytes]:
    lines = ["help", "status", "sats", "why", "get", "save", "reset settings", "log host", "mark a", "@rtcm 0wAAR+pL"]
    return [line.encode() for line in (*lines, "@gga", *(f"set {line}" for line in _SETTINGS.splitlines()))]


def _answers() -> list[bytes]:
    version, acknowledgement = ubx.frame(0x0A04, bytes(40)), ubx.frame(0x0501, b"\x06\x8a")
    return [opened([*[version, acknowledgement] * 6, ubx.frame(0x0107, b"\1" * 92)]), _GGA]


def _polls() -> list[bytes]:
    values = struct.pack("<IIHIB", 0x100, 0x30210001, 200, 0x20910016, 1)
    polls = [(0x0A04, b""), (0x0600, b""), (0x0601, b"\1\x14\1"), (0x0608, struct.pack("<3H", 200, 1, 0))]
    polls += [(0x068A, values), (0x068B, values[:8]), (0x0624, b""), (0x0107, b"")]
    return [opened([ubx.frame(*poll) for poll in polls]), b"$PUBX,41,1,0023,0001,230400,0*1E\r\n", _streams()[0]]


def _tracks() -> list[bytes]:
    with TemporaryDirectory() as folder:
        Simulation(Scenario(duration_s=3, satellites=10)).write(folder)
        dataset = load(Inputs(rover=f"{folder}/rover.ubx", base=f"{folder}/base.rtcm3"))
        paths = [Path(folder, f"track.{kind}") for kind in ("pos", "csv", "nmea")]
        for path in paths:
            save(replay(dataset), dataset, output=path)
        return [path.read_bytes() for path in paths]


def _requests() -> list[bytes]:
    headers = b"Ntrip-Version: Ntrip/2.0\r\nAuthorization: Basic dHJhY3RvcjpzZWNyZXQ=\r\n"
    return [b"GET /VRS HTTP/1.1\r\n%b\r\n$%b" % (headers, _GGA), b"GET ntrip://caster.invalid/V%52S?a\n$" + _GGA]


_GGA = b"GNGGA,120000,4652.62589,N,00727.91671,E,1,12,1,907.0,M,49.3,M,,"
_MARK = b"""{"name": "gate", "week": 2369, "tow_ms": 1000, "epochs": 10, "ecef_m": ["4331297", "567556", "4633134"], \
"latitude_deg": "46.9", "longitude_deg": "7.46", "ellipsoidal_height_m": "950", "rms_m": "0.004", "version": 1}"""
_MRK = "1\t302401.250000\t[2369]\t   100,N\t   -30,E\t   200,V\t46.1,Lat\t7.4,Lon\t900.1,Ellh\t1.1, 1.2, 2.9\t16,Q\r\n"
_BOARDS = Path(__file__).parents[1] / "boards"
_PRODUCTS = ("ORBITS", "CLOCKS", "ANTEX", "DCB", "BIAS_SINEX", "BLQ", "ERP")
_ARGUMENTS = [b"46.9,7.46,950", b"a.obs@4331297,567556,4633134", b"ntrips://me:a%2Fb@caster.invalid:443/M?version=1"]
_GRID = struct.pack(geoid.HEADER, geoid.MAGIC, geoid.VERSION, b"flat", 0, 0, 2 * 10**10, 2, 2) + bytes(16)

TARGETS: dict[str, tuple[Callable[[bytes], None], Callable[[], list[bytes]]]] = {
    "framer": (board.framer, _streams),
    "messages": (board.messages, lambda: [opened(split(stream)) for stream in _streams()]),
    "viper": (board.viper, lambda: [frame for stream in _streams() for frame in split(stream)[-8:]]),
    "rover": (board.rover, _turns),
    "base": (board.base, _turns),
    "receiver": (board.receiver, _answers),
    "ntrip": (board.ntrip, _replies),
    "push": (board.push, _verdicts),
    "settings": (board.settings, lambda: [_SETTINGS.encode(), _SETTINGS.encode("utf-16")]),
    "console": (board.console, _lines),
    "usb": (board.usb, _polls),
    "polls": (board.polls, _polls),
    "geoid": (board.geoid, lambda: [_GRID]),
    "files": (host.files, _files),
    "recording": (host.recording, _recording),
    "products": (host.products, lambda: [getattr(products, name).encode() for name in _PRODUCTS]),
    "track": (host.track, _tracks),
    "events": (host.events, lambda: [(3 * _MRK).encode(), _MRK.encode("utf-16")]),
    "marks": (host.marks, lambda: [_MARK]),
    "arguments": (host.arguments, lambda: _ARGUMENTS),
    "caster": (host.caster, _requests),
    "stations": (host.stations, lambda: [_STATIONS]),
    "board": (host.board, lambda: [path.read_bytes() for path in sorted(_BOARDS.glob("*/board.toml"))]),
}

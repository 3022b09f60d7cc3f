"""Targets on the host. Each takes any bytes, and must end in a result or an InputError."""

import ast
import datetime as dt
import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from fuzz.board import file_of
from lanefix import compare as comparing
from lanefix.convert import convert
from lanefix.device import export_marks
from lanefix.device.boards import load_board
from lanefix.device.relay import caster_settings
from lanefix.errors import InputError
from lanefix.formats import products as readers
from lanefix.formats import read_ephemerides, read_observations
from lanefix.formats.coordinates import on_earth, parse_position
from lanefix.formats.files import MRK, contents_of
from lanefix.formats.inspection import inspect, summary_lines
from lanefix.formats.mrk import read_mrk
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.network import Config, Station, ntrip
from lanefix.ppk.event_files import write_events
from lanefix.ppk.events import Event
from lanefix_rover.app import recording as layout

_DATE = dt.date(2024, 3, 5)
RECORD_MARK = b"\x7e\xe7\x7e"


def files(data: bytes) -> None:
    """A whole file, packed or not, which is described, converted and read. Its observations must encode."""
    with file_of(data) as path, suppress(InputError):
        description = inspect(path)
        json.dumps(asdict(description), allow_nan=False)
        list(summary_lines(description))
        for record in read_ephemerides(path, _DATE):
            encode_ephemeris(record)
        for name in ("out.nav", "out.obs", "out.rtcm3"):
            with suppress(InputError), TemporaryDirectory() as folder:
                convert(path, Path(folder, name), date=_DATE)
        observations = read_observations(path, _DATE)
        encoder = Encoder(glonass_channels=observations.site.glonass_channels)
        encoder.glonass_biases(observations.site.glonass_biases_m)
        list(encoder.epochs(observations))


def recording(data: bytes) -> None:
    """A board's recording with good checksums. Marks divide the input into records: a kind, then its payload."""
    records = [layout.frame_record(part[0], part[1:]) for part in data.split(RECORD_MARK) if part]
    files(layout.MAGIC + bytes([layout.VERSION]) + b"".join(records))


def products(data: bytes) -> None:
    """A file given as each of SP3, clocks, code biases, ERP, BLQ and ANTEX."""
    with file_of(data) as path:
        for read in (readers.read_sp3, readers.read_clocks, readers.read_biases, readers.read_erp):
            with suppress(InputError):
                read([path])
        with suppress(InputError):
            readers.read_blq(path)
        with suppress(InputError):
            antennas = readers.read_antex(path)
            antennas.receiver("TEST DISH NONE")
            antennas.satellite(6, 1.2e9)


def track(data: bytes) -> None:
    """A file of positions, compared with itself."""
    with file_of(data) as path, suppress(InputError):
        list(comparing.summary_lines(comparing.compare(path, path)))


def events(data: bytes) -> None:
    """A DJI .MRK file, whose marks are written as a table."""
    with file_of(data) as path, suppress(InputError):
        found = [mark for content in contents_of(path) if content.product == MRK for mark in read_mrk(content)]
        assert all(abs(metres) < 1000 for mark in found for metres in mark.offset_enu_m or ())
        if found:
            write_events(path.with_name("events.geojson"), list(map(Event, found)))
            assert len(json.loads(path.with_name("events.geojson").read_bytes())["features"]) == len(found)


def marks(data: bytes) -> None:
    """A board's file of marks, exported."""
    with file_of(data) as path, suppress(InputError):
        assert export_marks(path.with_name("marks.geojson"), path) > 0
        json.loads(path.with_name("marks.geojson").read_text(encoding="utf-8"))


def arguments(data: bytes) -> None:
    """Text given as a position, a station and a caster's URL. It is only parsed: nothing is opened."""
    text = data.decode(errors="surrogateescape")
    with suppress(ValueError):
        parse_position(text)
    for parse in (Station.parse, caster_settings):
        with suppress(InputError):
            parse(text)


def caster(data: bytes) -> None:
    """A client's request and GGA sentences, as our caster reads them. No socket is opened."""
    lines = data.split(b"\n")
    if request := ntrip.Request.parse(lines):
        assert request.version in (1, 2)
        assert not request.is_from({"tractor": "secret"}) or "authorization" in request.headers
    assert all(on_earth(place_m) for place_m in map(ntrip.position_in, lines) if place_m)


def stations(data: bytes) -> None:
    """A network's TOML file. It is only parsed: nothing that it names is opened."""
    with file_of(data) as path, suppress(InputError):
        assert all(on_earth(station.ecef_m) for station in Config.read(path).stations)


def board(data: bytes) -> None:
    """A board.toml. One that is accepted has text where `build` and `flash` need it, and fits into main.py."""
    with file_of(data) as path, suppress(InputError):
        path.rename(path.with_name("board.toml"))
        one = load_board(str(path.parent))
        assert all(isinstance(text, str) for text in (one.platform, one.machine, one.firmware["folder"]))
        assert not any(Path(name).is_absolute() or ".." in Path(name).parts for name in one.empty_files)
        assert ast.literal_eval(repr(one.firmware)) == one.firmware

"""Targets on the host. Each takes any bytes, and must end in a result or an InputError."""

import datetime as dt
import json
from contextlib import suppress
from dataclasses import asdict

from fuzz.board import file_of
from lanefix.device.relay import caster_settings
from lanefix.errors import InputError
from lanefix.formats import products as readers
from lanefix.formats import read_ephemerides, read_observations
from lanefix.formats.coordinates import parse_position
from lanefix.formats.inspection import inspect, summary_lines
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.network.stations import Station
from lanefix_rover.app import recording as layout

_DATE = dt.date(2024, 3, 5)
RECORD_MARK = b"\x7e\xe7\x7e"


def files(data: bytes) -> None:
    """A whole file, packed or not, which is described and read. Its observations must encode."""
    with file_of(data) as path, suppress(InputError):
        description = inspect(path)
        json.dumps(asdict(description), allow_nan=False)
        list(summary_lines(description))
        for record in read_ephemerides(path, _DATE):
            encode_ephemeris(record)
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


def arguments(data: bytes) -> None:
    """Text given as a position, a station and a caster's URL. It is only parsed: nothing is opened."""
    text = data.decode(errors="surrogateescape")
    with suppress(ValueError):
        parse_position(text)
    for parse in (Station.parse, caster_settings):
        with suppress(InputError):
            parse(text)

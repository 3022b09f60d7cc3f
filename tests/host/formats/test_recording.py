"""A board's recording as a source of observations, whole or damaged."""

import gzip
import json

import pytest
from tests.firmware.wire.samples import Found
from tests.host.formats.samples import START_NS, msm_stream, recording_with, save

from lanefix.errors import InputError
from lanefix.formats import read_ephemerides, read_observations
from lanefix.formats.inspection import inspect, summary_lines
from lanefix.formats.recording import read_recording
from lanefix.formats.rtcm_encoder import Encoder

DATE = Encoder().time(START_NS // 10**6)
RECORDS = [
    ("H", b'{"board": "emulator", "firmware": "0.1.0"}'),
    ("N", b"{}"),
    ("R", DATE + msm_stream([0])[:40]),
    ("C", Encoder(7).station((6378137, 0, 0)) + msm_stream([0, 2], 7, satellites=8)),
    ("R", msm_stream([0])[40:]),
    ("U", msm_stream([1])),
    ("D", b"1"),
    ("R", msm_stream([2])),
]


def shape_of(observations):
    return [((epoch.time_ns - START_NS) // 10**9, len(set(epoch.satellite))) for epoch in observations]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_recording_gives_the_receivers_epochs_and_the_bases_dated_by_them(tmp_path, pack):
    path = save(tmp_path / "field", pack(recording_with(*RECORDS)))
    assert shape_of(read_observations(path)) == [(0, 6), (1, 6), (2, 6)]
    base = read_observations(path, corrections=True)
    assert shape_of(base) == [(0, 8), (2, 8)] and base.site.antenna_ecef_m == (6378137, 0, 0)


def test_the_boards_date_setting_dates_a_receiver_that_tells_none(tmp_path):
    options = json.dumps({"week_hint": START_NS // 10**9 // 604_800}).encode()
    path = save(tmp_path / "field", recording_with(("N", options), ("R", msm_stream([0, 1]))))
    assert shape_of(read_observations(path)) == [(0, 6), (1, 6)]


def test_inspect_describes_the_board_and_both_streams(tmp_path):
    found = inspect(save(tmp_path / "field", recording_with(*RECORDS)))
    assert (found.format, found.epochs, found.recording["dropped_epochs"]) == ("Lanefix recording", 3, 1)
    (corrections,) = found.parts
    assert (corrections.format, corrections.epochs, corrections.station.name) == ("RTCM 3", 2, "7")
    assert "Board        board emulator, firmware 0.1.0" in summary_lines(found)


def test_damage_costs_only_the_record_that_it_hits(tmp_path, caplog):
    content = bytearray(recording_with(*RECORDS))
    content[content.index(msm_stream([1])) + 5] ^= 1
    assert shape_of(read_observations(save(tmp_path / "field", bytes(content)))) == [(0, 6), (2, 6)]
    assert inspect(tmp_path / "field").recording["skipped_bytes"] == len(msm_stream([1])) + 7
    assert caplog.text.count("cut or damaged") == 1


@pytest.mark.parametrize(
    "record",
    [
        ("H", b"[1]"),
        ("S", b"{"),
        ("M", b"[" * 8000),
        ("M", b'{"height": NaN}'),
        ("D", b"many"),
        ("P", b"short"),
        ("N", b'{"week_hint": 1e99}'),
        ("N", b'{"systems": 5}'),
        ("N", b'{"__class__": 5}'),
        ("N", b'{"base_ecef_01mm": [0, 0, 0]}'),
        ("B", b"[1, 2]"),
        ("E", b"odd"),
        ("E", b"\x7f" * 8 * 27),
    ],
    ids=lambda record: f"{record[0]} {record[1][:20]}",
)
def test_a_record_with_a_good_checksum_and_impossible_contents_counts_as_damage(tmp_path, record):
    path = save(tmp_path / "field", recording_with(record, *RECORDS))
    found = inspect(path)
    assert (found.epochs, found.recording["skipped_bytes"]) == (3, len(record[1]) + 7)
    assert read_ephemerides(path) == [] and read_recording(path).carried_rtcm() == b""


def test_a_recording_of_a_later_version_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match="field: recording format 9 .* upgrade"):
        read_observations(save(tmp_path / "field", b"LANEFIX\x1a\x09"))


def test_the_station_behind_a_virtual_base_is_carried_into_a_recording_and_out_of_it(tmp_path):
    physical_01mm = (43_412_970_000, 5_675_560_000, 46_231_340_000)
    fields = [5, 43_312_970_000, 5_675_560_000, 46_331_340_000, 0, *physical_01mm]
    (tmp_path / "a.lfx").write_bytes(recording_with(("N", b"{}"), ("B", str(fields).encode())))
    recording = read_recording(tmp_path / "a.lfx")
    assert recording.carried_station().physical_01mm == physical_01mm
    assert Found(recording.carried_rtcm()).stations[0].physical_01mm == physical_01mm

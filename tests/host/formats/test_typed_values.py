"""Positions, dates and small text files as people type and save them."""

import datetime as dt
from argparse import ArgumentTypeError

import pytest
from pyproj import Transformer

from lanefix.cli import arguments
from lanefix.errors import InputError
from lanefix.formats.text import parse_toml, read_text
from lanefix.gnss import times

SOUTH_WEST = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform(-33.5125, -70.75, 520.25)


@pytest.mark.parametrize(
    "text",
    [
        "{:.4f},{:.4f},{:.4f}".format(*SOUTH_WEST),
        "[{:.4f}, {:.4f}, {:.4f}]".format(*SOUTH_WEST),
        "{:.4f}\t{:.4f}\t{:.4f}".format(*SOUTH_WEST),
        "{:.10e} {:.10e} {:.10e}".format(*SOUTH_WEST),
        "-33.5125,-70.75,520.25",
        "-33.5125, 289.25, 520.25 m",
        "−33,5125; −70,75; 520,25",
        "33.5125S 70.75W 520.25",
        "33°30′45″ S, 70°45' W, 520.25",
    ],
)
def test_a_position_may_be_ecef_or_latitude_longitude_and_height(text):
    assert arguments.position(text) == pytest.approx(SOUTH_WEST, abs=3e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("48.1,11.5", "not three numbers"),
        ("139.7,35.6,40", "the order is latitude,longitude,height"),
        ("11.5E,48.1N,500", "not a latitude"),
        ("4177.9,855.1,4727.2", "not near the Earth's surface"),
        ("0,0,0", "placeholder"),
        ("48.1,11.5,nan", "not a height"),
    ],
)
def test_a_position_that_cannot_be_right_is_refused_with_the_cause(text, cause):
    with pytest.raises(ArgumentTypeError, match=cause):
        arguments.position(text)


@pytest.mark.parametrize("text", ["2024-03-05", "2024/3/5", "20240305", "2024/03/05 09:00:00"])
def test_a_date_has_its_year_first(text):
    assert arguments.date(text) == dt.date(2024, 3, 5)


@pytest.mark.parametrize("text", ["05/03/2024", "2024-02-30", "1979-12-31", "today"])
def test_an_ambiguous_or_impossible_date_is_refused(text):
    with pytest.raises(ArgumentTypeError):
        arguments.date(text)


def test_gps_time_counts_from_1980_and_has_no_zone():
    assert times.from_datetime(arguments.gps_time("1980-01-13T00:00:01.5")) == 604_801_500_000_000
    with pytest.raises(ArgumentTypeError, match="time zone"):
        arguments.gps_time("2024-03-05T12:00:00+01:00")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_saved_by_a_windows_editor_reads_the_same(tmp_path, encoding):
    (path := tmp_path / "settings.txt").write_bytes("name = Höhe €\r\nmask = 15\r\n".encode(encoding))
    assert read_text(path) == "name = Höhe €\nmask = 15\n"


@pytest.mark.parametrize(("encoding", "warned"), [("cp1251", True), ("utf-8", False), ("utf-16", False)])
def test_a_code_page_is_not_guessed_in_silence(tmp_path, caplog, encoding, warned):
    (tmp_path / "stations").write_text('name = "Поле"', encoding=encoding)
    read_text(tmp_path / "stations")
    assert ("stations: is read as Windows-1252" in caplog.text) == warned


def test_a_binary_file_is_not_taken_for_text(tmp_path):
    (path := tmp_path / "settings.txt").write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match="not a text file"):
        read_text(path)


def test_toml_from_a_web_page_is_read_and_its_quoted_text_is_kept():
    assert parse_toml('```toml\nname\xa0= "a\xa0b"\n```\n') == {"name": "a\xa0b"}

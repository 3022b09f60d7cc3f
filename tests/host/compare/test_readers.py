import csv
import datetime as dt
import gzip
import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer
from pyubx2 import UBXReader
from tests.host.compare.tracks import drive, hpposllh, nmea, pos, pvt, sentence

from lanefix.compare import compare, summary_json
from lanefix.errors import InputError
from lanefix.formats.solutions import solution_text
from lanefix_rover.solution import Solution

RELEASED_CSV = Path(__file__).parents[2] / "release/releases/0.1.0/outputs/solutions.csv"
TO_ECEF = Transformer.from_crs("EPSG:4979", "EPSG:4978")


def assert_holds(track, epochs, within_m=0.0005):
    assert track.time_ms.tolist() == [604_800_000 * one.week_and_ms[0] + one.week_and_ms[1] for one in epochs]
    assert track.quality.tolist() == [one.quality for one in epochs]
    assert track.ecef_m == pytest.approx(np.array([one.ecef for one in epochs]), abs=within_m)


def ours(epochs, extension):
    solutions = [Solution(*one.week_and_ms) for one in epochs]
    for solution, one in zip(solutions, epochs, strict=True):
        solution.quality, solution.ecef_01mm = one.quality, tuple(round(1e4 * value) for value in one.ecef)
    return "".join(solution_text(solutions, extension))


@pytest.fixture
def read(file):
    """The track in some text or bytes, and the warnings about it."""

    def read(content):
        found = compare(path := file(content), path)
        return found.a, " ".join(found.warnings)

    return read


@pytest.fixture
def rtklib(data, tmp_path):
    if not shutil.which("rnx2rtkp"):
        pytest.skip("RTKLIB is not installed")

    def solve(name, *options, settings=""):
        (tmp_path / "conf").write_text(settings + "\n")
        files = [data / "geonet-static-3km" / one for one in ("rover.obs", "base.obs", "nav.nav")]
        words = [
            "-k",
            tmp_path / "conf",
            "-p",
            "2",
            "-ti",
            "300",
            "-r",
            "-3978242.4348",
            "3382841.1715",
            "3649902.7667",
        ]
        subprocess.run(["rnx2rtkp", *words, *options, "-o", tmp_path / name, *files], check=True, capture_output=True)
        return tmp_path / name

    return solve


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ((), "out-timeform=tow"),
        (("-t", "-g"), ""),
        (("-t", "-u", "-s", ","), ""),
        (("-u", "-e", "-s", ";"), "out-timeform=tow"),
        (("-g", "-s", "|"), "out-timesys=jst"),
        (("-s", "\t"), "out-outvel=on"),
        (("-g",), "out-outhead=off"),
        ((), "out-outhead=off"),
        (("-n",), ""),
    ],
)
def test_every_form_that_rtklib_writes_gives_the_same_track(rtklib, options, settings):
    plain = rtklib("plain", "-e", settings="out-timeform=tow")
    rows = np.loadtxt(plain, comments="%")
    found = compare(plain, rtklib("other", *options, settings=settings))
    assert len(rows) > 5 and found.b.quality.tolist() == rows[:, 5].tolist()
    assert found.b.ecef_m == pytest.approx(rows[:, 2:5], abs=0.002)
    assert found.b.time_ms / 1000 == pytest.approx(604_800 * rows[:, 0] + rows[:, 1], abs=0.006, rel=0)


@pytest.mark.parametrize(
    ("options", "settings", "remedy"),
    [(("-a",), "", "llh"), (("-a",), "out-outhead=off", "llh"), ((), "out-height=geodetic", "ellipsoidal")],
)
def test_baselines_and_heights_above_the_geoid_are_refused_with_a_remedy(rtklib, options, settings, remedy):
    with pytest.raises(InputError, match=f"other: .*={remedy}"):
        compare(rtklib("plain"), rtklib("other", *options, settings=settings))


def test_an_angle_of_minus_zero_degrees_keeps_its_sign(read):
    track, _ = read("2025/06/04 12:00:00.000  51 30 00.00000  -0 07 30.00000  60.0000 1 9\n")
    assert track.ecef_m[0] == pytest.approx(TO_ECEF.transform(51.5, -0.125, 60), abs=1e-4)


@pytest.mark.parametrize("extension", [".pos", ".csv", ".nmea"])
def test_our_own_files_are_read_back_also_when_packed(read, extension):
    epochs = drive(floats=(3, 4))
    track, warnings = read(gzip.compress(ours(epochs, extension).encode()))
    assert_holds(track, epochs)
    assert not warnings


@pytest.mark.parametrize("text", [ours(drive(3), ".pos"), pos(drive(3)), ours(drive(3), ".csv"), nmea(drive(3), None)])
def test_a_last_line_that_is_cut_anywhere_is_right_or_else_counted(file, text):
    truth, start = file(pos(drive(3))), text.rstrip().rindex("\n") + 1
    for end in range(start + 1, len(text)):
        found = compare(file(text[:end]), truth)
        assert_holds(found.a, drive(len(found.a.time_ms)))
        assert len(found.a.time_ms) == 3 - any("left out" in warning for warning in found.warnings)


@pytest.mark.parametrize("extension", [".pos", ".csv"])
def test_lines_that_ran_together_or_hold_no_place_are_counted(read, extension):
    epochs = drive(8)
    epochs[5] = epochs[5]._replace(ecef=(1e6, 2e6, 3e6))
    *head, a, b, c, d, e, f, g, h = ours(epochs, extension).splitlines(keepends=True)
    track, warnings = read("".join([*head, a, b[:45] + c, d, e, f, g, h]))
    assert_holds(track, [epochs[at] for at in (0, 3, 4, 6, 7)])
    assert f"damaged: 1, first at line {len(head) + 2}" in warnings and "surface: 1" in warnings


@pytest.mark.parametrize(
    ("delimiter", "mark", "quoting", "encoding"),
    [
        (",", ".", csv.QUOTE_MINIMAL, "utf-8"),
        (",", ".", csv.QUOTE_ALL, "utf-8-sig"),
        (";", ",", csv.QUOTE_MINIMAL, "cp1252"),
        ("\t", ",", csv.QUOTE_MINIMAL, "utf-16"),
    ],
)
@pytest.mark.parametrize("text", [RELEASED_CSV.read_text(), ours(drive(), ".csv")], ids=["released", "today"])
def test_a_csv_survives_a_spreadsheet(read, text, delimiter, mark, quoting, encoding):
    header, *rows = csv.reader(text.splitlines())
    saved = io.StringIO()
    spoilt = [["04/06/2025 12:10", *(cell.replace(".", mark) for cell in row[1:])] for row in rows]
    csv.writer(saved, delimiter=delimiter, quoting=quoting).writerows([header, *spoilt])
    track, warnings = read(saved.getvalue().encode(encoding))
    assert track.ecef_m.tolist() == [[float(cell) for cell in row[8:11]] for row in rows]
    assert (track.time_ms % 604_800_000 / 1000).tolist() == [float(row[2]) for row in rows]
    assert "left out" not in warnings


def test_commas_both_between_cells_and_in_numbers_are_never_misread(read):
    saved, rows = io.StringIO(), csv.reader(ours(drive(), ".csv").splitlines())
    csv.writer(saved).writerows([cell.replace(".", ",") for cell in row] for row in rows)
    try:
        assert_holds(read(saved.getvalue())[0], drive())
    except InputError as error:
        assert "save it with semicolons" in str(error)


@pytest.mark.parametrize("cell", ["-5,028,022.0083", "-5.028.022,0083", "−5 028 022,0083"])
def test_a_spreadsheets_marks_for_thousands_are_read(read, cell):
    track, _ = read(f"week;tow_s;quality;x_m;y_m;z_m\n2369;302400;fixed;1770646;{cell};-3491410\n")
    assert track.ecef_m.tolist() == [[1770646, -5028022.0083, -3491410]]


def test_a_csv_keeps_the_epochs_that_have_no_position(read):
    epochs = drive(4)
    epochs[1] = epochs[1]._replace(quality=0)
    assert read(ours(epochs, ".csv"))[0].quality.tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize(("date", "talker"), [("RMC", "GP"), ("ZDA", "GB"), (None, "GN")])
@pytest.mark.parametrize("is_first", [True, False])
def test_nmea_is_dated_across_midnight(file, date, talker, is_first):
    epochs = drive(40, start=dt.datetime(2025, 12, 31, 23, 59, 55), floats=(7,))
    paths = file(nmea(epochs, date, talker)), file(pos(epochs[30:]))
    found = compare(*paths) if is_first else compare(*reversed(paths))
    assert_holds(found.a if is_first else found.b, epochs)
    assert bool(found.warnings) == (date is None)


def test_two_logs_with_no_date_are_taken_to_be_of_one_day(file):
    found = compare(file(nmea(drive(), None)), file(nmea(drive(first_s=10), None)))
    assert len(found.time_ms) == 20 and "neither" in found.warnings[0]


def test_nmea_of_several_days_keeps_each_date(read):
    epochs = drive(3) + drive(3, start=dt.datetime(2025, 6, 9, 11, 0))
    assert_holds(read(nmea(epochs))[0], epochs)


def test_a_bad_checksum_is_counted_and_a_loggers_prefix_is_not(read):
    lines = nmea(drive(4)).splitlines()
    lines[2] = lines[2].replace(",S,", ",N,")
    waiting = sentence("GGA", "", "", "", "", "", "0", "00", "99.99", "", "", "", "", "", "")
    track, warnings = read("".join(f"NMEA,{line},1749038400\r" for line in lines) + waiting)
    assert_holds(track, [drive(4)[at] for at in (0, 2, 3)])
    assert "bad checksum: 1, first at line 3" in warnings and "knew the time: 1" in warnings


def test_gga_with_no_separation_is_warned_of(read):
    assert "no geoid separation" in read(nmea(drive(3), separation=None))[1]


def test_high_precision_refines_its_own_epoch_in_either_order_across_the_week(read):
    epochs = drive(30, start=dt.datetime(2025, 6, 7, 23, 59, 55), floats=(2,))
    assert UBXReader.parse(hpposllh(epochs[0])).lat == pytest.approx(epochs[0].geodetic[0], abs=1e-9)
    frames = [(pvt(one), hpposllh(one))[:: 1 if at % 2 else -1] for at, one in enumerate(epochs)]
    track, warnings = read(b"".join(first + second for first, second in frames))
    assert_holds(track, epochs, 0.0002)
    assert "HPPOSLLH" in track.format and not warnings


def test_the_flags_of_ubx_are_minded(read):
    one = drive(8)
    stream = [
        pvt(one[0], validDate=0, year=1980) + hpposllh(one[0]._replace(ecef=one[5].ecef), invalid=True),
        pvt(one[1], carrSoln=0),
        pvt(one[2], carrSoln=0, diffSoln=0),
        pvt(one[3], gnssFixOk=0),
        pvt(one[4], invalidLlh=1),
        pvt(one[5], fixType=1),
        pvt(one[6])[:-1] + b"?" + hpposllh(one[6]),
        pvt(one[7]),
    ]
    track, warnings = read(b"".join(stream))
    assert track.quality.tolist() == [1, 4, 5, 0, 0, 7, 1]
    assert track.time_ms[-1] - track.time_ms[0] == 7000 and "bad checksum: 1" in warnings
    assert track.ecef_m[[0, -1]] == pytest.approx(np.array([one[0].ecef, one[7].ecef]), abs=0.015)


def test_a_real_logs_nav_pvt_is_what_pyubx2_reads_and_agrees_with_its_gga(data, file):
    path = data / "formats/ubx/allband_walk_4hz.ubx"
    frames = [raw for raw, _ in UBXReader(io.BytesIO(path.read_bytes()), parsing=False)]
    judged = [UBXReader.parse(raw) for raw in frames if raw.startswith(b"\xb5\x62\x01\x07")]
    found = compare(path, file(b"".join(raw for raw in frames if raw.startswith(b"$"))))
    expected_m = [TO_ECEF.transform(one.lat, one.lon, one.height / 1000) for one in judged]
    assert found.a.ecef_m == pytest.approx(np.array(expected_m), abs=1e-4)
    assert found.a.is_fixed.tolist() == [one.carrSoln == 2 for one in judged]
    assert len(found.time_ms) == len(judged) and np.abs(found.enu_m).max() < 0.01


def test_the_m8p_walk_has_the_receivers_552_fixes(data):
    found = summary_json(compare(data / "m8p-walk/rover.ubx.gz", data / "m8p-walk/truth.pos"))
    assert (found["a"]["epochs"], found["a"]["fixed"], found["fixed_by"]["both"]) == (1180, 552, 552)
    assert found["differences"]["all"]["distance"]["largest_m"] < 0.001 and not found["warnings"]

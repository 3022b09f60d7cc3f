"""RINEX navigation files, on one made-up ephemeris and on real files."""

import gzip
import math
import re
from collections import Counter

import pytest
from tests.host.formats.samples import labelled, rinex_3, save, text_of

from lanefix.errors import InputError
from lanefix.formats import read_ephemerides
from lanefix.formats.files import content_of
from lanefix.formats.rinex.navigation import read_records
from lanefix_models import ephemeris as eph
from lanefix_models import signals


def kepler(toe_s=172_800, week=2304):
    clock = [1e-4, 2e-12, 0]
    orbit = [42, 12.5, 4e-9, math.pi / 2, 1e-6, 0.01, 2e-6, 5153.5, toe_s, 0, -1, 0, 0.96, 200.25, 1, -8e-9]
    return [*clock, *orbit, 1e-10, 1, week, 0, 2.8, 0, -1e-8, 42, toe_s - 7200, 4]


def record(start, numbers, indent=4):
    texts = [f"{number:19.12E}" for number in numbers]
    return [start + "".join(texts[:3])] + [" " * indent + "".join(texts[at : at + 4]) for at in range(3, len(texts), 4)]


def navigation(version, *lines, kind="N"):
    first = labelled(f"{version:>9}           {kind}: GNSS NAV DATA    M", "RINEX VERSION / TYPE")
    return [first, labelled("", "END OF HEADER"), *lines]


GPS_3 = record("G07 2024 03 05 00 00 00", kepler())
FILES = {
    2: navigation("2.11", *record(" 7 24  3  5  0  0  0.0", kepler(), indent=3)),
    3: navigation("3.04", *GPS_3),
    4: navigation("4.00", "> STO G07 LNAV", "    2024 03 05 00 00 00 GPUT", "> EPH G07 LNAV", *GPS_3),
}
SAVED_AS = {
    "clean": lambda lines: lines,
    "D exponents": lambda lines: [re.sub(r"E(?=[-+]\d)", "D", line) for line in lines],
    "UTF-16 with CRLF": lambda lines: text_of(lines, "\r\n").encode("utf-16"),
    "double spacing": lambda lines: text_of(lines, "\n\n").encode(),
    "no last line": lambda lines: lines[:-1],
    "two files joined": lambda lines: lines * 2,
}


@pytest.fixture
def read(tmp_path):
    return lambda lines: read_ephemerides(save(tmp_path / "brdc", lines))


@pytest.mark.parametrize("version", FILES)
@pytest.mark.parametrize("way", SAVED_AS)
def test_an_ephemeris_is_read_into_broadcast_integers(read, version, way):
    (found,) = read(SAVED_AS[way](FILES[version]))
    assert [found[at] for at in (eph.SATELLITE, eph.ISSUE, eph.WEEK, eph.TOE_S)] == [6, 42, 2304, 172_800]
    assert [found[at] for at in (eph.M0, eph.SQRT_A, eph.CRC)] == [2**30, 5153.5 * 2**19, 200.25 * 64]
    assert (found[eph.GROUP_DELAY_PS], found[eph.ACCURACY]) == (-10_000, 1)


def test_joined_files_are_each_read_by_their_own_header(read, caplog):
    numbers = [1e-5, 0, 0, 12_000.5, 1, 0, 0, -20_000, 2, 0, -4, 10_000, 3, 0, 0]
    glonass = navigation("2.11", *record(" 3 24  3  5  0 15  0.0", numbers, indent=3), kind="G")
    other_model = navigation("4.00", "> EPH G07 CNAV", *GPS_3)
    version_3 = navigation("3.04", *record("G08 2024 03 05 00 00 00", kepler()))
    found = read(glonass + FILES[2] + other_model + version_3)
    assert [signals.satellite_name(each[eph.SATELLITE]) for each in found] == ["G07", "G08", "R03"]
    assert not caplog.records


def test_observations_joined_to_a_navigation_file_are_not_dropped_in_silence(read):
    with pytest.raises(InputError, match="brdc: has a file of another type"):
        read(FILES[3] + rinex_3())


@pytest.mark.parametrize("written_week", [2303, 2304, 2304 % 1024])
def test_the_week_is_that_of_toe_across_saturday_midnight(read, written_week):
    (found,) = read(navigation("3.04", *record("G07 2024 03 02 23 59 44", kepler(0, written_week))))
    assert (found[eph.WEEK], found[eph.TOE_S], found[eph.TOC_S]) == (2304, 0, 604_784)


def test_a_glonass_ephemeris_moves_from_utc_to_gps_time(read):
    numbers = [1e-5, 0, 0, 12_000.5, 1, 0, 0, -20_000, 2, 0, -4, 10_000, 3, 0, 0]
    (found,) = read(navigation("2.11", *record(" 3 24  3  5  0 15  0.0", numbers, indent=3), kind="G"))
    assert [found[at] for at in (eph.SATELLITE, eph.TOE_S, eph.ISSUE, eph.CHANNEL)] == [66, 173_718, 13, -4]
    assert found[eph.POSITION] == 12_000.5 * 2**11


def test_rinex_4_messages_with_another_orbit_model_are_not_taken_for_lnav(read):
    assert read(navigation("4.00", "> EPH G07 CNAV", *GPS_3)) == []


@pytest.mark.parametrize("damaged", [GPS_3[:4], [*GPS_3[:6], GPS_3[6][:30]], [GPS_3[0], *GPS_3[2:]]])
def test_a_cut_or_damaged_ephemeris_is_left_out_with_a_warning(read, caplog, damaged):
    assert len(read(navigation("3.04", *record("G08 2024 03 05 00 00 00", kepler()), *damaged))) == 1
    assert "brdc: damaged or cut ephemerides left out: 1" in caplog.text


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("BRD400DLR_S_20230710000_01D_MN.rnx.gz", r"> EPH ([GRECJ]\d\d) (?:LNAV|FDMA|INAV|FNAV|D1|D2)"),
        ("KMS300DNK_R_20221591000_01H_MN.rnx", r"> EPH ([GRECJ]\d\d) (?:LNAV|FDMA|INAV|FNAV|D1|D2)"),
        ("CORD00ARG_R_20240920000_01D_MN.rnx.gz", r"([GRECJ]\d\d) 2024"),
        ("p1462100.18g", r"([ \d]\d) 18 "),
        ("f9p_SIMULATED_sky.nav", r"([GE]\d\d) 2023"),
    ],
)
def test_every_ephemeris_of_a_real_file_is_read(data, name, start, caplog):
    (path,) = data.glob(f"formats/*/{name}")
    text = (gzip.decompress(path.read_bytes()) if name.endswith(".gz") else path.read_bytes()).decode("latin-1")
    written = Counter(each.replace(" ", "0").rjust(3, "R") for each in re.findall("(?m)^" + start, text))
    assert Counter(signals.satellite_name(each[eph.SATELLITE]) for each in read_records(content_of(path))) == written
    assert written and not caplog.records

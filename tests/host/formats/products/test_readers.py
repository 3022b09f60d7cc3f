import datetime as dt
import gzip
import math
import random

import ncompress
import numpy as np
import pytest
from pytest import approx
from tests.host.formats.products import samples
from tests.host.formats.products.samples import gps_seconds

from lanefix.errors import InputError
from lanefix.formats.products import read_antex, read_biases, read_blq, read_clocks, read_erp, read_sp3

G07, E11 = 6, 138
MIDNIGHT_S = gps_seconds(2020, 6, 25)
NS_M = 0.299792458


def whole_antex(path):
    calibrations = read_antex(path)
    return calibrations.receiver("TEST DISH"), calibrations.satellite(G07, MIDNIGHT_S)


READERS = {
    "sp3": (lambda path: read_sp3([path]), samples.ORBITS),
    "clk": (lambda path: read_clocks([path]), samples.CLOCKS),
    "antex": (whole_antex, samples.ANTEX),
    "dcb": (lambda path: read_biases([path]), samples.DCB),
    "bia": (lambda path: read_biases([path]), samples.BIAS_SINEX),
    "blq": (read_blq, samples.BLQ),
    "erp": (lambda path: read_erp([path]), samples.ERP),
}


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / f"product{len(list(tmp_path.iterdir()))}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


SAVED_AS = [lambda raw, end=end: raw.replace(b"\n", end) for end in (b"\r\n", b"\r")]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, ncompress.compress, *SAVED_AS])
def test_sp3_gives_metres_and_seconds_and_drops_what_is_missing_or_manoeuvring(save, pack):
    orbits = read_sp3([save(pack(samples.ORBITS.encode()))])
    assert (orbits.frame, orbits.antenna_model) == ("IGb14", "IGS14_2108")
    assert {number: one.time_s.tolist() for number, one in orbits.positions_m.items()} == {
        G07: [MIDNIGHT_S],
        E11: [MIDNIGHT_S],
    }
    assert orbits.positions_m[G07].values[0] == approx([15e6, -12e6, 18e6])
    assert list(orbits.clocks_s) == [G07] and orbits.clocks_s[G07].values == approx([1e-4])


def test_predicted_orbits_and_clocks_are_not_used(save):
    flags = {0: "", 15: f"{'P':>16}", 30: f"{'P   P':>20}"}  # columns 76 and 80
    rows = {dt.datetime(2020, 6, 25, 0, minute): [("G07", (2e7, 1e7, 1e7), 1e-4, flags[minute])] for minute in flags}
    orbits = read_sp3([save(samples.sp3(rows))])
    assert (orbits.positions_m[G07].time_s - MIDNIGHT_S).tolist() == [0, 900]
    assert orbits.clocks_s[G07].time_s.tolist() == [MIDNIGHT_S]
    with pytest.raises(InputError, match="only predicted"):
        read_sp3([save(samples.sp3({max(rows): rows[max(rows)]}))])


def test_an_sp3_in_utc_is_moved_to_gps_time(save):
    orbits = read_sp3([save(samples.ORBITS.replace("cc GPS", "cc UTC"))])
    assert orbits.positions_m[G07].time_s[0] == MIDNIGHT_S + 18


def test_days_join_in_any_order_and_the_later_day_has_midnight(save):
    def day(number, x_m):
        times = (dt.datetime(2020, 6, number), dt.datetime(2020, 6, number + 1))
        return save(samples.sp3({when: [("G07", (x_m, 1e7, 1e7), 0.0, "")] for when in times}))

    orbit = read_sp3([day(26, 2e7), day(25, 1e7)]).positions_m[G07]
    assert (orbit.time_s - MIDNIGHT_S).tolist() == [0, 86400, 172800]
    assert orbit.values[:, 0].tolist() == [1e7, 2e7, 2e7]


def test_orbits_in_two_frames_are_refused(save):
    with pytest.raises(InputError, match=r"different frames.*IGb14.*IGS20"):
        read_sp3([save(samples.ORBITS), save(samples.ORBITS.replace("IGb14", "IGS20"))])


def test_clocks_are_the_satellites_only_and_a_cut_record_is_dropped(save):
    clocks = read_clocks([save(samples.CLOCKS + "AS G07  2020 06 25 00 01  0.000000  1   -0.3123")]).clocks_s
    assert list(clocks) == [G07]
    assert clocks[G07].time_s.tolist() == [MIDNIGHT_S, MIDNIGHT_S + 30]
    assert clocks[G07].values.tolist() == [-0.312345678901e-3, -0.312345778901e-3]


def test_a_whole_last_clock_needs_no_line_end(save):
    assert read_clocks([save(samples.CLOCKS.rstrip())]).clocks_s[G07].values[-1] == -0.312345778901e-3


def test_a_satellite_number_finds_the_spacecraft_of_its_day(save):
    calibrations = read_antex(save(samples.ANTEX))
    old, new = (calibrations.satellite(G07, gps_seconds(year, 1, 1)) for year in (2010, 2020))
    assert (old.name, new.name) == ("BLOCK IIA", "BLOCK IIF")
    assert new.pattern(0, 1).offset_m == approx([0.394, 0, 1.5])
    assert calibrations.satellite(E11, MIDNIGHT_S) is None


def test_a_receiver_antenna_is_found_however_it_is_spaced_and_interpolated_both_ways(save):
    calibrations = read_antex(save(samples.ANTEX))
    assert calibrations.receiver("OTHER NONE") is None
    pattern = calibrations.receiver("test dish scis").pattern(2, 5)
    assert pattern.offset_m == approx([0.002, 0.001, 0.060])
    assert pattern.variation_m(math.radians(22.5), math.radians(45)) == approx(-0.0015)
    assert pattern.range_correction_m(math.pi / 2, 0.0) == approx(0.006 - 0.002)


def test_relative_calibrations_are_refused(save):
    with pytest.raises(InputError, match="relative"):
        read_antex(save(samples.ANTEX.replace("\nA  ", "\nR  ")))


def test_a_monthly_dcb_has_its_sign_and_its_month(save):
    biases = read_biases([save(samples.DCB)])
    assert biases.difference_m("G07", "1C", "1W", 0) == approx(-1.5 * NS_M)
    assert biases.difference_m("G07", "1W", "2W", 0) is None
    assert biases.span_s() == (gps_seconds(2011, 12, 1), gps_seconds(2012, 1, 1))


def test_absolute_and_differential_biases_chain(save):
    biases = read_biases([save(samples.BIAS_SINEX)])
    assert biases.difference_m("G07", "1C", "2W", MIDNIGHT_S) == approx((3 - 4 - 2.5) * NS_M)


def test_an_ionex_header_gives_a_stations_bias(data):
    biases = read_biases([data / "ppp-brus-2011" / "igsg2830.11i.gz"])
    assert biases.difference_m("G BRUS", "1W", "2W", 0) == approx(-4.086 * NS_M)


def test_blq_gives_amplitudes_lags_and_the_place(save):
    (site,) = read_blq(save(samples.BLQ))
    assert (site.name, site.longitude_latitude_deg) == ("HOME", (4.36, 50.8))
    assert site.amplitude_m[:, 0] == approx([0.005, 0.002, 0.001])
    assert np.degrees(site.phase_lag_rad[:, 10]) == approx([-90, 45, 180])


def test_erp_gives_radians_and_ut1_against_gps_time(save):
    erp = read_erp([save(samples.ERP)])
    assert erp.time_s.tolist() == [MIDNIGHT_S + 43200]
    assert np.degrees([erp.pole_x_rad[0], erp.pole_y_rad[0]]) * 3600 == approx([0.15, 0.43])
    assert erp.ut1_minus_gps_s[0] == approx(-18.24)


@pytest.mark.parametrize("kind", READERS)
def test_a_file_of_another_kind_is_refused_by_name(save, kind):
    read, _ = READERS[kind]
    others = [text for other, (_, text) in READERS.items() if other != kind and {kind, other} != {"dcb", "bia"}]
    for path in map(save, [*others, b"", bytes(range(256))]):
        with pytest.raises(InputError, match=path.name):
            read(path)


@pytest.mark.parametrize("kind", READERS)
def test_damage_is_read_around_or_refused_and_never_crashes(tmp_path, kind):
    (read, text), generator, refused = READERS[kind], random.Random(1), 0
    for attempt in range(150):
        damaged = bytearray(text.encode())
        for _ in range(4):
            damaged[generator.randrange(len(damaged))] = generator.choice(b" \n-.09eX\xff")
        path = tmp_path / str(attempt)
        path.write_bytes(damaged[: generator.choice([None, generator.randrange(1, len(damaged))])])
        try:
            read(path)
        except InputError as error:
            refused += 1
            assert str(path) in str(error)
    assert 0 < refused < 150

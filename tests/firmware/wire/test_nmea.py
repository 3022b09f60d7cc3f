"""Our sentences as pynmeagps reads them, against positions from PROJ."""

import datetime as dt
import math

import numpy as np
import pytest
from pynmeagps import NMEAReader
from pyproj import Transformer

from lanefix_rover import solution as s
from lanefix_rover.wire import nmea

PLACES = [
    (48.1, 11.5, 520.3),
    (-33.44985, -70.6813, 570.7),
    (-0.00001, 179.9999999999, -30.25),
    (64.99999999999, -0.5, 0.0),
]
TO_ECEF = Transformer.from_crs("EPSG:4979", "EPSG:4978")


def fix(place=PLACES[0], **changes):
    solution = s.Solution(2305, 318_945_200)
    solution.ecef_01mm = tuple(round(1e4 * value) for value in TO_ECEF.transform(*place))
    solution.quality, solution.age_ms, solution.station_id, solution.hdop, solution.vdop = s.FIXED, 1240, 77, 0.6, 0.8
    solution.velocity_enu_mps, solution.satellites = (-3.0, 4.0, 1.0), (6, 64, 130, 200, 257, 31)
    solution.covariance_enu_m2 = (0.04, 0.01, 0.09, -0.015, 0.0, 0.0)
    vars(solution).update(changes)
    return solution


def parsed(text):
    return [NMEAReader.parse(line) for line in text.splitlines(keepends=True)]


def read(solution, name, **options):
    (message,) = parsed(nmea.sentences(solution, 18, (name,), **options))
    return message


def apart_m(message, height_m, solution):
    return math.dist(TO_ECEF.transform(message.lat, message.lon, height_m), np.array(solution.ecef_01mm) / 1e4)


@pytest.mark.parametrize("place", PLACES)
def test_seven_decimals_of_minutes_keep_the_position_to_a_fifth_of_a_millimetre(place):
    gga, rmc = read(fix(place), "GGA"), read(fix(place), "RMC")
    assert apart_m(gga, gga.alt, fix(place)) < 0.0002
    assert (rmc.lat, rmc.lon) == (gga.lat, gga.lon)
    assert all(int(field.split(".")[0][-2:]) < 60 for field in gga.payload[1:4:2])


@pytest.mark.parametrize("separation_01mm", [471_234, -1_054_321, -3000])
def test_altitude_and_separation_add_up_to_the_ellipsoidal_height(separation_01mm):
    gga = read(fix(), "GGA", separation_01mm=separation_01mm)
    assert (gga.alt + gga.sep, gga.sep) == pytest.approx((520.3, separation_01mm / 1e4), abs=1.1e-4)
    assert (gga.diffAge, gga.diffStation, gga.numSV, gga.HDOP) == (1.2, 77, 6, 0.6)


@pytest.mark.parametrize("place", [*PLACES, (-12.3, -123.4, 12_345.6)])
def test_short_sentences_keep_to_82_characters(place):
    solution = fix(place, age_ms=123_400, hdop=12.0, velocity_enu_mps=(-300.0, 4.0, 0.0), satellites=tuple(range(40)))
    text = nmea.sentences(solution, 18, separation_01mm=-1_054_321, short=True)
    assert max(map(len, text.splitlines(keepends=True))) <= 82
    gga = parsed(text)[2]
    assert apart_m(gga, gga.alt + gga.sep, solution) < 0.06


def test_each_quality_has_the_number_that_autopilots_expect():
    qualities = (s.FIXED, s.FLOAT, s.DIFFERENTIAL, s.SINGLE, s.NONE)
    assert [read(fix(quality=quality), "GGA").quality for quality in qualities] == [4, 5, 2, 1, 0]
    assert [read(fix(quality=quality), "RMC").posMode for quality in qualities] == list("RFDAN")


def test_rmc_and_gga_come_together_in_utc():
    rmc, _, gga, *_ = parsed(nmea.sentences(fix(), 18))
    utc = dt.datetime(1980, 1, 6) + dt.timedelta(weeks=2305, seconds=318_945.2 - 18)
    assert (rmc.date, rmc.time, gga.time) == (utc.date(), utc.time(), utc.time())


@pytest.mark.parametrize(("tow_ms", "utc"), [(17_000, "2024-03-09 23:59:59"), (17_998, "2024-03-10 00:00:00")])
def test_the_date_turns_with_utc_and_not_with_the_gps_week(tow_ms, utc):
    rmc = read(fix(tow_ms=tow_ms), "RMC")
    assert f"{rmc.date} {rmc.time}" == utc


def test_vtg_and_rmc_carry_the_velocity():
    vtg, rmc = read(fix(), "VTG"), read(fix(), "RMC")
    assert (vtg.sogk, vtg.sogn, vtg.cogt) == (18.0, 9.719, 323.13)
    assert (rmc.spd, rmc.cog) == (9.719, 323.13)
    standing = read(fix(velocity_enu_mps=(0.003, 0.004, 0.0)), "VTG")
    assert (standing.sogk, standing.cogt) == (0.018, "")


def test_gst_gives_the_error_ellipse_and_each_sigma():
    variances, axes = np.linalg.eigh([[0.04, -0.015], [-0.015, 0.01]])
    gst = read(fix(), "GST")
    assert (gst.stdMinor, gst.stdMajor) == pytest.approx(np.sqrt(variances), abs=5e-4)
    assert gst.orient == pytest.approx(math.degrees(math.atan2(*axes[:, 1])) % 180, abs=0.05)
    assert (gst.stdLat, gst.stdLong, gst.stdAlt) == (0.1, 0.2, 0.3)


def test_gsa_lists_every_satellite_under_its_system():
    messages = parsed(nmea.sentences(fix(satellites=(64, 130, 257, *range(192, 206), 6)), 18, ("GSA",)))
    listed = [(int(each.systemId), [int(field) for field in each.payload[2:14] if field]) for each in messages]
    assert listed == [(1, [7]), (2, [65]), (3, [3]), (4, list(range(1, 13))), (4, [13, 14]), (5, [2])]
    assert {(each.PDOP, each.HDOP, each.VDOP) for each in messages} == {(1.0, 0.6, 0.8)}


def test_what_is_not_known_is_empty_and_every_sentence_keeps_its_fields():
    nan = math.nan
    broken = fix(velocity_enu_mps=(nan, 0.0, 0.0), covariance_enu_m2=(math.inf, nan, 0, 0, 0, 0), hdop=nan, age_ms=None)
    counts = {each.msgID: len(each.payload) for each in parsed(nmea.sentences(fix(), 18))}
    for solution in (s.Solution(-1, 0), broken):
        messages = {each.msgID: each for each in parsed(nmea.sentences(solution, 18))}
        assert {name: len(each.payload) for name, each in messages.items()} == counts
        assert (messages["RMC"].spd, messages["GST"].stdLat, messages["GGA"].HDOP, messages["GGA"].diffAge) == ("",) * 4
        assert (messages["VTG"].sogk, messages["VTG"].sogn, messages["VTG"].posMode) == (0, 0, "N")
    nothing = read(s.Solution(-1, 0), "RMC")
    assert (nothing.status, nothing.lat, nothing.date) == ("V", "", "")


def test_micropython_writes_the_same_sentences(micropython):
    micropython.run("from lanefix_rover.wire.nmea import sentences\nfrom lanefix_rover.solution import Solution")
    for solution in (*map(fix, PLACES), s.Solution(-1, 5)):
        micropython.run(f"fix = Solution(0, 0)\nfor pair in {list(vars(solution).items())}: setattr(fix, *pair)")
        for short in (False, True):
            there = micropython.evaluate(f"sentences(fix, 18, separation_01mm=-3000, short={short})")
            assert there == nmea.sentences(solution, 18, separation_01mm=-3000, short=short)

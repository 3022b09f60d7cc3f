"""Ephemerides against pyrtcm, a publisher's RINEX file, and RTKLIB's convbin."""

import shutil
import subprocess

import pytest
from pyrtcm import RTCMReader
from tests.firmware.wire.samples import Found, msm4, patched, rawx, ubx_frame

from lanefix.formats.reading import read_ephemerides
from lanefix_models import ephemeris as e
from lanefix_models.signals import satellite_name

# The record's fields with their units, and below, the data field that holds each in each message.
UNITS = {
    **{e.ISSUE: 1, e.TOE_S: 1, e.TOC_S: 1, e.AF0: 2**-34, e.AF1: 2**-50, e.AF2: 2**-66, e.SQRT_A: 2**-19},
    **{e.ECCENTRICITY: 2**-33, e.M0: 2**-31, e.DELTA_N: 2**-43, e.OMEGA0: 2**-31, e.OMEGA_DOT: 2**-43, e.I0: 2**-31},
    **{e.I_DOT: 2**-43, e.PERIGEE: 2**-31, e.CUC: 2**-31, e.CUS: 2**-31, e.CIC: 2**-31, e.CIS: 2**-31},
    **{e.CRC: 2**-6, e.CRS: 2**-6, e.ACCURACY: 1},
}
GALILEO = "290 304 293 296 295 294 303 301 299 298 306 311 308 292 310 300 302 305 307 309 297"
DATA_FIELDS = {
    1019: "71 93 81 84 83 82 92 90 88 87 95 100 97 79 99 89 91 94 96 98 86 77",
    1042: "492 505 493 496 495 494 504 502 500 499 507 512 509 491 511 501 503 506 508 510 498 490",
    1044: "434 442 430 433 432 431 441 439 437 436 444 449 446 450 448 438 440 443 445 447 435 453",
    1045: GALILEO + " 291",
    1046: GALILEO + " 286",
}
# The system's letter; the fields of the number, the week and the group delay; week 0 in GPS weeks; the delay in ps.
OTHERS = {
    1019: ("G", 9, 76, 101, 0, 1e12),
    1042: ("C", 488, 489, 513, 1356, 1e3),
    1044: ("J", 429, 452, 455, 0, 1e12),
    1045: ("E", 252, 289, 312, 1024, 1e12),
    1046: ("E", 252, 289, 313, 1024, 1e12),
}
HEALTH_BITS = {
    1019: {102: 0},
    1042: {515: 0},
    1044: {454: 0},
    1045: {315: 3, 314: 4},
    1046: {288: 0, 287: 1, 317: 6, 316: 7},
}


@pytest.fixture(scope="module")
def messages(data):
    """Each different ephemeris frame, as (number, frame, pyrtcm's fields by their numbers)."""
    names = ("ephemerides_all", "ephemerides_week_rollover_2019", "trimble_alloy_msm7_eph", "leica_msm5_eph_mixed_ubx")
    frames = {pair for name in names for pair in Found((data / f"formats/rtcm3/{name}.rtcm3").read_bytes()).frames}
    parsed = [(*pair, vars(RTCMReader.parse(pair[1]))) for pair in sorted(frames) if pair[0] in (1020, *OTHERS)]
    return [
        (*pair, {int(key[2:5]): value for key, value in fields.items() if key[:2] == "DF"}) for *pair, fields in parsed
    ]


@pytest.mark.parametrize("message", OTHERS)
def test_keplerian_messages_agree_with_pyrtcm(messages, message):
    letter, number, week, delay, first_week, to_ps = OTHERS[message]
    chosen = [(frame, fields) for other, frame, fields in messages if other == message]
    assert len(chosen) > 5
    for frame, fields in chosen:
        (record,) = Found(frame).ephemerides
        for (place, unit), field in zip(UNITS.items(), DATA_FIELDS[message].split(), strict=True):
            assert record[place] * unit == fields[int(field)], field
        assert satellite_name(record[e.SATELLITE]) == f"{letter}{fields[number]:02}"
        assert (record[e.WEEK], record[e.FNAV]) == (fields[week] + first_week, message == 1045)
        assert record[e.GROUP_DELAY_PS] == pytest.approx(fields[delay] * to_ps, abs=0.6)
        assert record[e.HEALTH] == sum(fields[field] << bit for field, bit in HEALTH_BITS[message].items())


def test_glonass_messages_agree_with_pyrtcm(messages):
    chosen = [(frame, fields) for number, frame, fields in messages if number == 1020 and fields[38]]
    assert len(chosen) > 30
    for frame, fields in chosen:
        (record,) = Found(rawx(2.5 * 86_400 - 10_800), frame).ephemerides  # Tuesday noon in Moscow
        assert satellite_name(record[e.SATELLITE]) == f"R{fields[38]:02}"
        assert (record[e.WEEK], record[e.TOE_S]) == (2300, 2 * 86_400 + 900 * fields[110] - 10_800 + 18)
        assert (record[e.CHANNEL], record[e.HEALTH], record[e.ACCURACY]) == (fields[40] - 7, fields[108], fields[128])
        assert (record[e.AF0], record[e.AF1]) == (-fields[124] * 2**4, fields[121] * 2**10)
        for axis in range(3):
            ours = (
                record[e.VELOCITY + axis] / 2**20,
                record[e.POSITION + axis] / 2**11,
                record[e.ACCELERATION + axis] / 2**30,
            )
            assert ours == tuple(fields[111 + 3 * axis + at] for at in range(3))


def by_set(records):
    return {(record[e.SATELLITE], record[e.TOE_S], record[e.ISSUE], record[e.FNAV]): record for record in records}


def assert_same_sets(ours, path):
    theirs = by_set(read_ephemerides([path]))
    ours = by_set(ours)
    shared = ours.keys() & theirs.keys()
    for key in shared:
        places = set(range(len(theirs[key]))) - ({e.ACCURACY} if key[0] >> 6 == 1 else set())
        for place in places:
            assert abs(ours[key][place] - theirs[key][place]) <= (place == e.GROUP_DELAY_PS), (key, place)
    return shared, ours.keys() - shared, theirs.keys() - shared


def test_navigation_frames_give_the_publishers_rinex_file(data):
    found = Found((data / "formats/ubx/f9p_SIMULATED_sky.ubx").read_bytes())
    shared, _, missed = assert_same_sets(found.ephemerides, data / "formats/ubx/f9p_SIMULATED_sky.nav")
    assert len(shared) > 30 and not missed


@pytest.mark.skipif(not shutil.which("convbin"), reason="RTKLIB's convbin is not installed")
@pytest.mark.parametrize(
    ("name", "letters"),
    [("l1l2_rawx_sfrbx_75s", "CGR"), ("f9p_rawx_2hz_rtkfixed_a", "CEGR"), ("allband_walk_4hz", "CG")],
)
def test_navigation_frames_of_a_real_sky_agree_with_convbin(data, tmp_path, name, letters):
    log, output = data / f"formats/ubx/{name}.ubx", tmp_path / "sky.nav"
    subprocess.run(["convbin", "-r", "ubx", "-v", "3.04", "-n", output, log], check=True, capture_output=True)
    shared, _, missed = assert_same_sets(Found(log.read_bytes()).ephemerides, output)
    assert {satellite_name(key[0])[0] for key in shared} >= set(letters)  # RTKLIB 2.4.3 finds no Galileo set in two
    assert not missed


@pytest.fixture(scope="module")
def subframes(data):
    """One GPS satellite's subframes 1, 2 and 3."""
    frames = [
        frame
        for number, frame in Found((data / "formats/ubx/l1l2_rawx_sfrbx_75s.ubx").read_bytes()).frames
        if number == 0x0213
    ]
    lnav = [frame for frame in frames if frame[6] == frame[8] == 0]
    return [next(frame for frame in lnav if frame[7] == lnav[0][7] and frame[19] & 7 == part) for part in (1, 2, 3)]


def with_bits_flipped(frame, word, mask):
    payload = bytearray(frame[6:-2])
    at = 8 + 4 * word
    payload[at : at + 4] = (int.from_bytes(payload[at : at + 4], "little") ^ mask).to_bytes(4, "little")
    return ubx_frame(0x0213, bytes(payload))


def test_parts_with_different_issue_numbers_never_make_a_set(subframes):
    first, second, third = subframes
    (old,) = Found(third, first, second).ephemerides
    new_first, new_second, new_third = (
        with_bits_flipped(*each, 1 << 22) for each in ((first, 7), (second, 2), (third, 9))
    )
    assert Found(first, second, new_third).ephemerides == Found(first, new_second, third).ephemerides == []
    (new,) = Found(first, second, new_third, new_first, new_second).ephemerides
    assert new[e.ISSUE] == old[e.ISSUE] ^ 1


def test_parts_from_hours_apart_never_make_a_set(subframes):
    first, second, third = subframes
    assert len(Found(rawx(1000.0), first, second, rawx(1100.0), third).ephemerides) == 1
    assert Found(rawx(1000.0), first, second, rawx(44_000.0), third).ephemerides == []


@pytest.mark.parametrize("signal", [1, 3], ids=["I/NAV", "F/NAV"])
def test_a_galileo_page_that_fails_its_own_checksum_is_rejected(data, signal):
    frames = Found((data / "formats/ubx/allband_walk_4hz.ubx").read_bytes()[:200_000]).frames
    page = next(frame for number, frame in frames if number == 0x0213 and (frame[6], frame[8]) == (2, signal))
    assert [Found(each).decoder.rejected for each in (page, with_bits_flipped(page, 2, 1))] == [0, 1]


def gps_message(messages, week, toe_s):
    frame = next(frame for number, frame, _ in messages if number == 1019)
    return patched(patched(frame, 18, 10, week % 1024), 288, 16, toe_s // 16)


@pytest.mark.parametrize("week_sent", [2047, 2048])
def test_a_toe_just_after_saturday_midnight_is_in_the_new_week(messages, week_sent):
    (record,) = Found(rawx(604_000.0, week=2047), gps_message(messages, week_sent, 0)).ephemerides
    assert (record[e.WEEK], record[e.TOE_S]) == (2048, 0)


def test_a_subframe_sent_in_the_week_before_its_toe_gets_the_toes_week(subframes):
    first, second, third = subframes
    (usual,) = Found(*subframes).ephemerides
    count = int.from_bytes(first[18:22], "little") >> 13 & 0x1FFFF
    late = with_bits_flipped(first, 1, (count ^ 604_000 // 6) << 13)
    (record,) = Found(late, with_bits_flipped(second, 9, usual[e.TOE_S] // 16 << 14), third).ephemerides
    assert (record[e.WEEK], record[e.TOE_S]) == (usual[e.WEEK] + 1, 0)


def test_the_era_comes_from_the_data_or_the_hint_and_never_from_the_clock(messages):
    frames = msm4(1074, 300_000_000), gps_message(messages, 1316, 302_400), msm4(1074, 300_001_000)
    assert [Found(*frames, week_hint=hint).epochs[1].week for hint in (-1, 1300, 2400)] == [-1, 1316, 2340]


def test_an_orbit_that_cannot_be_is_rejected(messages):
    found = Found(patched(gps_message(messages, 2300, 0), 256, 32, 0), gps_message(messages, 2300, 604_800))
    assert (found.ephemerides, found.decoder.rejected) == ([], 2)

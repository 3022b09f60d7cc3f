"""How messages become epochs, and where the date comes from."""

import random

import pytest
from tests.firmware.wire.samples import Found, glonass_time, measurement, msm4, rawx, rtcm

from lanefix_rover.records import FROM_LEGACY, FROM_MSM, FROM_UBX
from lanefix_rover.wire.calendar import UNKNOWN_CHANNEL

START_MS = 300_000_000
TIMES_MS = range(START_MS, START_MS + 10_000, 1000)


def epoch(tow_ms, leap_s=18, beidou_lag_ms=14_000, order="GREC"):
    times = {"G": tow_ms, "R": glonass_time(tow_ms, leap_s), "E": tow_ms, "C": (tow_ms - beidou_lag_ms) % 604_800_000}
    numbers = {"G": 1074, "R": 1084, "E": 1094, "C": 1124}
    return [msm4(numbers[letter], times[letter], more=letter != order[-1]) for letter in order]


def stream(**options):
    return [frame for tow_ms in TIMES_MS for frame in epoch(tow_ms, **options)]


def date(modified_julian_day, second, leap_s):
    return rtcm((1013, 12), (0, 12), (modified_julian_day, 16), (second, 17), (0, 5), (leap_s, 8))


def test_an_epoch_is_delivered_with_its_last_message_and_not_before():
    frames = epoch(START_MS)
    assert Found(*frames[:-1]).epochs == []
    assert Found(*frames).systems() == [(START_MS, "CEGR")]


def test_an_epoch_without_its_last_message_closes_on_a_newer_time_or_a_pause():
    found = Found(*epoch(START_MS)[:-1], epoch(START_MS + 1000)[0])
    assert found.systems() == [(START_MS, "EGR")]
    found.decoder.wait(5000)
    found.decoder.wait(5800)
    found.decoder.feed(epoch(START_MS + 1000)[1])
    found.decoder.wait(6000)
    found.decoder.wait(6800)
    assert len(found.epochs) == 1
    found.decoder.wait(6999)
    assert found.systems()[1:] == [(START_MS + 1000, "GR")]


@pytest.mark.parametrize("order", ["GREC", "RGEC", "GECR", "CRGE"])
@pytest.mark.parametrize("fault", [{"leap_s": 17}, {"leap_s": 19}, {"beidou_lag_ms": 0}], ids=str)
def test_a_stale_leap_second_or_wrong_time_scale_at_the_base_loses_no_system(fault, order):
    systems = Found(*stream(order=order, **fault)).systems()
    assert [tow_ms for tow_ms, letters in systems if "G" in letters] == list(TIMES_MS)
    assert systems[-8:] == [(tow_ms, "CEGR") for tow_ms in TIMES_MS[-8:]]


def numbered_frames(epochs):
    """A message's satellite number says which epoch it was sent for, modulo 50."""
    frames = []
    for count in range(epochs):
        tow_ms = START_MS + 1000 * count
        tags = ((1074, tow_ms), (1084, glonass_time(tow_ms)), (1124, tow_ms - 14_000))
        frames += [msm4(number, tag, more=number != 1124, cells=((count % 50 + 1, 2),)) for number, tag in tags]
    return frames


def misplaced(frames):
    epochs = Found(*frames).epochs
    return [name for seen in epochs for name in seen.rows if int(name[1:3]) - 1 != seen.tow_ms // 1000 % 50]


def test_a_run_of_lost_frames_never_puts_a_message_into_another_epoch():
    frames = numbered_frames(39)
    for first in range(9):
        for lost in range(1, 48):
            assert not misplaced(frames[:first] + frames[first + lost : first + lost + 15]), (first, lost)


@pytest.mark.parametrize("share", [0.5, 0.7, 0.85])
def test_heavy_loss_is_not_taken_for_a_stale_leap_second(share):
    frames, chance = numbered_frames(2000), random.Random(1)
    assert not misplaced(frames[:15] + [frame for frame in frames[15:] if chance.random() > share])


def test_a_leap_second_that_the_base_misses_costs_glonass_only_a_few_epochs():
    frames = [frame for at in range(40) for frame in epoch(START_MS + 1000 * at, leap_s=18 if at < 20 else 19)]
    letters = [letters for _, letters in Found(*frames).systems()]
    assert letters[:20] == ["CEGR"] * 20 and set(letters[20:30]) == {"CEG"} and letters[30:] == ["CEGR"] * 10


def test_repeated_frames_and_epochs_count_once():
    frames = stream()
    repeated = [frame for frame in frames[:20] for _ in range(2)] + frames[8:]
    assert Found(*repeated).epochs == Found(*frames).epochs


def test_a_base_that_marks_every_message_as_the_last_is_soon_read_whole():
    frames = [msm4(number, tow_ms) for tow_ms in TIMES_MS for number in (1074, 1094, 1114)]
    assert Found(*frames).systems()[1:] == [(tow_ms, "EGJ") for tow_ms in TIMES_MS[1:]]


def test_an_msm_with_no_satellites_leaves_nothing_of_the_one_before():
    frames = [msm4(1074, 1000, 1), msm4(1094, 1000), msm4(1074, 2000, 1, cells=()), msm4(1094, 2000)]
    assert Found(*frames, msm4(1074, 3000, cells=())).systems() == [(1000, "EG"), (2000, "E")]


def test_two_stations_never_share_an_epoch():
    found = Found(msm4(1074, 1000, 1, station=1), msm4(1094, 1000, station=2), msm4(1094, 2000, station=2))
    assert [(seen.station_id, list(seen.rows)) for seen in found.epochs] == [(1, ["G07 1C"]), (2, ["E07 1C"])]


def test_a_receiver_that_sends_both_rawx_and_msm_gives_each_epoch_once():
    both = [frame for second in range(1, 5) for frame in (rawx(second - 0.002), msm4(1074, 1000 * second))]
    found = Found(*both, *(msm4(1074, 1000 * second) for second in range(5, 12)))
    assert [seen.source for seen in found.epochs] == [FROM_UBX] * 4 + [FROM_MSM] * 3


def test_msm_is_preferred_to_legacy_messages_of_the_same_epoch(data):
    stream = (data / "formats/rtcm3/legacy_and_msm_together.rtcm3").read_bytes()
    found = Found(stream).flushed()
    only_msm = Found(*(frame for number, frame in found.frames if number in (1077, 1087))).flushed()
    assert len(found.epochs) == 34
    assert found.epochs[1:] == only_msm.epochs[1:]
    assert Found(*(frame for number, frame in found.frames if number == 1004)).flushed().epochs[0].source == FROM_LEGACY


def test_beidou_tagged_in_gps_time_does_not_hide_the_other_systems(data):
    systems = Found((data / "formats/rtcm3/rtklib_gmsd7.rtcm3").read_bytes()).flushed().systems()
    assert len(systems) == 257
    assert {letters for _, letters in systems[1:-1]} == {"CGJR"}


def test_every_system_crosses_saturday_midnight(data):
    found = Found((data / "stromlo-weekroll-70m/rover.rtcm3").read_bytes()).flushed()
    seconds = [604_800 * seen.week + seen.tow_ms // 1000 for seen in found.epochs[1:]]
    assert seconds == list(range(604_800 * 2009 + 604_219, 604_800 * 2010 + 544))
    assert {letters for _, letters in found.systems()} == {"CEGJR"}


def test_the_week_is_unknown_until_the_data_give_it():
    found = Found(msm4(1074, 318_944_000), date(60_382, 59_727, 18), msm4(1074, 318_945_000))
    assert [seen.week for seen in found.epochs] == [-1, 2305]  # 13 March 2024


def test_the_date_passes_2038_when_its_day_number_wraps():
    assert Found(date(65_540 - 65_536, 0, 18)).calendar.week == (65_540 - 44_244) // 7


def test_leap_seconds_from_the_data_outrank_the_table():
    assert Found(date(60_382, 0, 19)).calendar.leap_seconds == 19
    assert Found(rawx(1.0, leap_s=20)).calendar.leap_seconds == 20
    assert Found(date(56_000, 0, 255)).calendar.leap_seconds == 15  # March 2012, and the message does not know


def test_glonass_msm4_keeps_its_phase_and_takes_its_channels_from_ephemerides(data):
    frames = Found((data / "formats/rtcm3/msm4_dropped_packets.rtcm3").read_bytes()[:150_000]).frames
    without = Found(*(frame for number, frame in frames if number != 1020))
    assert set(without.calendar.glonass_channels) == {UNKNOWN_CHANNEL}
    found = Found(*(frame for _, frame in frames))
    slots = {int(name[1:3]) for name, row in found.epochs[-1].rows.items() if name[0] == "R" and row.flags & 1}
    published = (1, -4, 5, 6, 1, -4, 5, 6, -2, -7, 0, -1, -2, -7, 0, -1, 4, -3, 3, 2, 4, -3, 3, 2)
    assert len(slots) > 4
    assert all(found.calendar.glonass_channels[slot - 1] == published[slot - 1] for slot in slots if slot < 25)


def legacy(tow_ms, more=0):
    """Message 1004 with one satellite."""
    satellite = ((7, 6), (0, 1), (1000, 24), (0, 20), (100, 7), (70, 8), (160, 8), (2, 2), (0, 14), (0, 20), (100, 15))
    return rtcm((1004, 12), (0, 12), (tow_ms, 30), (more, 1), (1, 5), (0, 4), *satellite)


@pytest.mark.parametrize("forms", ["LLLMMMLLLMMM", "MLMLMLMLML", "MMMMMMMLLLLLLL"])
def test_no_epoch_is_lost_at_a_switch_between_legacy_messages_and_msm(forms):
    frames = [legacy(1000 * at) if form == "L" else msm4(1074, 1000 * at) for at, form in enumerate(forms, 1)]
    assert "".join(" ML"[seen.source] for seen in Found(*frames).epochs) == forms


def test_a_lost_msm_does_not_make_a_stream_with_both_forms_change_its_source():
    frames = [frame for at in range(1, 9) for frame in (legacy(1000 * at, 1), msm4(1074, 1000 * at) * (at != 5))]
    assert [seen.source for seen in Found(*frames).epochs] == [FROM_MSM] * 7


def test_glonass_channel_7_is_kept():
    found = Found(rawx(1.0, measurement(gnss=6, number=28, slot=14)))
    assert (list(found.epochs[0].rows), found.calendar.glonass_channels[27]) == (["R28 1C"], 7)

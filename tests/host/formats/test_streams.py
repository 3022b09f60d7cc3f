"""UBX and RTCM 3 as observations: dates, slips, joined and damaged logs, and the causes of a refusal."""

import datetime as dt
import gzip
import struct

import numpy as np
import pytest
from pyubx2 import calc_checksum
from tests.host.formats.samples import START_NS, everything_in, made_epoch, msm_stream, rinex_3, save

from lanefix.errors import InputError
from lanefix.formats import limits, read_observations
from lanefix.formats.rtcm_encoder import Encoder, frame

DAY = dt.date(2024, 3, 5)
WEEK, START_S = divmod(START_NS // 10**9, 604_800)
VALID, HALF_CYCLE_OPEN, SUBTRACTED = 0b0111, 0b0011, 0b1111  # values of trkStat


def ubx(message, payload):
    body = struct.pack(">H", message) + struct.pack("<H", len(payload)) + payload
    return b"\xb5\x62" + body + calc_checksum(body)


def rawx(second, lock_ms=30_000, status=VALID, sigma=1, week=WEEK):
    """One measurement of G07 on L1, laid out as in the u-blox F9 interface description."""
    signal = struct.pack("<ddf4BH6B", 21e6 + second, 110e6, -1234.5, 0, 7, 0, 0, lock_ms, 45, 0, sigma, 0, status, 0)
    return ubx(0x0215, struct.pack("<dHbBBB2x", START_S + second, week, 18, 1, 1, 1) + signal)


@pytest.fixture
def read(tmp_path):
    return lambda *pieces, date=None: list(read_observations(save(tmp_path / "log", b"".join(pieces)), date))


def seconds_of(epochs):
    return [(epoch.time_ns - START_NS) / 1e9 for epoch in epochs]


def slips_of(epochs):
    return [bool(epoch.slip[0]) for epoch in epochs]


def test_a_ubx_measurement_keeps_its_value_and_its_sign(read):
    (epoch,) = read(rawx(0.9996))
    assert epoch.time_ns - START_NS == pytest.approx(999_600_000, abs=1)
    values = [column[0] for column in epoch.columns()]
    assert values == pytest.approx([6, 2, 21_000_000.9996, 110e6, -1234.5, 45, False, False], abs=2e-3)


def test_a_lock_time_that_falls_is_a_slip(read):
    assert slips_of(read(rawx(0, 9000), rawx(1, 10_000), rawx(2, 1500), rawx(3, 2500))) == [False, False, True, False]


@pytest.mark.parametrize(("lock_ms", "slip"), [(8000, True), (22_000, False)])
def test_lock_time_is_held_against_the_time_since_the_signal_was_last_seen(read, lock_ms, slip):
    assert slips_of(read(rawx(0, 2000), rawx(20, lock_ms))) == [False, slip]


def test_a_full_lock_counter_vouches_for_no_longer_than_it_can_count(read):
    assert slips_of(read(rawx(0, 64_500), rawx(60, 64_500), rawx(160, 64_500))) == [False, False, True]


def test_a_toggle_of_the_half_cycle_subtracted_bit_is_a_slip(read):
    states = [VALID, SUBTRACTED, SUBTRACTED, VALID]
    assert slips_of(read(*[rawx(at, status=state) for at, state in enumerate(states)])) == [False, True, False, True]


def test_an_open_half_cycle_is_flagged_and_is_no_slip(read):
    epochs = read(rawx(0), rawx(1, status=HALF_CYCLE_OPEN))
    assert [bool(epoch.half_cycle[0]) for epoch in epochs] == [False, True] and not any(slips_of(epochs))


def test_a_slip_under_a_poor_phase_is_carried_to_the_first_good_phase(read):
    epochs = read(rawx(0), rawx(1, 0, sigma=15), rawx(2, 1000, sigma=15), rawx(3, 2000), rawx(4, 3000))
    assert [bool(np.isfinite(epoch.phase_cycles[0])) for epoch in epochs] == [True, False, False, True, True]
    assert slips_of(epochs) == [False, False, False, True, False]


def test_a_change_of_station_is_a_slip(read):
    long_locked = msm_stream(range(-200, 5), station_id=2)[-2 * len(msm_stream([0])) :]
    assert slips_of(read(msm_stream(range(3)), long_locked, date=DAY))[1:] == [False, False, True, False]


def test_a_stream_that_tells_no_date_asks_for_one(read):
    with pytest.raises(InputError, match="log: does not tell its date; give it with --date"):
        read(msm_stream(range(3)))


@pytest.mark.parametrize("days_off", [-3, 0, 2])
def test_the_date_given_picks_the_nearest_week(read, days_off):
    assert seconds_of(read(msm_stream(range(3)), date=DAY + dt.timedelta(days_off))) == [0, 1, 2]


def test_a_date_told_late_dates_the_epochs_before_it_and_overrules_the_user(read):
    told = Encoder().time(START_NS // 10**6 + 2000)
    assert seconds_of(read(msm_stream([0, 1]), told, msm_stream([2]), date=dt.date(2020, 1, 1))) == [0, 1, 2]


def test_a_stream_runs_on_across_saturday_midnight(read):
    seconds = [5 * 86_400 + at for at in range(-2, 2)]
    assert seconds_of(read(msm_stream(seconds), date=dt.date(2024, 3, 9))) == seconds


def test_logs_of_different_weeks_joined_into_one_keep_their_own_dates(read):
    assert seconds_of(read(rawx(0), rawx(1), rawx(100, week=WEEK + 2))) == [0, 1, 100 + 2 * 604_800]


def test_a_glonass_phase_with_no_channel_is_left_out_with_the_reason(read, caplog):
    epoch = made_epoch(0, {"R01 1C": {"code_m": 2e7, "phase_cycles": 1.069e8}})
    message = bytearray(Encoder(glonass_channels={64: 1}).epoch(epoch)[3:-3])
    bits = int.from_bytes(message) | 15 << 8 * len(message) - (169 + 1 + 8 + 4)  # the channel field: 15 is unknown
    (got,) = read(frame(bits.to_bytes(len(message))), date=DAY)
    assert got.code_m[0] == pytest.approx(2e7, abs=1e-3) and np.isnan(got.phase_cycles[0])
    assert "GLONASS phases are left out" in caplog.text


LOGGED_AS = {
    "text before the first frame": lambda frames: b"# Submitter: someone\r\nICY 200 OK\r\n\r\n" + b"".join(frames),
    "begun and ended inside a frame": lambda frames: frames[0][9:] + b"".join(frames) + frames[0][:20],
    "begun like a byte-order mark": lambda frames: b"\xff\xfe" + b"".join(frames),
    "with sentences between": lambda frames: b"$GNTXT,01,01,00,txbuf alloc*61\r\n".join(frames),
    "each frame twice": lambda frames: b"".join(frame + frame for frame in frames),
    "gzip": lambda frames: gzip.compress(b"".join(frames)),
}


@pytest.mark.parametrize("way", LOGGED_AS)
def test_a_log_as_it_is_really_saved_reads_like_the_clean_one(tmp_path, way):
    frames = [rawx(at) for at in range(5)]
    saved, clean = save(tmp_path / "log.txt", LOGGED_AS[way](frames)), save(tmp_path / "clean", b"".join(frames))
    assert everything_in(saved) == everything_in(clean)


def test_a_log_and_a_rinex_file_make_one_run(tmp_path):
    paths = [save(tmp_path / "late.obs", rinex_3([1, 2, 3])), save(tmp_path / "early.ubx", rawx(0) + rawx(1.002))]
    assert seconds_of(read_observations(paths)) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ubx(0x0107, bytes(92)), "no raw measurements; turn on UBX-RXM-RAWX"),
        (ubx(0x0215, bytes(16)), "its messages list no satellite"),
        (ubx(0x0210, bytes(8)), "only RXM-RAW"),
        (b"$GNTXT,01,01,00,txbuf alloc*61\r\n", "only NMEA"),
        (Encoder().station((6378137, 0, 0)), "RTCM 3 with no raw measurements"),
        (rawx(0).hex(" ").encode(), "hexadecimal dump"),
        (rawx(0).decode(errors="replace").encode(), "saved as text"),
        (rawx(0).decode("latin-1").encode(), "saved as text"),
        (rawx(0).decode("cp437").encode("utf-16"), "saved as text"),
        (msm_stream([0]).decode(errors="replace").encode(), "saved as text"),
        (b"% GPS week, seconds, x y z\n2176 282600.000 -3961953.0223 3381199.0511 3668915.4182 1\n", "solution file"),
        (b"SOURCETABLE 200 OK\r\n", "source table"),
        (b"$@\x01\x02\xbb\x0f\x10\x00" * 9, "Septentrio SBF"),
        (b"#dP2024  3  5  0  0  0.00000000\n", "SP3 orbit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_log_with_no_observations_says_what_it_is(read, content, cause):
    with pytest.raises(InputError, match=f"log: .*{cause}"):
        read(content)


def test_a_log_whose_measurements_are_all_damaged_is_not_said_to_lack_them(read):
    damaged = [rawx(at)[:30] + b"\r" + rawx(at)[30:] + ubx(0x0107, bytes(92)) for at in range(12)]
    with pytest.raises(InputError, match="log: .* 12 of its 24 frames are damaged"):
        read(*damaged)


def test_a_long_file_with_no_frame_is_refused_without_reading_it_all(read):
    with pytest.raises(InputError, match="first 1 MB hold no frame"):
        read(bytes(2 * limits.MAX_LEADING_BYTES), rawx(0))

"""Every field of every observation, against pyrtcm and pyubx2."""

import math

import pytest
from pyrtcm import RTCMReader
from pyubx2 import UBXReader
from tests.firmware.wire.samples import Found, measurement, msm4, patched, rawx, rtcm

from lanefix_rover import records as r

MS_M = 299_792.458
TICKS = 1 << 30
LETTERS = {107: "G", 108: "R", 109: "E", 111: "J", 112: "C"}
FRAMES_A_FILE = 20  # of each message number

# From u-blox's interface description: by (gnssId, sigId), the RINEX name and the carrier in MHz.
L1, L2, L5, E5B = 1575.42, 1227.6, 1176.45, 1207.14
UBX_SIGNALS = {
    **{(0, 0): ("G1C", L1), (0, 3): ("G2L", L2), (0, 4): ("G2S", L2), (0, 7): ("G5Q", L5)},
    **{(2, 0): ("E1C", L1), (2, 4): ("E5Q", L5), (2, 6): ("E7Q", E5B), (2, 8): ("E6B", 1278.75)},
    **{(3, 0): ("C2I", 1561.098), (3, 1): ("C2I", 1561.098), (3, 2): ("C7I", E5B), (3, 4): ("C6I", 1268.52)},
    **{(3, 5): ("C1P", L1), (3, 7): ("C5P", L5), (6, 0): ("R1C", 1602), (6, 2): ("R2C", 1246)},
}


def frames_of(path, wanted):
    """Some frames of each wanted message, from all over a file."""
    frames = Found(path.read_bytes()).frames
    for number in sorted({number for number, _ in frames if wanted(number)}):
        same = [frame for other, frame in frames if other == number]
        yield from same[:: -(-len(same) // FRAMES_A_FILE)]


def rows_in(frame):
    epochs = Found(frame).flushed().epochs
    return epochs[0].rows if epochs else {}


def ticks_apart(ticks, milliseconds):
    return abs((ticks - milliseconds * TICKS + TICKS / 2) % TICKS - TICKS / 2)


def extended_lock_ms(indicator):
    """DF407 as the standard tabulates it: the step doubles every 32 values from 64 on."""
    return sum(1 << max(value // 32 - 1, 0) for value in range(indicator)) if indicator < 704 else r.LONG_LOCK_MS


def check_cell(row, fields, satellite, cell, level):
    def of_cell(name):
        return fields[f"{name}_{cell:02}"]

    rough_ms = fields[f"DF397_{satellite}"] + fields[f"DF398_{satellite}"]
    code, phase, lock, cn0 = map(
        of_cell, ("DF405", "DF406", "DF407", "DF408") if level > 5 else ("DF400", "DF401", "DF402", "DF403")
    )
    assert row.whole_ms * TICKS + row.code == (rough_ms + code) * TICKS
    assert bool(row.flags & r.HAS_PHASE) == (phase != -(2**-8))
    assert phase == -(2**-8) or ticks_apart(row.phase, rough_ms + phase) <= 0.5
    assert bool(row.flags & r.HALF_CYCLE_OPEN) == of_cell("DF420")
    assert row.cn0 == 16 * cn0
    short_locks_ms = (0, *(2**power for power in range(5, 19)), r.LONG_LOCK_MS)
    assert row.lock_ms == (extended_lock_ms(lock) if level > 5 else short_locks_ms[lock])
    has_rate = level % 2 and fields[f"DF399_{satellite}"] != -8192 and of_cell("DF404") > -1.63835
    assert bool(row.flags & r.HAS_RATE) == has_rate
    assert row.rate == (round(1e4 * (fields[f"DF399_{satellite}"] + of_cell("DF404"))) if has_rate else 0)


@pytest.mark.parametrize(
    "name",
    [
        "f9t_msm7",
        "javad_msm5_split_messages",
        "legacy_and_msm_together",
        "leica_msm5_eph_mixed_ubx",
        "msm4_dropped_packets",
        "one_of_each_incl_msm6",
        "piksi_msm5_5hz",
        "rtklib_gmsd7",
        "trimble_alloy_msm7_eph",
        "ublox_base_msm7_mixed_ubx_nmea",
    ],
)
def test_msm_cells_agree_with_pyrtcm(data, name):
    checked = 0
    for frame in frames_of(data / f"formats/rtcm3/{name}.rtcm3", lambda n: n // 10 in LETTERS and n % 10 > 3):
        fields = vars(RTCMReader.parse(frame))
        letter, level = LETTERS[fields["DF002"] // 10], fields["DF002"] % 10
        rows = rows_in(frame)
        places = {fields[f"PRN_{at:02}"]: f"{at:02}" for at in range(1, fields["NSat"] + 1)}
        for cell in range(1, fields["NCell"] + 1):
            number, code = fields[f"CELLPRN_{cell:02}"], fields[f"CELLSIG_{cell:02}"]
            row = rows.pop(f"{letter}{int(number) % 192:02} {code}", None)
            if row:
                check_cell(row, fields, places[number], cell, level)
                checked += 1
            else:
                fine_ms = fields[f"DF{405 if level > 5 else 400}_{cell:02}"]
                assert fine_ms == -(2**-10) or len(code) != 2 or fields[f"DF397_{places[number]}"] == 255
        # pyrtcm has no name for GLONASS's third band.
        assert all(key[0] == "R" and key[4] == "3" for key in rows)
    assert checked > 200


@pytest.mark.parametrize("name", ["leica_1004_1012", "rtklib_testglo", "legacy_and_msm_together"])
def test_legacy_observations_agree_with_pyrtcm(data, name):
    checked = 0
    for frame in frames_of(data / f"formats/rtcm3/{name}.rtcm3", lambda number: number in (1004, 1012)):
        fields = vars(RTCMReader.parse(frame))
        is_gps = fields["DF002"] == 1004
        found = Found()
        found.calendar.set_date(2300, 0)
        found.decoder.feed(frame)
        rows = found.epochs[0].rows if found.flushed().epochs else {}  # a frame may hold SBAS alone
        for at in range(1, fields["DF006" if is_gps else "DF035"] + 1):
            names = (9, 11, 12, 13, 14, 15, 17, 18, 19, 20) if is_gps else (38, 41, 42, 43, 44, 45, 47, 48, 49, 50)
            number, rest_m, phase1, lock1, whole, cn1, offset, phase2, lock2, cn2 = (
                fields[f"DF{n:03}_{at:02}"] for n in names
            )
            range_ms = rest_m / MS_M + whole * (1 if is_gps else 2)
            for band, offset_m, phase_m, lock, cn0 in ((1, 0, phase1, lock1, cn1), (2, offset, phase2, lock2, cn2)):
                keys = [key for key in rows if key.startswith(f"{'G' if is_gps else 'R'}{number:02} {band}")]
                assert len(keys) == (number <= 32 and offset_m > -163.83)
                for row in map(rows.pop, keys):
                    assert abs(row.whole_ms * TICKS + row.code - (range_ms + offset_m / MS_M) * TICKS) < 0.51
                    assert bool(row.flags & r.HAS_PHASE) == (phase_m > -262.1439)
                    assert not row.flags or ticks_apart(row.phase, range_ms + phase_m / MS_M) < 0.51
                    lock_s = sum(1 << value // 24 for value in range(lock))
                    assert (row.cn0, row.lock_ms) == (16 * cn0, r.LONG_LOCK_MS if lock == 127 else 1000 * lock_s)
                    checked += 1
        assert not rows
    assert checked > 300


def check_measurement(row, field, carrier_hz):
    assert abs(row.whole_ms * TICKS + row.code - field["prMes"] / MS_M * TICKS) < 0.51
    assert bool(row.flags & r.HAS_PHASE) == (field["cpValid"] and field["cpStd"] < 15 and field["cpMes"] != 0)
    geostationary = field["gnssId"] == 3 and not 5 < field["svId"] < 59
    if row.flags & r.HAS_PHASE:
        assert ticks_apart(row.phase, 1000 * (field["cpMes"] + geostationary / 2) / carrier_hz) < 1.5
    assert bool(row.flags & r.HALF_CYCLE_OPEN) != field["halfCyc"]
    assert bool(row.flags & r.HALF_CYCLE_SUBTRACTED) == field["subHalfCyc"]
    assert row.rate == pytest.approx(-1e7 * field["doMes"] * MS_M / carrier_hz, abs=3)  # 0.3 mm/s
    assert row.cn0 == 16 * field["cno"]
    assert row.lock_ms == (r.LONG_LOCK_MS if field["locktime"] == 64_500 else field["locktime"])


@pytest.mark.parametrize(
    "name",
    ["allband_walk_4hz", "f9p_SIMULATED_sky", "f9p_hpg111_rawx", "f9p_rawx_2hz_rtkfixed_a", "l1l2_rawx_sfrbx_75s"],
)
def test_rawx_agrees_with_pyubx2(data, name):
    checked = 0
    for frame in frames_of(data / f"formats/ubx/{name}.ubx", lambda number: number == 0x0215):
        message = UBXReader.parse(frame)
        found = Found(frame)
        if not message.numMeas:
            assert not found.epochs
            continue
        (epoch,) = found.epochs
        assert (epoch.week, found.calendar.leap_seconds) == (message.week, message.leapS)
        assert epoch.tow_ms * 1_000_000 + epoch.tow_ns == round(message.rcvTow * 1e9)
        for at in range(1, message.numMeas + 1):
            field = {key[:-3]: value for key, value in vars(message).items() if key.endswith(f"_{at:02}")}
            if field["gnssId"] == 1 or field["svId"] == 255 or not field["prValid"]:
                continue
            signal, carrier_mhz = UBX_SIGNALS[field["gnssId"], field["sigId"]]
            if signal[0] == "R":
                carrier_mhz += (field["freqId"] - 7) * (0.5625 if signal == "R1C" else 0.4375)
                assert found.calendar.glonass_channels[field["svId"] - 1] == field["freqId"] - 7
            check_measurement(epoch.rows.pop(f"{signal[0]}{field['svId']:02} {signal[1:]}"), field, 1e6 * carrier_mhz)
            checked += 1
        assert not epoch.rows
    assert checked > 300


@pytest.mark.parametrize(("l1_range", "names"), [(0x7FFFF, ["G07 1C", "G07 2W"]), (0x80000, ["G07 2W"])])
def test_a_legacy_l1_range_marked_invalid_serves_l2_alone(l1_range, names):
    header = (1004, 12), (0, 12), (1000, 30), (0, 1), (1, 5), (0, 4)
    l1 = (7, 6), (0, 1), (l1_range, 24), (0, 20), (9, 7), (70, 8), (160, 8)
    l2 = (3, 2), (5, 14), (0, 20), (9, 7), (140, 8)
    assert list(rows_in(rtcm(*header, *l1, *l2))) == names


def test_the_msm_half_cycle_flag_leaves_the_lock_time_alone():
    (plain,), (flagged,) = (rows_in(msm4(1074, 1000, half=half)).values() for half in (0, 1))
    assert flagged == plain._replace(flags=r.HAS_PHASE | r.HALF_CYCLE_OPEN)
    assert flagged.lock_ms == 8192


def test_a_toggle_of_the_half_cycle_subtracted_bit_reaches_the_engine():
    found = Found(*(rawx(second, measurement(status=status)) for second, status in enumerate((7, 15, 7, 3))))
    flags = [epoch.rows["G07 1C"].flags & ~(r.HAS_PHASE | r.HAS_RATE) for epoch in found.epochs]
    assert flags == [0, r.HALF_CYCLE_SUBTRACTED, 0, r.HALF_CYCLE_OPEN]


def test_phase_with_the_worst_deviation_is_absent_and_its_code_stays():
    rows = rows_in(rawx(1.0, measurement(number=1, sigma=14), measurement(number=2, sigma=15)))
    assert [row.flags & r.HAS_PHASE for row in rows.values()] == [r.HAS_PHASE, 0]


def test_geostationary_beidou_phase_from_ublox_gains_half_a_cycle():
    rows = rows_in(rawx(1.0, *(measurement(gnss=3, number=number) for number in (5, 6, 58, 59))))
    cycles = [(row.phase - rows["C06 2I"].phase) / TICKS * 1_561_098 for row in rows.values()]
    assert cycles == pytest.approx([0.5, 0, 0, 0.5], abs=0.002)


def test_a_sparse_cell_mask_has_values_only_for_its_set_bits():
    rows = rows_in(msm4(1074, 1000, cells=((1, 23), (9, 2), (32, 2), (32, 16))))
    assert {name: row.cn0 / 16 for name, row in rows.items()} == {
        "G01 5Q": 30,
        "G09 1C": 31,
        "G32 1C": 32,
        "G32 2L": 33,
    }


def test_masks_that_promise_more_than_the_frame_holds_are_rejected():
    for frame in (patched(msm4(1074, 1000), 73, 64, 2**64 - 1), patched(msm4(1074, 1000), 0, 12, 1077)):
        found = Found(frame).flushed()
        assert (found.epochs, found.decoder.rejected) == ([], 1)


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 1e30, 0.0])
def test_numbers_that_are_no_measurement_are_marked_absent(value):
    bad = measurement(number=1, code=value), measurement(number=2, phase=value), measurement(number=3, doppler=value)
    flags = {name: row.flags for name, row in rows_in(rawx(1.0, *bad)).items()}
    assert flags == {"G02 1C": r.HAS_RATE, "G03 1C": r.HAS_PHASE}


@pytest.mark.parametrize("tow_s", [math.nan, math.inf, -1.0, 700_000.0])
def test_an_impossible_receiver_time_is_rejected(tow_s):
    found = Found(rawx(tow_s))
    assert (found.epochs, found.decoder.rejected, found.calendar.week) == ([], 1, -1)


def test_signals_past_the_capacity_are_left_out():
    many = [measurement(number=number) for number in range(1, 9)]
    for frame in (rawx(1.0, *many), msm4(1074, 1000, cells=[(number, 2) for number in range(1, 9)])):
        assert list(Found(frame, capacity=3).epochs[0].rows) == ["G01 1C", "G02 1C", "G03 1C"]

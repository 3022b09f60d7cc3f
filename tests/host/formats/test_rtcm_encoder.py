"""The RTCM 3 encoder, read back by pyrtcm."""

import io
import math
from itertools import islice

import numpy as np
import pytest
from pyrtcm import RTCMReader
from tests.host.formats.samples import LIGHT_MPS, START_NS, made_epoch, names_of

from lanefix.formats import read_ephemerides, read_observations
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris, frame, glonass_channels_of
from lanefix_models import ephemeris as eph

MILLISECOND_M = LIGHT_MPS / 1000
L1_M = LIGHT_MPS / 1575.42e6
LETTERS = {"1077": "G", "1087": "R", "1097": "E", "1117": "J", "1127": "C"}
BAND_MHZ = {"1": 1575.42, "2": 1227.6, "5": 1176.45, "6": 1278.75, "7": 1207.14, "8": 1191.795}
OWN_MHZ = {"C2": (1561.098, 0), "C6": (1268.52, 0), "R1": (1602, 0.5625), "R2": (1246, 0.4375), "R3": (1202.025, 0)}


def messages_in(data):
    return [message for _, message in RTCMReader(io.BytesIO(data), quitonerror=2)]


def cells_in(data):
    """Each cell as pyrtcm reads it, by a name such as "G07 1C". A value marked as absent is NaN."""
    cells = {}
    for message in messages_in(data):
        satellites = [prn for prn in range(1, 65) if message.DF394 >> 64 - prn & 1]
        signal_ids = [signal for signal in range(1, 33) if message.DF395 >> 32 - signal & 1]
        places = [(at, prn, signal) for at, prn in enumerate(satellites) for signal in signal_ids]
        sent = [place for at, place in enumerate(places) if message.DF396 >> len(places) - 1 - at & 1]
        for cell, (at, prn, signal) in enumerate(sent):
            name = f"{LETTERS[message.identity]}{prn:02d} {signal}"
            assert name not in cells
            cells[name] = _cell(vars(message), f"_{at + 1:02d}", f"_{cell + 1:02d}")
    return cells


def _cell(fields, satellite, cell):
    def known(name, absent):
        return math.nan if fields[name] == pytest.approx(absent, rel=1e-9) else fields[name]

    rough_ms = fields["DF397" + satellite] + fields["DF398" + satellite]
    return {
        "code": fields["CELLSIG" + cell],
        "code_m": (rough_ms + known("DF405" + cell, -(2**-10))) * MILLISECOND_M,
        "phase_m": (rough_ms + known("DF406" + cell, -(2**-8))) * MILLISECOND_M,
        "rate_mps": known("DF399" + satellite, -8192) + known("DF404" + cell, -1.6384),
        "cn0_dbhz": fields["DF408" + cell] or math.nan,
        "lock": fields["DF407" + cell],
        "half_cycle": fields["DF420" + cell],
        "channel": fields.get("DF419" + satellite, 7) - 7,
    }


def sent(epochs, **encoder):
    return [cells_in(data) for _, data in Encoder(**encoder).epochs(epochs)]


def steady(time_s, satellites=("G01",), code_step_m=0.0, **changes):
    """L1 of satellites that recede at 500 m/s, with a phase that is millions of cycles from the range."""
    range_m = 2.1e7 + 500 * time_s
    row = {"code_m": range_m + code_step_m, "phase_cycles": range_m / L1_M - 54_321_000} | changes
    return made_epoch(time_s, {f"{name} 1C": row for name in satellites})


def locks(epochs):
    return [cells.get("G01 2", {}).get("lock") for cells in sent(epochs)]


@pytest.mark.parametrize(
    "name",
    [
        "formats/rinex/KMS300DNK_R_20221591000_01H_30S_MO.crx",
        "formats/rinex/ACOR00ESP_R_20213550000_01D_30S_MO.rnx",
        "geonet-static-3km/rover.obs",
        "f9p-static-1km/rover.obs",
    ],
)
def test_real_observations_come_back_to_1_mm(data, name):
    observations = read_observations(data / name)
    epochs, channels = list(islice(observations, 12)), observations.site.glonass_channels
    removed, phases = {}, 0
    for epoch, cells in zip(epochs, sent(epochs, glonass_channels=channels), strict=True):
        moved_m = (round(epoch.time_ns, -6) - epoch.time_ns) * 1e-9 * LIGHT_MPS
        assert len(cells) == np.isfinite(epoch.code_m).sum()
        for row, label in enumerate(names_of(epoch)):
            if np.isnan(epoch.code_m[row]):
                continue
            cell = cells[f"{label[:3]} {epoch.signal[row]}"]
            centre_mhz, step_mhz = OWN_MHZ.get(label[0] + label[4]) or (BAND_MHZ[label[4]], 0)
            channel = channels.get(epoch.satellite[row], math.nan) if step_mhz else 0
            wavelength_m = LIGHT_MPS / 1e6 / (centre_mhz + step_mhz * channel)
            assert cell["code"] == label[4:] or label[:1] + label[4:] == "R3Q"  # which pyrtcm does not name
            assert cell["code_m"] == pytest.approx(epoch.code_m[row] + moved_m, abs=0.001)
            assert cell["rate_mps"] == pytest.approx(-epoch.doppler_hz[row] * wavelength_m, abs=1e-4, nan_ok=True)
            assert cell["cn0_dbhz"] == pytest.approx(epoch.cn0_dbhz[row], abs=1 / 32, nan_ok=True)
            cycles = epoch.phase_cycles[row] - (cell["phase_m"] - moved_m) / wavelength_m
            assert np.isnan(cell["phase_m"]) == np.isnan(epoch.phase_cycles[row] * wavelength_m)
            if np.isfinite(cycles):
                removed[label] = removed[label] if cell["lock"] else round(cycles)
                assert abs(cycles - removed[label]) * wavelength_m < 0.001
                phases += cell["lock"] > 0
    assert phases > 100


def test_blocks_and_single_epochs_give_the_same_bytes(data):
    epochs = list(islice(read_observations(data / "hawaii-2012/ahup3020.12o.gz"), 150))
    encoder = Encoder()
    assert [encoder.epoch(epoch) for epoch in epochs] == [frames for _, frames in Encoder().epochs(epochs)]


def test_whole_cycles_bring_a_distant_phase_within_reach():
    (cells,) = sent([steady(0, phase_cycles=12.25)])
    assert abs(cells["G01 2"]["phase_m"] - 2.1e7) < L1_M
    assert cells["G01 2"]["phase_m"] / L1_M % 1 == pytest.approx(0.25, abs=0.001)


def test_lock_time_grows_by_the_standards_table():
    # RTCM 10403.3, table 3.5-75: an indicator from 160 to 191 stands for 16 i - 2048 ms; then 32 i - 5120, and so on.
    assert locks([steady(time_s) for time_s in (0, 0.05, 1, 2, 30)]) == [0, 50, 190, 222, 346]


def test_lock_time_begins_again_at_a_slip_and_after_a_missing_phase():
    epochs = [steady(0), steady(1), steady(2, slip=True), steady(3), steady(4, phase_cycles=np.nan), steady(5)]
    assert locks(epochs) == [0, 190, 0, 190, 0, 0]


def test_lock_time_begins_again_after_the_satellite_or_the_receiver_was_away():
    assert locks([steady(0), steady(1, ["G02"]), steady(2), steady(3), steady(600)]) == [0, None, 0, 190, 0]


def test_a_system_logged_at_a_lower_rate_keeps_its_lock():
    assert locks([steady(0, ["G01", "E01"]), steady(0.5, ["E01"]), steady(1, ["G01", "E01"])]) == [0, None, 190]


def test_a_phase_without_a_pseudorange_keeps_its_arc():
    assert locks([steady(0), steady(1, code_m=np.nan), steady(2)]) == [0, None, 222]


def test_the_half_cycle_flag_is_sent_and_leaves_the_lock_time_alone():
    cell = sent([steady(0), steady(1, half_cycle=True)])[1]["G01 2"]
    assert (cell["half_cycle"], cell["lock"]) == (1, 190)


def test_a_millisecond_clock_step_in_the_code_alone_is_no_slip():
    before, after = (cells["G01 2"] for cells in sent([steady(0), steady(1, code_step_m=MILLISECOND_M)]))
    assert after["lock"] == 190
    assert after["phase_m"] - before["phase_m"] == pytest.approx(500 + MILLISECOND_M, abs=0.001)


def test_a_code_clock_that_drifts_from_the_phase_clock_is_no_slip():
    epochs = sent([steady(time_s, ["G01", "G02", "G03"], code_step_m=90.0 * time_s) for time_s in range(40)])
    assert all(cells["G01 2"]["lock"] and abs(cells["G01 2"]["phase_m"]) > 0 for cells in epochs[1:])


def test_one_phase_that_runs_out_of_reach_begins_a_new_arc():
    epochs = [steady(time_s, ["G01", "G02", "G03"]) for time_s in (0, 1)]
    epochs[1].phase_cycles[0] += 10_000
    assert [cell["lock"] for cell in sent(epochs)[1].values()] == [0, 190, 190]


def test_a_time_tag_between_milliseconds_moves_with_its_ranges():
    ((time_ms, frames),) = Encoder().epochs([steady(0.9997, code_m=2.1e7)])
    assert time_ms == START_NS // 10**6 + 1000
    assert cells_in(frames)["G01 2"]["code_m"] == pytest.approx(2.1e7 + 0.0003 * LIGHT_MPS, abs=0.001)


def test_more_than_64_cells_are_split_and_only_the_last_message_ends_the_epoch():
    codes = ("1C", "1W", "2W", "2L", "5Q")
    rows = {f"G{prn:02d} {code}": {"code_m": 2e7 + prn} for prn in range(1, 31) for code in codes[prn % 2 :]}
    frames = Encoder().epoch(made_epoch(0, rows))
    assert [(each.NSat * each.NSig, each.DF393) for each in messages_in(frames)] == [(60, 1), (60, 1), (30, 0)]
    assert [round(cell["code_m"] - 2e7) for cell in cells_in(frames).values()] == [int(name[1:3]) for name in rows]


def test_each_system_is_tagged_in_its_own_time():
    # Tuesday 00:00:00 in GPS time is 02:59:42 in Moscow, and 14 s earlier in BeiDou time.
    rows = {name: {"code_m": 2e7} for name in ("C09 2I", "G01 1C", "R03 1C")}
    gps, glonass, beidou = messages_in(Encoder(7).epoch(made_epoch(0, rows)))
    assert (gps.DF003, gps.DF004, beidou.identity) == (7, 172_800_000, "1127")
    assert (glonass.DF416, glonass.DF034, beidou.DF427) == (2, 10_782_000, 172_786_000)


def test_a_glonass_phase_is_sent_only_with_its_channel():
    (cells,) = sent([steady(0, ["R01", "R02"])], glonass_channels={64: -4})
    assert (cells["R01 2"]["channel"], np.isfinite(cells["R01 2"]["phase_m"])) == (-4, True)
    assert (cells["R02 2"]["channel"], np.isfinite(cells["R02 2"]["phase_m"])) == (15 - 7, False)


@pytest.mark.parametrize("codes_m", [(2.5e7, 2e7, 2e7), (2e7, 2e7 - 2346, 2e7 + 900), (2e7, 2e7 + 160, 2e7 + 440)])
def test_pseudoranges_too_far_apart_for_one_message_are_all_sent(codes_m):
    rows = {name: {"code_m": code_m} for name, code_m in zip(("G01 1C", "G01 2W", "G01 5Q"), codes_m, strict=True)}
    rows["E01 1C"] = {"code_m": 2.3e7}
    frames = [data for _, data in Encoder().epochs([made_epoch(0, rows), made_epoch(1, rows)])]
    for data in frames:
        found = {name: cell["code_m"] for name, cell in cells_in(data).items()}
        expected = dict(zip(("G01 2", "G01 10", "G01 23", "E01 2"), (*codes_m, 2.3e7), strict=True))
        assert found == pytest.approx(expected, abs=0.001)
        assert [message.DF393 for message in messages_in(data)][-2:] == [1, 0]


@pytest.mark.parametrize("rows", [{}, {"G01 1C": {"code_m": -5.0}}])
def test_an_epoch_with_nothing_to_send_is_one_empty_message(rows):
    (message,) = messages_in(Encoder().epoch(made_epoch(0, rows)))
    assert (message.NSat, message.DF393, message.DF004) == (0, 0, 172_800_000)


def test_station_date_and_bias_messages():
    encoder, position_m = Encoder(12), (-2845676.411, 4661619.4022, -3283215.3241)
    plain, raised = messages_in(encoder.station(position_m, virtual=True) + encoder.station(position_m, 1.8))
    assert (plain.identity, plain.DF003, plain.DF141, raised.identity, raised.DF028) == ("1005", 12, 1, "1006", 1.8)
    assert pytest.approx(position_m, abs=1e-5) == (raised.DF025, raised.DF026, raised.DF027)
    (date,) = messages_in(encoder.time(START_NS // 10**6))
    assert (date.DF051, date.DF052, date.DF054) == (60373, 86382, 18)  # 2024-03-04 23:59:42 UTC
    (biases,) = messages_in(encoder.glonass_biases({"2P": 19.06, "1C": -71.94}))
    assert pytest.approx((-71.94, 19.06, 0)) == (biases.DF423, biases.DF426, biases.DF422_2)
    assert encoder.glonass_biases({}) == b""


def test_a_frame_matches_the_example_in_the_standard():
    example = bytes.fromhex("d300133ed7d30202980edeef34b4bd62ac0941986f33360b98")
    assert frame(example[3:-3]) == example


# For each number of a RINEX record, in order, pyrtcm's field. A * marks semicircles, and a - what is not compared.
FIELDS_OF_RINEX = {
    "G": "084 083 082 071 086 087* 088* 089 090 091 092 093 094 095* 096 097* 098 099* 100* 079* - 076 - - 102 101",
    "J": "433 432 431 434 435 436* 437* 438 439 440 441 442 443 444* 445 446* 447 448* 449* 450* - 452 - - 454 455",
    "E": "296 295 294 290 297 298* 299* 300 301 302 303 304 305 306* 307 308* 309 310* 311* 292* - 289",
    "C": "496 495 494 492 498 499* 500* 501 502 503 504 505 506 507* 508 509* 510 511* 512* 491* - 489 - - 515",
    "R": "124 121 - 112 111 113 108 115 114 116 040 118 117 119",
}
IN_RINEX_UNITS = {
    "124": lambda value: -value * 2**-30,
    "121": lambda value: value * 2**-40,
    "040": lambda value: value - 7,
    "289": lambda value: value + 1024,
    "076": lambda value: value + 2048,
    "452": lambda value: value + 2048,
}


@pytest.mark.parametrize("letter", FIELDS_OF_RINEX)
def test_ephemerides_come_back_as_the_numbers_in_the_rinex_file(data, tmp_path, letter):
    header, *records = (data / "formats/rinex/KMS300DNK_R_20221591000_01H_MN.rnx").read_text().split("\n> ")
    records = [record for record in records if record.startswith(f"EPH {letter}")][:10]
    assert records
    for at, text in enumerate(records):
        (path := tmp_path / str(at)).write_text(f"{header}\n> {text}\n")
        (record,) = read_ephemerides(path)
        (message,) = messages_in(encode_ephemeris(record))
        numbers = "".join(line[4:].ljust(76) for line in text.splitlines()[1:])[19:]
        for place, field in enumerate(FIELDS_OF_RINEX[letter].split()):
            if field != "-":
                value = getattr(message, "DF" + field[:3]) * (math.pi if "*" in field else 1)
                written = float(numbers[19 * place : 19 * place + 19])
                assert IN_RINEX_UNITS.get(field, float)(value) == pytest.approx(written, rel=1e-10, abs=1e-22), field
        if letter == "E":
            assert message.identity == ("1045" if "FNAV" in text else "1046")
        if letter == "R":
            assert glonass_channels_of([record]) == {63 + int(text[5:7]): message.DF040 - 7}


def test_an_ephemeris_that_does_not_fit_is_not_sent_wrapped(data):
    record = read_ephemerides(data / "geonet-static-3km/nav.nav")[0]
    assert encode_ephemeris(record)
    record[eph.CRS] = 1 << 17
    assert encode_ephemeris(record) == b""

"""RINEX observation files: what the fields mean, and the ways in which people really save them."""

import codecs
import re

import numpy as np
import pytest
from tests.host.formats.samples import (
    START_NS,
    epoch_2,
    epoch_3,
    epoch_line_3,
    everything_in,
    field,
    header_2,
    header_3,
    labelled,
    names_of,
    rinex_2,
    rinex_3,
    save,
    text_of,
)

from lanefix.errors import InputError
from lanefix.formats import read_observations


@pytest.fixture
def read(tmp_path):
    return lambda lines: list(read_observations(save(tmp_path / "site.obs", lines)))


def seconds_of(epochs):
    return [(epoch.time_ns - START_NS) / 1e9 for epoch in epochs]


def test_rinex_3_values_land_in_their_signals(read):
    epoch = read(rinex_3())[2]
    assert epoch.time_ns == START_NS + 2 * 10**9
    assert names_of(epoch) == ["G07 1C", "G07 2W", "G09 1C", "E11 5Q"]
    assert epoch.code_m.tolist() == [21_000_002, 21_000_005, 22_000_002, 25_000_002]
    assert epoch.phase_cycles.tolist() == [110_000_002, 86_000_002, 115_000_002, 98_000_002]
    np.testing.assert_array_equal(epoch.doppler_hz, [-1234.5, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(epoch.cn0_dbhz, [45.25, np.nan, np.nan, np.nan])


def test_rinex_2_continues_satellites_and_fields_on_further_lines(read):
    epoch = read(rinex_2())[1]
    assert names_of(epoch)[-2:] == ["G13 1C", "G13 2W"]
    assert epoch.code_m[-2:].tolist() == [20_000_014, 20_000_015]
    np.testing.assert_array_equal(epoch.doppler_hz[-4:], [np.nan, np.nan, -1300, np.nan])


def test_the_antenna_reference_point_is_the_marker_plus_the_header_offsets(tmp_path):
    site = read_observations(save(tmp_path / "a", rinex_3())).site
    assert site.name == "HILL"
    assert site.antenna_ecef_m == pytest.approx((6378138.5, 0.2, 0.1), abs=1e-6)  # up is x, east y and north z here


def test_glonass_channels_and_biases_come_from_the_header(tmp_path):
    slots = labelled("  2 R01  1 R10 -7", "GLONASS SLOT / FRQ #")
    biases = labelled(" C1C  -71.940 C1P          C2C    0.000", "GLONASS COD/PHS/BIS")
    site = read_observations(save(tmp_path / "a", header_3(slots, biases) + epoch_3(0))).site
    assert site.glonass_channels == {64: 1, 73: -7}
    assert site.glonass_biases_m == {"1C": -71.94, "2C": 0}


def _with_d_exponents(lines):
    def respell(match):
        return f"{float(match[0]):14.8E}".replace("E+0", "D+0") if len(match[0]) == 14 else match[0]

    return [re.sub(r"  2\d{7}\.000", respell, line) for line in lines]


def _with_event(lines, start):
    """Put two comments, as an event with flag 4, before the last epoch."""
    at = max(at for at, line in enumerate(lines) if line.startswith(start))
    event = ">" + " " * 30 + "4  2" if start == ">" else " " * 28 + "4  2"
    return [*lines[:at], event, labelled("G07 moved", "COMMENT"), labelled("12345", "COMMENT"), *lines[at:]]


SAVED_AS = {
    "CRLF": lambda lines: text_of(lines, "\r\n").encode(),
    "CR": lambda lines: text_of(lines, "\r").encode(),
    "CRLF converted twice": lambda lines: text_of(lines, "\r\r\n").encode(),
    "byte-order mark": lambda lines: text_of(lines).encode("utf-8-sig"),
    "UTF-16 from Notepad": lambda lines: text_of(lines, "\r\n").encode("utf-16"),
    "UTF-16 big-endian": lambda lines: codecs.BOM_UTF16_BE + text_of(lines).encode("utf-16-be"),
    "UTF-16 with no mark": lambda lines: text_of(lines).encode("utf-16-le"),
    "trimmed lines": lambda lines: [line.rstrip() for line in lines],
    "padded lines": lambda lines: [line.ljust(130) for line in lines],
    "no last line end": lambda lines: text_of(lines).rstrip().encode(),
    "DOS end-of-file mark": lambda lines: text_of(lines, "\r\n").encode() + b"\x1a",
    "zeros left by a power cut": lambda lines: text_of(lines).encode() + bytes(100_000),
    "blank lines at both ends": lambda lines: ["", "", *lines, "", " "],
    "double spacing": lambda lines: text_of(lines, "\n\n").encode(),
    "a blank line between epochs": lambda lines: [re.sub(r"^(>| 24 )", r"\n\1", line) for line in lines],
    "a title above the header": lambda lines: ["Downloaded from the archive", *lines],
    "no-break spaces": lambda lines: [line.replace(" ", "\xa0") for line in lines],
    "a remark after each label": lambda lines: [re.sub(r"^(.{60}[A-Z#].*)", r"\1 (checked)", line) for line in lines],
    "D exponents": _with_d_exponents,
    "an event record": lambda lines: _with_event(lines, ">" if "3.04" in lines[0] else " 24 "),
    "two files joined": lambda lines: (
        rinex_3([0, 1]) + rinex_3([2, 3]) if "3.04" in lines[0] else rinex_2([0, 1]) + rinex_2([2, 3])
    ),
}


@pytest.mark.parametrize("clean", [rinex_2, rinex_3])
@pytest.mark.parametrize("way", SAVED_AS)
def test_rinex_as_it_is_really_saved_reads_like_the_clean_file(tmp_path, clean, way, caplog):
    saved = save(tmp_path / "Kopie von Meßpunkt (2).TXT", SAVED_AS[way](clean()))
    assert saved.read_bytes() != text_of(clean()).encode()
    assert everything_in(saved) == everything_in(save(tmp_path / "clean.obs", clean()))
    assert not caplog.records


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-16"])
def test_an_accented_marker_name_survives_each_encoding(tmp_path, encoding):
    observations = read_observations(save(tmp_path / "a", text_of(rinex_3(name="Höhe Süd")).encode(encoding)))
    assert observations.site.name == "Höhe Süd"
    assert len(list(observations)) == 4


def test_files_out_of_order_and_overlapping_make_one_run(tmp_path):
    parts = [save(tmp_path / name, rinex_3(span)) for name, span in [("a", [5, 6]), ("b", range(4)), ("c", [2, 3, 4])]]
    assert everything_in(*parts, parts[0]) == everything_in(save(tmp_path / "whole", rinex_3(range(7))))


def test_files_of_two_receivers_are_refused_as_one_run(tmp_path):
    other = [line.replace("00000", "00070") if line[0] in "GE" else line for line in rinex_3()]
    with pytest.raises(InputError, match="two receivers"):
        everything_in(save(tmp_path / "a", rinex_3()), save(tmp_path / "b", other))


def test_files_of_two_markers_in_turn_get_a_warning(tmp_path, caplog):
    far = [line.replace("0000        0.0000", "0000     5000.0000", 1) for line in rinex_3([8], name="DALE")]
    read_observations([save(tmp_path / "a", rinex_3()), save(tmp_path / "b", far)])
    assert "b: its marker lies 5000 m from that of" in caplog.text


def test_a_joined_file_is_read_by_its_own_header(read):
    second = header_3(labelled("E    2 L7Q C7Q", "SYS / # / OBS TYPES"))
    epochs = read([*rinex_3([0]), *second, epoch_line_3(1, 1), "E11" + field(98e6) + field(25e6)])
    assert (names_of(epochs[1]), epochs[1].code_m[0]) == (["E11 7Q"], 25e6)


@pytest.mark.parametrize(
    ("clean", "tail"), [(rinex_2, b""), (rinex_3, b""), (rinex_3, bytes(512))], ids=["2", "3", "0s"]
)
def test_a_file_cut_anywhere_in_its_last_epoch_never_gives_a_wrong_value(tmp_path, clean, tail):
    text = text_of(clean([0, 1])).encode()
    whole = list(read_observations(save(tmp_path / "whole", text)))
    for size in range(len(text_of(clean([0]))), len(text), 5):
        epochs = list(read_observations(save(tmp_path / f"cut{size}", text[:size] + tail)))
        assert names_of(epochs[0]) == names_of(whole[0])
        for epoch in epochs[1:]:
            rows = [names_of(whole[1]).index(name) for name in names_of(epoch)]
            for got, true in zip(epoch.columns(), whole[1].columns(), strict=True):
                assert np.all((got == true[rows]) | np.isnan(got))


def test_a_cut_last_epoch_is_left_out_with_a_warning(read, caplog):
    assert seconds_of(read(rinex_3()[:-1])) == [0, 1, 2]
    assert "site.obs: its last epoch is cut short" in caplog.text


def test_an_epoch_that_lost_a_line_is_left_out_with_a_warning(read, caplog):
    assert seconds_of(read(header_2() + epoch_2(0) + epoch_2(1)[:-2] + epoch_2(2))) == [0, 2]
    assert "damaged epochs left out: 1, the first at 2024-03-05T00:00:01" in caplog.text


def test_a_slip_in_an_epoch_that_is_left_out_is_not_lost(read):
    epochs = read(header_3() + epoch_3(0) + epoch_3(1)[:-1] + epoch_3(2) + epoch_3(3))
    assert [bool(epoch.slip.all()) for epoch in epochs] == [False, True, False]


@pytest.mark.parametrize("written", [[0, 1, 2, 1, 3], [0, 1, 3000, 2, 3]])
def test_one_epoch_with_a_wrong_time_costs_only_itself(read, caplog, written):
    assert seconds_of(read(rinex_3(written))) == [0, 1, 2, 3]
    assert "out of time order" in caplog.text


def test_a_number_that_slid_out_of_its_columns_is_missing_and_not_misread(read, caplog):
    (epoch,) = read([*header_3(), epoch_line_3(0, 1), "E11" + field(25e6) + "  " + field(98_765_432.125)])
    assert epoch.code_m.tolist() == [25e6]
    assert np.isnan(epoch.phase_cycles).all()
    assert "out of their columns" in caplog.text


def test_an_event_may_change_the_observation_types(read):
    event = [">" + " " * 30 + "4  1", labelled("E    2 L7Q C7Q", "SYS / # / OBS TYPES")]
    epochs = read([*rinex_3([0]), *event, epoch_line_3(1, 1), "E11" + field(98e6) + field(25e6)])
    assert (names_of(epochs[1]), epochs[1].code_m[0]) == (["E11 7Q"], 25e6)


def test_cycle_slip_records_are_not_observations(read):
    epochs = read([*rinex_3([0]), epoch_line_3(1, 1, flag=6), "E11" + field(None) + field(3.0), *epoch_3(2)])
    assert seconds_of(epochs) == [0, 2]


@pytest.mark.parametrize(
    ("flag", "slip", "half_cycle"), [("1", True, False), ("2", False, True), ("3", True, True), ("4", False, False)]
)
def test_the_half_cycle_and_anti_spoofing_flags_do_not_raise_the_slip_flag(read, flag, slip, half_cycle):
    (epoch,) = read([*header_3(), epoch_line_3(0, 1), "E11" + field(25e6) + field(98e6, flag)])
    assert (epoch.slip[0], epoch.half_cycle[0]) == (slip, half_cycle)


def test_a_slip_flagged_on_a_blank_phase_is_carried_to_the_next_phase(read):
    phases = [field(98e6), field(None, "1"), field(None), field(98e6), field(98e6)]
    lines = [line for at, phase in enumerate(phases) for line in (epoch_line_3(at, 1), "E11" + field(25e6) + phase)]
    assert [bool(epoch.slip[0]) for epoch in read(header_3() + lines)] == [False, False, False, True, False]


def test_a_power_failure_is_a_slip_on_every_signal(read):
    epochs = read([*rinex_3([0]), epoch_line_3(1, 3, flag=1), *epoch_3(1)[1:]])
    assert not epochs[0].slip.any() and epochs[1].slip.all()


def test_l2p_and_l2c_stay_separate_signals(read):
    types = labelled("G    4 C2W L2W C2X L2X", "SYS / # / OBS TYPES")
    (epoch,) = read(
        [*header_3(types), epoch_line_3(0, 1), "G01" + "".join(map(field, [2e7, 8e7, 2e7 + 1, 8e7 + 0.25]))]
    )
    assert dict(zip(names_of(epoch), epoch.phase_cycles, strict=True)) == {"G01 2W": 8e7, "G01 2X": 8e7 + 0.25}


def test_the_phase_of_a_squaring_receiver_may_be_half_a_cycle_off(read):
    (epoch,) = read(header_2(labelled("     1     2", "WAVELENGTH FACT L1/2")) + epoch_2(0, satellites=1))
    assert dict(zip(names_of(epoch), epoch.half_cycle, strict=True)) == {"G01 1C": False, "G01 2W": True}


def test_scale_factors_are_undone(read):
    (epoch,) = read(header_3(labelled("E   10  1 L5Q", "SYS / SCALE FACTOR")) + epoch_3(0))
    assert (epoch.code_m[-1], epoch.phase_cycles[-1]) == (25e6, 9.8e6)


def test_beidou_b1i_is_band_2_whatever_the_version_calls_it(read):
    header = header_3(labelled("C    2 C1I L1I", "SYS / # / OBS TYPES"), version="3.02")
    assert names_of(read([*header, epoch_line_3(0, 1), "C20" + field(2e7) + field(1e8)])[0]) == ["C20 2I"]


@pytest.mark.parametrize(("system", "lag_s"), [("GPS", 0), ("GAL", 0), ("BDT", 14), ("GLO", 18)])
def test_other_time_systems_become_gps_time(read, system, lag_s):
    first = labelled(f"  2024     3     5     0     0    0.0000000     {system}", "TIME OF FIRST OBS")
    assert seconds_of(read(header_3(first) + epoch_3(0))) == [lag_s]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (header_3()[:-1], "no END OF HEADER"),
        (header_3(), "no complete epoch"),
        (rinex_3(version="5.00"), "RINEX 5"),
        ([line for line in rinex_3() if "OBS TYPES" not in line], "no observation types"),
        (rinex_3() + rinex_2(), "another type or version joined on"),
        (rinex_3() + [line.replace("OBSERVATION", "NAVIGATION ") for line in header_3()], "another type"),
        ([re.sub(" +", " ", line) for line in rinex_3()], "lost its columns"),
        ([line.replace(" " * 4, "\t") for line in rinex_3()], "lost its columns"),
        (rinex_3()[1:], "lost the start of its header"),
        (header_3(labelled("  6378137,0000 x", "APPROX POSITION XYZ")), "APPROX POSITION XYZ"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_with_its_name_and_the_cause(read, lines, cause):
    with pytest.raises(InputError, match=f"site.obs: .*{cause}"):
        read(lines)


@pytest.mark.parametrize("clean", [rinex_2, rinex_3])
def test_random_damage_is_read_or_refused_and_never_crashes(tmp_path, clean):
    random = np.random.default_rng(1)
    text = text_of(clean([0, 1, 2])).encode()
    outcomes = set()
    for trial in range(300):
        damaged = bytearray(text)
        for at in random.integers(len(text) - 20, size=4):
            damaged[at : at + random.integers(4)] = random.choice([b"", b" ", b"\n", b"9", b"-", b">", b"\xff", b"E"])
        try:
            outcomes.add(len(everything_in(save(tmp_path / str(trial), bytes(damaged)))) > 0)
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}

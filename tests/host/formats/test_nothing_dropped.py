"""Good data in unusual forms are read, and what is left out is counted and named."""

import datetime as dt
import re
from array import array

import hatanaka
import numpy as np
import pytest
from tests.firmware.wire.samples import Found, rtcm
from tests.host.formats import samples
from tests.host.formats.samples import epoch_2, epoch_3, everything_in, field, header_3, labelled, save, text_of
from tests.host.formats.test_rinex_navigation import FILES

from lanefix.errors import InputError
from lanefix.formats import read_ephemerides, read_observations
from lanefix.formats.inspection import inspect, summary_lines
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.gnss.orbits import Orbits
from lanefix.replay import Inputs, load
from lanefix.simulate import Scenario, Simulation
from lanefix_models import ephemeris as eph
from lanefix_models import signals


def by_system(second, letter):
    records = [line for line in epoch_3(second)[1:] if line[0] == letter]
    return [samples.epoch_line_3(second, len(records)), *records]


def test_records_that_share_a_time_are_one_epoch(tmp_path):
    split = header_3() + [line for second in range(4) for letter in "EG" for line in by_system(second, letter)]
    assert everything_in(save(tmp_path / "split", split)) == everything_in(save(tmp_path / "whole", samples.rinex_3()))


def test_a_file_for_each_system_is_one_run(tmp_path):
    paths = [
        save(tmp_path / letter, header_3() + [line for second in range(4) for line in by_system(second, letter)])
        for letter in "GE"
    ]
    assert everything_in(*paths) == everything_in(save(tmp_path / "whole", samples.rinex_3()))


def test_a_stream_for_each_system_is_one_run(tmp_path):
    rover, base = Simulation(Scenario(duration_s=5, systems="GE", satellites=12, rover_format="rtcm3")).write(tmp_path)[
        :2
    ]
    frames = Found(rover.read_bytes()).frames
    paths = [save(tmp_path / str(own), b"".join(data for n, data in frames if n == own)) for own in (1077, 1097)]
    assert {len({key >> 5 for key in tick.keys}) for tick in load(Inputs(paths, base)).rover_source.ticks()} == {12}


def test_an_event_line_in_the_style_of_rinex_3_costs_rinex_2_no_epoch(tmp_path):
    event = "> 2024  3  5  0  0  1.2500000  5  0"
    marked = samples.header_2() + [line for second in range(4) for line in (*epoch_2(second), event)]
    assert everything_in(save(tmp_path / "a", marked)) == everything_in(save(tmp_path / "b", samples.rinex_2()))


def test_qzss_l1cb_stands_in_for_l1ca(tmp_path):
    lines = header_3(labelled("J    4 C1C L1C C1E L1E", "SYS / # / OBS TYPES")) + [samples.epoch_line_3(0, 2)]
    lines += ["J02" + field(3.7e7) + field(1.9e8), "J04" + field(None) * 2 + field(3.8e7) + field(2e8)]
    (epoch,) = read_observations(save(tmp_path / "a", lines))
    assert (samples.names_of(epoch), epoch.code_m.tolist()) == (["J02 1C", "J04 1C"], [3.7e7, 3.8e7])


def test_what_is_left_out_is_counted_and_named(tmp_path):
    lines = header_3(labelled("J    2 C1Z L1Z", "SYS / # / OBS TYPES"))
    for second in (0, 1, 1, 2, 3):
        others = ["S20" + field(3.8e7), "I03" + field(3.7e7), "J02" + field(3.7e7), "C11" + field(2e7), "E19"]
        lines += [samples.epoch_line_3(second, 8 + (second == 2)), *epoch_3(second)[1:], *others]
    description = inspect(save(tmp_path / "a", lines))
    assert description.left_out == {
        "records of SBAS satellites": 4,
        "records of NavIC satellites": 4,
        "values of the unused signal QZSS 1Z": 4,
        "BeiDou records, for which the header lists no types": 4,
        "records with no value": 4,
        "observations that an epoch has twice": 4,
        "damaged epochs": 1,
    }
    assert "records of SBAS satellites: 4" in "\n".join(summary_lines(description))


def test_what_a_stream_leaves_out_is_counted_and_named(tmp_path):
    good = samples.msm_stream([0])
    stream = good * 2 + good[:-1] + b"\0" + rtcm((1107, 12), (0, 200)) + samples.msm_stream([1])
    assert inspect(save(tmp_path / "a", stream)).left_out == {
        "damaged frames": 1,
        "messages that repeat an epoch or disagree on its time": 1,
        "RTCM messages of SBAS or NavIC": 1,
    }


def test_a_satellite_that_sets_and_rises_has_not_slipped(tmp_path):
    lines = header_3()
    for second in (0, 1, 3000, 3001):
        lines += [samples.epoch_line_3(second, 1), "G07" + field(2e7) + field(1e8, "1" if second > 1 else " ")]
    assert inspect(save(tmp_path / "a", lines)).systems["GPS"].slips == 1


@pytest.mark.parametrize("is_first", [False, True])
def test_glonass_ephemerides_get_the_date_that_the_stream_tells_later(tmp_path, is_first):
    scenario = Scenario(start=dt.datetime(2016, 4, 6, 20, 38), duration_s=4, systems="GRE", satellites=15)
    simulation = Simulation(scenario)
    epochs = [data for _, data in Encoder(1, simulation.glonass_channels).epochs(simulation.stations[0])]
    glonass, others = (
        [r for r in simulation.ephemerides if (r[0] >> 6 == signals.GLONASS) is own] for own in (True, False)
    )
    early, late = (b"".join(map(encode_ephemeris, records)) for records in (glonass, others[::-1]))
    pieces = [early, *epochs[:3]] if is_first else [*epochs[:2], early, epochs[2]]
    base = save(tmp_path / "late.rtcm3", b"".join([Encoder(1).station(scenario.base_ecef_m), *pieces, late, epochs[3]]))
    expected = {(record[eph.SATELLITE], record[eph.WEEK], record[eph.TOE_S]) for record in glonass}
    rover = simulation.write(tmp_path)[0]
    for records in (read_ephemerides(base), load(Inputs(rover, base)).base_source.ephemerides):
        assert {(r[0], r[eph.WEEK], r[eph.TOE_S]) for r in records if r[0] >> 6 == signals.GLONASS} == expected
    assert len({epoch.satellite.tobytes() for epoch in read_observations(base)}) == 1


def test_glonass_channel_7_is_read_from_rinex_and_survives_rtcm(tmp_path):
    lines = header_3(labelled("R    2 C1C L1C", "SYS / # / OBS TYPES"), labelled("  1 R28  7", "GLONASS SLOT / FRQ #"))
    cycles = 2e7 * (1602e6 + 7 * 562_500) / samples.LIGHT_MPS
    run = read_observations(
        save(tmp_path / "a", [*lines, samples.epoch_line_3(0, 1), "R28" + field(2e7) + field(cycles)])
    )
    encoder = Encoder(glonass_channels=run.site.glonass_channels)
    stream = encoder.time(samples.START_NS // 10**6) + encoder.epoch(next(iter(run)))
    (epoch,) = read_observations(save(tmp_path / "b", stream))
    assert epoch.phase_cycles.tolist() == pytest.approx([cycles], abs=0.002)


@pytest.mark.parametrize(("name", "within_m"), [("G07", 0.1), ("E07", 0.1), ("C21", 0.1), ("J02", 0.1), ("C01", 2)])
def test_an_ephemeris_between_the_steps_of_its_message_is_sent_as_the_same_orbit(tmp_path, name, within_m):
    (record,) = read_ephemerides(save(tmp_path / "nav", FILES[3]))
    record = array("q", record)
    record[eph.SATELLITE] = signals.satellite_id("GRECJ".index(name[0]), int(name[1:]))
    record[eph.ISSUE], record[eph.TOE_S], record[eph.TOC_S] = 9, 172_807, 172_805
    if name == "C01":
        record[eph.SQRT_A], record[eph.I0] = 6493 << 19, 2**31 // 36
    (sent,) = Found(encode_ephemeris(record), week_hint=2304).ephemerides
    orbits = Orbits([record, sent])
    given, found = (orbits.states(at, orbits.reference_ns[0] + np.array([-3600, 0, 3600]) * 10**9) for at in (0, 1))
    assert np.abs(found.position_m - given.position_m).max() < within_m
    assert np.abs(found.clock_m - given.clock_m).max() < 0.1


def with_commas(lines):
    return [re.sub(r"(?<=\d)\.(?=\d)", ",", line) for line in lines]


@pytest.mark.parametrize("lines", [samples.rinex_3(name="P 1,2"), samples.rinex_2()], ids=["3", "2"])
def test_decimal_commas_are_read_and_named(tmp_path, lines):
    plain, commas = save(tmp_path / "plain", lines), save(tmp_path / "commas", with_commas(lines))
    assert everything_in(commas) == everything_in(plain)
    assert inspect(commas).station == inspect(plain).station and "decimal commas" in inspect(commas).warnings[0]


def test_decimal_commas_are_read_in_ephemerides_too(tmp_path):
    plain, commas = save(tmp_path / "plain", FILES[3]), save(tmp_path / "commas", with_commas(FILES[3]))
    assert read_ephemerides(commas) == read_ephemerides(plain) != []


@pytest.mark.parametrize("count", [2, 4])
def test_a_wrong_count_of_satellites_is_named(tmp_path, count):
    lines = [line.replace("  0  3", f"  0  {count}") for line in samples.rinex_3()]
    with pytest.raises(InputError, match=f"a.obs: .*satellite count of {count} does not fit the 3 satellites"):
        read_observations(save(tmp_path / "a.obs", lines))


def test_a_newer_compact_rinex_is_named(tmp_path):
    compact = hatanaka.rnx2crx(text_of(samples.rinex_3()).encode())
    with pytest.raises(InputError, match="a.crx: is Compact RINEX 3.1, and only 1.0 and 3.0 can be read"):
        read_observations(save(tmp_path / "a.crx", compact.replace(b"3.0 ", b"3.1 ", 1)))


HTTP = b"HTTP/1.1 200 OK\r\nNtrip-Version: Ntrip/2.0\r\nTransfer-Encoding: chunked\r\n\r\n"


def chunked(data, size):
    return b"".join(
        b"%X\r\n%s\r\n" % (len(data[at : at + size]), data[at : at + size]) for at in range(0, len(data), size)
    )


@pytest.mark.parametrize("size", [1, 100, 5000])
@pytest.mark.parametrize("form", ["whole", "no header", "ended", "reconnected", "joined late", "cut"])
def test_a_casters_reply_is_read_without_its_framing(tmp_path, size, form):
    stream = samples.msm_stream(range(60))
    half, filler = len(stream) // 2, bytes(3 * size)
    saved = {
        "whole": HTTP + chunked(stream, size),
        "no header": chunked(stream, size),
        "ended": HTTP + chunked(stream, size) + b"0\r\n\r\n",
        "reconnected": HTTP + chunked(stream[:half], size) + b"64\r\ncut" + HTTP + chunked(stream[half:], size),
        "joined late": chunked(filler + stream, size)[size // 2 + 4 :],
        "cut": (HTTP + chunked(stream + filler, size))[: -size // 2 - 2],
    }[form]
    description = inspect(save(tmp_path / "caster.log", saved))
    assert (description.epochs, description.damaged_frames, description.packing) == (60, 0, ["HTTP framing"])


def test_a_casters_refusal_is_named(tmp_path):
    with pytest.raises(InputError, match="caster.log: is a caster's refusal"):
        inspect(save(tmp_path / "caster.log", b"HTTP/1.1 401 Unauthorized\r\nServer: x\r\n\r\n"))

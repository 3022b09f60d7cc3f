"""`lanefix convert` on simulated data, whose observations and ephemerides are known before they become bytes."""

import datetime as dt
import gzip
import shutil
import struct
import tracemalloc
import warnings

import georinex
import hatanaka
import numpy as np
import pytest
from benchmarks import rtklib
from benchmarks.convbin import values_in
from tests.firmware.app.bases import messages_in, position_in
from tests.host import sites

from lanefix.convert import convert
from lanefix.convert.rinex_records import _fixed_point
from lanefix.formats import read_ephemerides, read_observations
from lanefix.formats.observations import setups_of
from lanefix.formats.reading import read_events
from lanefix.gnss import times
from lanefix.replay import Inputs, replay
from lanefix.simulate import Scenario, Simulation, Slip
from lanefix_models import ephemeris as eph
from lanefix_models import signals
from lanefix_rover.solution import FIXED
from lanefix_rover.wire import ubx

FALLING, RISING, VALID, UTC = 0x04, 0x80, 0x40, 0x10


def by_georinex(path, **choices):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return georinex.load(path, **choices)


def header_of(path):
    lines = path.read_text().partition("END OF HEADER")[0].splitlines()
    return {line[60:].strip(): line[:60].rstrip() for line in lines}


def time_mark(flags, count, rising_ns, falling_ns):
    (rising_week, rising), (falling_week, falling) = (divmod(ns, times.WEEK_NS) for ns in (rising_ns, falling_ns))
    tows = *divmod(rising, 10**6), *divmod(falling, 10**6)
    return ubx.frame(0x0D03, struct.pack("<BBHHH5I", 0, flags, count, rising_week, falling_week, *tows, 20))


def test_georinex_reads_back_what_was_simulated(files, simulation, lanefix, tmp_path):
    said = lanefix("convert", files[0], "-o", tmp_path / "a.obs", "-o", tmp_path / "a.nav")
    assert "a.obs: 20 epochs, 2025-06-04T12:10:00" in said
    read = by_georinex(tmp_path / "a.obs")
    assert read.sizes["time"] == 20
    for at, epoch in enumerate(simulation.rover):
        for satellite, signal, *values in zip(*epoch.columns()[:6], strict=True):
            one, code = read.sel(sv=signals.satellite_name(satellite)), signals.signal_code(satellite >> 6, signal)
            errors = np.array([one[kind + code].values[at] for kind in "CLDS"]) - values
            errors[1] -= round(2 * errors[1]) / 2  # whole cycles, and u-blox's half on a geostationary satellite
            assert (np.abs(errors) < (0.001, 0.002, 0.002, 1)).all()
    assert np.linalg.norm(read.position - simulation.rover.position_m[0]) < 100
    orbits = by_georinex(tmp_path / "a.nav")
    for record in (one for one in simulation.ephemerides if one[eph.SATELLITE] < 64):
        assert np.nanmax(orbits.sel(sv=signals.satellite_name(record[eph.SATELLITE]))["sqrtA"]) == pytest.approx(
            record[eph.SQRT_A] / 2**19, abs=1e-7
        )


@pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB's rnx2rtkp is not installed")
@pytest.mark.parametrize("systems", ["G", "E", "C", "GR"])
def test_rnx2rtkp_fixes_on_the_output_at_the_true_place(systems, tmp_path):
    simulation = Simulation(Scenario(duration_s=20, systems=systems, satellites=9 * len(systems), bands="L1+L2"))
    rover, base = simulation.write(tmp_path)[:2]
    convert(rover, tmp_path / "rover.obs")
    convert(base, [tmp_path / "base.obs", tmp_path / "base.nav"])
    paths = (tmp_path / name for name in ("rover.obs", "base.obs", "base.nav"))
    rows = rtklib.fixes(*paths, simulation.scenario.base_ecef_m, ("-sys", ",".join(systems)))
    assert len(rows) > 10 and np.linalg.norm(rows[:, 1:] - simulation.rover.position_m[0], axis=1).max() < 0.06


def test_ephemerides_come_back_whole_from_both_formats(tmp_path):
    simulation = Simulation(Scenario(duration_s=2, systems="GRECJ", satellites=30))
    base = simulation.write(tmp_path)[1]
    convert(base, tmp_path / "a.nav")
    convert(tmp_path / "a.nav", tmp_path / "a.rtcm3")
    sent = read_ephemerides(base)
    assert {one[eph.SATELLITE] >> 6 for one in sent} == {0, 1, 2, 3, 4}
    assert read_ephemerides(tmp_path / "a.nav") == read_ephemerides(tmp_path / "a.rtcm3") == sent


@pytest.mark.parametrize("name", ["a.obs.gz", "a.crx", "ROOF1550.25D.gz", "ROOF00CHE_R_20251551210_01H_01S_MO.crx.gz"])
def test_packed_outputs_unpack_to_the_plain_one(files, name, tmp_path):
    convert(files[0], [tmp_path / "plain.obs", tmp_path / name])
    packed = (tmp_path / name).read_bytes()
    assert (b"COMPACT RINEX" in (gzip.decompress(packed) if name.endswith("gz") else packed)) == ("obs" not in name)
    (tmp_path / "back.obs").write_bytes(hatanaka.decompress(packed))
    assert values_in(tmp_path / "back.obs") == values_in(tmp_path / "plain.obs")


def test_an_interval_keeps_round_times_and_every_slip_between_them(tmp_path):
    quiet = Simulation(Scenario(duration_s=2, satellites=10))
    satellite = int(next(iter(quiet.rover)).satellite[0])
    scenario = Scenario(duration_s=31, satellites=10, rover_hz=2, clock_offset_ms=-8, slips=(Slip(13, satellite),))
    rover, base = Simulation(scenario).write(tmp_path)[:2]
    convert(rover, tmp_path / "a.obs", interval_s=10)
    values = values_in(tmp_path / "a.obs")
    assert sorted({key[0][-10:] for key in values}) == [f"{second:010.7f}" for second in (0, 10, 20, 30)]
    slips = [(key[0][-10:-8], key[1], key[2]) for key, (_, flags) in values.items() if flags and key[0][-10:-8] != "00"]
    assert ("20", signals.satellite_name(satellite), "L1C") in slips and {one[0] for one in slips} == {"20"}
    assert header_of(tmp_path / "a.obs")["INTERVAL"].strip() == "10.000"
    fixes = [one.solution for one in replay(Inputs(tmp_path / "a.obs", base)) if one.solution.quality == FIXED]
    assert fixes and np.linalg.norm(np.array(fixes[-1].ecef_01mm) / 1e4 - quiet.rover.position_m[0]) < 0.05


def test_a_span_systems_and_the_header_are_as_asked(files, simulation, lanefix, tmp_path):
    words = [
        "--from",
        "2025-06-04T12:10:05",
        "--to",
        "2025-06-04T12:10:09",
        "--systems",
        "e,c",
        "--marker",
        "Barn roof",
    ]
    words += [
        "--antenna",
        "trm57971.00 none",
        "--antenna-height",
        1.5,
        "-o",
        tmp_path / "a.obs",
        "-o",
        tmp_path / "a.nav",
    ]
    lanefix("convert", files[1], *words)
    values, header = values_in(tmp_path / "a.obs"), header_of(tmp_path / "a.obs")
    assert ({key[0][-10:-8] for key in values}, {key[1][0] for key in values}) == (
        {f"0{n}" for n in range(5, 10)},
        {*"EC"},
    )
    assert (header["MARKER NAME"], header["ANT # / TYPE"]) == ("Barn roof", " " * 20 + "TRM57971.00     NONE")
    assert header["ANTENNA: DELTA H/E/N"].split() == ["1.5000", "0.0000", "0.0000"]
    assert header["TIME OF LAST OBS"].split() == ["2025", "6", "4", "12", "10", "9.0000000", "GPS"]
    antenna_m = read_observations(tmp_path / "a.obs").site.antenna_ecef_m
    assert antenna_m == pytest.approx(simulation.scenario.base_ecef_m, abs=2e-4)
    assert {one[eph.SATELLITE] >> 6 for one in read_ephemerides(tmp_path / "a.nav")} == {2, 3}


def test_each_pulse_becomes_one_event_mark_and_is_kept_from_rinex_to_rinex(files, simulation, tmp_path, caplog):
    first_ns, pulse_ns = simulation.scenario.start_ns + 3_123_456_700, 2_000_000
    wanted_ns = [first_ns + step * 10**9 for step in (0, 2, 4)]
    marks = time_mark(VALID | FALLING | RISING, 1, wanted_ns[0] + pulse_ns, wanted_ns[0])
    marks += time_mark(VALID | FALLING, 1, wanted_ns[0] + pulse_ns, wanted_ns[1])
    marks += time_mark(VALID | RISING, 2, wanted_ns[1] + pulse_ns, wanted_ns[1])  # the end of the same pulse
    marks += time_mark(VALID | FALLING | RISING | UTC, 5, 0, wanted_ns[2] - 18 * 10**9) + time_mark(FALLING, 6, 0, 0)
    (tmp_path / "flight.ubx").write_bytes(files[0].read_bytes() + marks)
    assert "3 event marks" in convert(tmp_path / "flight.ubx", tmp_path / "a.crx")[0]
    assert "gave no time for: 2" in caplog.text and "no valid time, and are left out: 1" in caplog.text
    convert(tmp_path / "a.crx", [tmp_path / "b.obs", tmp_path / "b.rtcm3"])
    lines = [line for line in (tmp_path / "b.obs").read_text().splitlines() if line.startswith(">")]
    assert lines[4] == "> 2025 06 04 12 10  3.1234567  5  0" and lines == sorted(
        lines, key=lambda one: float(one[18:29])
    )
    assert read_events(tmp_path / "b.obs") == wanted_ns
    assert "3 event marks, which RTCM 3 lacks" in caplog.text
    assert by_georinex(tmp_path / "b.obs")["C1C"].dropna("time", how="all").sizes["time"] == 20


def test_occupations_and_a_new_base_position_are_kept(tmp_path):
    world = sites.sites()
    there_m = sites.shifted(world.base_m, (500, 0, 0))
    lines = sites.header(world.base, sites.facts("A", world.base_m, 1.2)) + sites.body(world.base[:8])
    lines += sites.event(2) + sites.body(world.base[8:12]) + sites.event(3, sites.facts("B", there_m, 1.7))
    (tmp_path / "in.obs").write_text("\n".join([*lines, *sites.body(world.base[12:]), ""]))
    convert(tmp_path / "in.obs", [tmp_path / "out.obs", tmp_path / "out.rtcm3"])
    before, after = (setups_of(read_observations(tmp_path / name)) for name in ("in.obs", "out.obs"))
    assert before == after and len(after) == 3
    assert [
        round(one.DF028, 4) for one in messages_in((tmp_path / "out.rtcm3").read_bytes()) if one.identity == "1006"
    ] == [
        1.2,
        1.7,
        1.7,
    ]


def test_rtcm_from_rinex_serves_as_a_base_by_itself(files, simulation, tmp_path):
    convert(files[1], [tmp_path / "a.obs", tmp_path / "a.nav"])
    convert([tmp_path / "a.nav", tmp_path / "a.obs"], tmp_path / "a.rtcm3")
    assert position_in((tmp_path / "a.rtcm3").read_bytes()) == pytest.approx(simulation.scenario.base_ecef_m, abs=1e-4)
    fixes = [one.solution for one in replay(Inputs(files[0], tmp_path / "a.rtcm3")) if one.solution.quality == FIXED]
    assert len(fixes) > 15 and max(np.linalg.norm(simulation.error_enu_m(one)) for one in fixes) < 0.06


def test_bad_input_is_refused_before_anything_is_written(files, lanefix, tmp_path):
    rover, out = files[0], tmp_path / "a.obs"
    convert(rover, [out, tmp_path / "a.nav"])
    (tmp_path / "notes.txt").write_text("hello")
    kept = out.read_bytes()
    for words, cause in [
        ([rover, "-o", tmp_path / "a.pos"], "extension picks"),
        ([out, "-o", out], "also an input"),
        ([rover, "-o", out, "-o", out], "named twice"),
        ([tmp_path / "a.nav", "-o", out], "a.nav: is a RINEX navigation file"),
        ([out, "-o", tmp_path / "b.obs", "-o", tmp_path / "b.nav"], "has no ephemerides"),
        ([rover, tmp_path / "notes.txt", "-o", out], "notes.txt"),
        ([rover, "-o", out, "--from", "2025-06-05T00:00"], "none of its epochs (2025-06-04T12:10:00"),
        ([rover, "-o", out, "--systems", "GS"], "letters out of GRECJ"),
        ([rover, "-o", out, "--marker", "A\nEND OF HEADER"], "plain ASCII"),
        ([rover, "-o", out, "--antenna-height", "nan"], "height"),
    ]:
        assert cause in lanefix("convert", *words, status=2)
    assert out.read_bytes() == kept and not (tmp_path / "b.obs").exists()


def test_memory_does_not_grow_with_the_file(tmp_path):
    world, peaks = sites.sites(duration_s=2), []
    for count in (800, 3200):
        epochs = (sites.replace(world.base[0], time_ns=world.base[0].time_ns + at * 10**9) for at in range(count))
        encoder, path = sites.Encoder(), tmp_path / f"{count}.rtcm3"
        path.write_bytes(encoder.station(world.base_m) + b"".join(data for _, data in encoder.epochs(epochs)))
        tracemalloc.start()
        convert(path, tmp_path / "a.obs", date=dt.date(2025, 6, 4))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 100_000


def test_numbers_are_written_as_fortran_would():
    values = np.array([0.0004, -0.75, 9.9996, -999_999_999.999, 9_999_999_999.999, 21_234_567.891, 100_000.0, -1234.5])
    assert [bytes(row).decode() for row in _fixed_point(values)] == [f"{value:14.3f}  " for value in values]

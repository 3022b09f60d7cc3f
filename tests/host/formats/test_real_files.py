"""Every sample file of other makers, against the counts in its SOURCE.md and against other programs."""

import datetime as dt
import re
import shutil
import subprocess
from functools import cache

import hatanaka
import numpy as np
import pytest
from tests.host.formats.samples import everything_in

from lanefix.errors import InputError
from lanefix.formats import read_observations
from lanefix.formats.inspection import inspect
from lanefix_models import signals

RTCM = """ephemerides_all ephemerides_week_rollover_2019 f9t_msm7 javad_msm5_split_messages legacy_and_msm_together
    leica_1004_1012 leica_msm5_eph_mixed_ubx msm4_dropped_packets one_of_each_incl_msm6 piksi_msm5_5hz rtklib_gmsd7
    rtklib_testglo trimble_alloy_msm7_eph ublox_base_msm7_mixed_ubx_nmea""".split()  # noqa: SIM905
UBX = """allband_walk_4hz f9p_SIMULATED_sky f9p_hpg111_rawx f9p_rawx_2hz_rtkfixed_a f9p_sfrbx l1l2_rawx_sfrbx_75s
    sfrbx_only_l5_e6_b3 x20p_sfrbx""".split()  # noqa: SIM905
OBSERVATION = {  # each with the plain text that its epoch lines are counted in, where there is one
    "rinex/delf0010.21o": "rinex/delf0010.21o",
    "rinex/delf0010.21d": "rinex/delf0010.21o",
    "rinex/ACOR00ESP_R_20213550000_01D_30S_MO.rnx": "rinex/ACOR00ESP_R_20213550000_01D_30S_MO.rnx",
    "rinex/ACOR00ESP_R_20213550000_01D_30S_MO.crx": "rinex/ACOR00ESP_R_20213550000_01D_30S_MO.rnx",
    "rinex/KMS300DNK_R_20221591000_01H_30S_MO.crx": None,
    "rinex/ac660270.18o.Z": None,
    "ubx/f9p_SIMULATED_sky.obs": "ubx/f9p_SIMULATED_sky.obs",
}
NAVIGATION = [
    "rinex/BRD400DLR_S_20230710000_01D_MN.rnx.gz",
    "rinex/CORD00ARG_R_20240920000_01D_MN.rnx.gz",
    "rinex/KMS300DNK_R_20221591000_01H_MN.rnx",
    "rinex/p1462100.18g",
    "ubx/f9p_SIMULATED_sky.nav",
]
REFUSED = {"rtcm3/msm3.rtcm3": "no whole milliseconds", "lambda/lambda_golden.json": "is not RINEX, UBX, RTCM 3"}

UBX_NAMES = {"0213": "RXM-SFRBX", "0215": "RXM-RAWX", "0107": "NAV-PVT"}
UBX_SIGNALS = {
    "E5bQ": "E7Q",
    "E5aQ": "E5Q",
    "C-B1I": "C2I",
    "C-B2I": "C7I",
    "C-B3I": "C6I",
    "C-B1C": "C1P",
    "C-B2a": "C5P",
}
LETTERS = dict(zip(signals.SYSTEM_NAMES, signals.SYSTEM_LETTERS, strict=True))
described = cache(inspect)


def source_of(path):
    """The lines that the folder's SOURCE.md has on one file."""
    text = (path.parent / "SOURCE.md").read_text(encoding="utf-8")
    return re.search(rf"(?m)^- `{re.escape(path.name)}`.*\n((?:  - .*\n?)*)", text)[1]


def signals_of(description):
    return {LETTERS[name] + code for name, system in description.systems.items() for code in system.signals}


def test_no_sample_file_is_left_out(data):
    names = {f"{path.parent.name}/{path.name}" for path in data.glob("formats/*/*") if path.name != "SOURCE.md"}
    streams = [f"rtcm3/{name}.rtcm3" for name in RTCM] + [f"ubx/{name}.ubx" for name in UBX]
    assert names == {*streams, *OBSERVATION, *NAVIGATION, *REFUSED}


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_that_cannot_be_used_is_refused_with_the_cause(data, name):
    for read in (inspect, read_observations):
        with pytest.raises(InputError, match=f"{name}: .*{REFUSED[name]}"):
            read(data / "formats" / name)


@pytest.mark.parametrize("name", [f"rtcm3/{name}.rtcm3" for name in RTCM] + [f"ubx/{name}.ubx" for name in UBX])
def test_every_message_of_a_stream_is_counted(data, name):
    source, messages = source_of(data / "formats" / name), described(data / "formats" / name).messages
    rtcm, ubx = ("".join(re.findall(rf"- {start} (.*)", source)) for start in ("RTCM3", r"UBX\(class\+id:count\)"))
    expected = {f"RTCM {number}": int(count) for number, count in re.findall(r"(\d+):(\d+)", rtcm)}
    for code, count in re.findall(r"(\w+):(\d+)", ubx):
        expected["UBX " + UBX_NAMES.get(code, f"{code[:2]}-{code[2:]}".upper())] = int(count)
    assert expected and {name: messages.get(name) for name in expected} == expected
    assert {name for name in messages if name.startswith("RTCM")} <= set(expected)


@pytest.mark.parametrize("name", [name for name in RTCM if not name.startswith("ephemerides")])
def test_an_rtcm_stream_has_the_epochs_signals_and_station_of_its_source(data, name):
    path = data / f"formats/rtcm3/{name}.rtcm3"
    source, found = source_of(path), described(path)
    epochs = int(re.search(r"\((\d+) epochs", source)[1])
    assert found.epochs == epochs + (name == "msm4_dropped_packets")  # which begins with an epoch that has no GPS
    assert found.gap_count == 0
    listed = re.findall(r"'([GRECJ])': \[(.*?)\]", source)
    expected = {one + signals.signal_code("GRECJ".index(one), int(at)) for one, ids in listed for at in ids.split(",")}
    assert signals_of(found) == expected - set("GRECJ") or not listed  # less the numbers that RTCM has not assigned
    if position := re.search(r"ARP (\S+) (\S+) ([-\d.]+)", source):
        assert found.station.ecef == pytest.approx(tuple(map(float, position.groups())), abs=2e-4)


def test_a_stream_runs_on_across_the_end_of_the_week(data):
    found = inspect(data / "formats/rtcm3/rtklib_gmsd7.rtcm3", dt.date(2012, 10, 14))
    assert (found.first, found.last) == ("2012-10-13T23:59:44", "2012-10-14T00:04:00")
    assert found.systems["GPS"].signals["1C"] >= 4 * found.epochs


def test_ephemerides_after_the_rollover_of_2019_are_dated_in_2019(data):
    orbits = described(data / "formats/rtcm3/ephemerides_week_rollover_2019.rtcm3").ephemerides
    assert orbits.satellites == {"GPS": 31, "GLONASS": 25, "Galileo": 24, "BeiDou": 31, "QZSS": 4}
    assert "2019-04-21" <= orbits.last < "2019-04-28"  # week 2050, which is 2 modulo 1024


@pytest.mark.parametrize("name", UBX)
def test_a_ubx_log_has_the_epochs_and_signals_of_its_source(data, name):
    path = data / f"formats/ubx/{name}.ubx"
    found = described(path)
    listed = re.search(r"RAWX (\d+) epochs (\S+ \S+) \.\. (\S+ \S+) GPST; signals (.*)", source_of(path))
    if not listed:
        assert found.epochs == 0 and "no raw measurements" in found.roles["rover"].note
        return
    assert found.epochs == int(listed[1])
    for ours, theirs in ((found.first, listed[2]), (found.last, listed[3])):
        assert abs(dt.datetime.fromisoformat(ours) - dt.datetime.fromisoformat(theirs)).total_seconds() < 0.051
    assert signals_of(found) == {UBX_SIGNALS.get(one, one) for one in listed[4].split()} - {"S1C"}


@pytest.mark.parametrize("name", OBSERVATION)
def test_a_rinex_file_has_every_epoch_of_its_text(data, name):
    path = data / "formats" / name
    if OBSERVATION[name]:
        text = (data / "formats" / OBSERVATION[name]).read_bytes()
        assert everything_in(path) == everything_in(data / "formats" / OBSERVATION[name])
    else:
        text = hatanaka.decompress(path.read_bytes())
    found = described(path)
    assert found.epochs == len(re.findall(rb"(?m)^(?:> \d{4}| \d\d)(?: [ \d]\d){5}\.\d{7}  0", text))
    assert found.format == f"RINEX {float(text[:9]):.2f} observation" and not found.warnings
    if listed := re.findall(r"([GRECJ]):((?: \d[A-Z])+)", source_of(path)):
        expected = {letter + code for letter, codes in listed for code in codes.split()}
        assert signals_of(found) - {"G1W"} == expected  # SOURCE.md lists phases, and 1W has a pseudorange only


@pytest.mark.parametrize("name", NAVIGATION)
def test_a_navigation_file_serves_as_that_alone(data, name):
    found = described(data / "formats" / name)
    version = re.search(r"- (\d\.\d\d) ", source_of(data / "formats" / name))[1]
    assert found.format == f"RINEX {version} navigation" and not found.warnings
    assert {role: each.serves for role, each in found.roles.items()} == {
        "rover": False,
        "base": False,
        "navigation": True,
    }


def assert_same_measurements(ours, theirs):
    """Compare band by band, since converters name the same u-blox signal differently. Returns how many phases."""

    def keys(epoch):
        pairs = zip(epoch.satellite.tolist(), epoch.signal.tolist(), strict=True)
        return [10 * satellite + signals.band_of(satellite >> 6, signal) for satellite, signal in pairs]

    phases = 0
    for one, other in zip(ours, theirs, strict=True):
        assert abs(one.time_ns - other.time_ns) <= 100
        assert keys(one) == keys(other)
        for got, expected, within in zip(
            one.columns()[2:6], other.columns()[2:6], (1e-3, 2e-3, 2e-3, 1e-3), strict=True
        ):
            known = np.isfinite(expected)
            assert np.all(np.abs(got - expected)[known] <= within)
        known = np.isfinite(other.phase_cycles)
        assert np.array_equal(one.half_cycle[known], other.half_cycle[known])
        phases += known.sum()
    return phases


def test_a_ubx_log_reads_like_its_publishers_rinex(data):
    log, rinex = (read_observations(data / f"formats/ubx/f9p_SIMULATED_sky.{end}") for end in ("ubx", "obs"))
    assert assert_same_measurements(log, rinex) > 28_000


@pytest.mark.skipif(not shutil.which("convbin"), reason="RTKLIB's convbin is not installed")
@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("ubx/f9p_rawx_2hz_rtkfixed_a.ubx", "2021/08/25"),
        ("rtcm3/leica_1004_1012.rtcm3", "2020/01/25"),
        ("rtcm3/piksi_msm5_5hz.rtcm3", "2018/07/10"),
        ("rtcm3/ublox_base_msm7_mixed_ubx_nmea.rtcm3", "2022/02/08"),
    ],
)
def test_a_stream_reads_like_its_conversion_by_rtklib(data, tmp_path, name, date):
    path, converted = data / "formats" / name, tmp_path / "converted.obs"
    options = ["-r", path.parent.name, "-v", "3.04", "-f", "5", "-od", "-os", "-tr", date, "12:00:00"]
    subprocess.run(["convbin", *options, "-o", converted, path], capture_output=True, check=True)
    ours = read_observations(path, dt.date(*map(int, date.split("/"))))
    assert assert_same_measurements(ours, read_observations(converted)) > 1000

"""`convert` on the real streams, beside RTKLIB's convbin. `benchmarks.convbin` explains each difference."""

import gzip
import shutil

import pytest
from benchmarks import convbin
from pyubx2 import UBXReader
from tests.host.convert.test_convert import by_georinex

from lanefix.convert import convert
from lanefix.formats import read_ephemerides
from lanefix.formats.reading import read_events
from lanefix.gnss import times
from lanefix_models import ephemeris as eph

MOST_BYTES = 250_000  # `python -m benchmarks.convbin` compares the whole files
ONLY_WE_KEEP = {"epochs only ours", "code only ours", "phase only ours", "slip only ours"}
AGREEING = {"epochs agree", "code agrees", "phase agrees", "slip agrees", "phase with no code"}
NO_EPOCHS = ("ephemerides_", "msm3", "sfrbx_only", "f9p_sfrbx", "x20p_sfrbx")
OF_TWO_MINDS = ("one_of_each_incl_msm6.rtcm3", "rtklib_gmsd7.rtcm3")


@pytest.mark.skipif(not shutil.which("convbin"), reason="RTKLIB's convbin is not installed")
@pytest.mark.parametrize("source", convbin.streams(), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_it_agrees_with_convbin(data, source, tmp_path):
    most_bytes = 1_500_000 if source.name in ("f9p_SIMULATED_sky.ubx", "base.ubx.gz") else MOST_BYTES
    counts = convbin.differences(*convbin.both(source, tmp_path, most_bytes))
    assert bool(counts["epochs agree"]) != source.name.startswith(NO_EPOCHS)
    if source.name not in OF_TWO_MINDS:
        is_damaged = source.parent.name.startswith("m8p") and source.name.startswith("base")
        assert counts.pop("epochs only theirs", 0) <= is_damaged * counts["epochs only ours"] / 10
        assert set(counts) <= AGREEING | ONLY_WE_KEEP


def test_event_marks_have_the_times_that_pyubx2_reads(data, tmp_path):
    source, wanted_ns = data / "m8p-l1-static" / "rover.ubx.gz", []
    for frame in gzip.decompress(source.read_bytes()).split(b"\xb5\x62\x0d\x03")[1:]:
        mark = UBXReader.parse(b"\xb5\x62\x0d\x03" + frame[:32])
        week, ms, ns = (getattr(mark, name + "RF"[mark.newFallingEdge]) for name in ("wn", "towMs", "towSubMs"))
        wanted_ns.append(week * times.WEEK_NS + (ms + 18_000) * 10**6 + ns)  # its time base is UTC
    convert(source, tmp_path / "a.obs")
    errors_ns = [found - wanted for found, wanted in zip(read_events(tmp_path / "a.obs"), wanted_ns, strict=True)]
    assert len(errors_ns) == 7 and max(map(abs, errors_ns)) <= 50


def test_a_days_navigation_file_keeps_its_orbits_and_georinex_reads_them(data, tmp_path):
    source = data / "formats" / "rinex" / "CORD00ARG_R_20240920000_01D_MN.rnx.gz"
    convert(source, tmp_path / "a.nav")
    assert read_ephemerides(tmp_path / "a.nav") == read_ephemerides(source)
    convert(source, tmp_path / "b.nav", systems="GRC")
    read = by_georinex(tmp_path / "b.nav", use={"G", "R", "C"})
    assert read.sizes["sv"] >= len({one[eph.SATELLITE] for one in read_ephemerides(tmp_path / "b.nav")}) > 60

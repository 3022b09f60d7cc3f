"""What the application sends for a solution, as gpsd, pynmeagps and PROJ read it."""

import json
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pynmeagps import NMEAReader
from pyproj import Geod, Transformer
from tests.firmware.app.casters import reserved_port, running
from tests.firmware.app.rig import Hardware, Rig

from lanefix.device.geoid_grid import make_grid
from lanefix.formats.solutions import solution_text
from lanefix_rover.app.output import Output
from lanefix_rover.app.settings import GRID_NAME, Settings
from lanefix_rover.solution import FIXED, FLOAT, NONE, SINGLE, Solution

EGM96 = Path("/usr/share/proj/egm96_15.gtx")
GPSD = shutil.which("gpsd", path=os.defpath + ":/usr/sbin")
TO_ECEF = Transformer.from_crs("EPSG:4979", "EPSG:4978")
HEMISPHERES = [(46.87, 7.46, 950.0), (-35.31, 149.01, 800.0), (21.31, -157.86, 5.0), (-33.45, -70.67, 570.0)]
ROVER = SimpleNamespace(calendar=SimpleNamespace(leap_seconds=18))
needs_egm96 = pytest.mark.skipif(not EGM96.exists(), reason="Debian's proj-data is not installed")


def solution_at(place=HEMISPHERES[0], tow_ms=303_000_000, quality=FIXED):
    solution = Solution(2369, tow_ms)
    solution.quality = quality
    solution.ecef_01mm = tuple(round(10_000 * part) for part in TO_ECEF.transform(*place))
    return solution


def output_with(folder, **values):
    hardware, settings = Hardware(folder), Settings()
    for name, text in values.items():
        settings.set(name, text)
    output = Output(hardware, settings, None)
    output.apply_settings()
    return output, hardware


def gga_of(folder, solution, receivers_01mm=None, **values):
    output, hardware = output_with(folder, sentences="GGA", **values)
    output.send(solution, ROVER, receivers_01mm)
    return NMEAReader.parse(hardware.link.sent)


def gpsd_reports(sentences, folder):
    """gpsd's TPV reports for NMEA on a pseudo-terminal, which it keeps away from the computer's clock."""
    ours, theirs = os.openpty()
    environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/none", "GPSD_SHM_KEY": "0x4c4658"}
    with reserved_port() as port, open(ours, "wb", 0) as wire, open(theirs, "rb", 0), socket.socket() as client:
        command = [GPSD, "-N", "-b", "-n", "-S", port, os.ttyname(theirs)]
        with running(command, env=environment, stderr=subprocess.DEVNULL):
            deadline_s = time.monotonic() + 30
            while client.connect_ex(("127.0.0.1", port)) and time.monotonic() < deadline_s:
                time.sleep(0.05)
            client.settimeout(30)
            client.sendall(b'?WATCH={"enable":true,"json":true}\n')
            for report in map(json.loads, client.makefile()):
                if report["class"] == "WATCH":
                    wire.write(sentences)
                elif report["class"] == "TPV":
                    yield report


@pytest.mark.skipif(not GPSD, reason="gpsd is not installed")
@pytest.mark.parametrize("place", HEMISPHERES)
def test_gpsd_reads_an_rtk_fix_within_a_millimetre_of_the_pos_file(tmp_path, place):
    rig = Rig(tmp_path, duration_s=30, base_ecef_m=TO_ECEF.transform(*place), motion="circuit").run_to_fix()
    rig.app.receiver.separation_01mm = -123_456
    rig.hardware.link.take_sent()
    sentences = rig.run(6).hardware.link.take_sent()
    parsed = [NMEAReader.parse(line) for line in sentences.splitlines(keepends=True)]
    assert {one.msgID for one in parsed} == {"GGA", "RMC", "VTG", "GST", "GSA"}
    wanted = rig.solutions[-2]
    row = "".join(solution_text([wanted])).splitlines()[-1].split()
    latitude, longitude, height = map(float, row[2:5])
    utc = f"12:{(wanted.tow_ms - 18_000) // 60_000 % 60:02}:{round(wanted.tow_ms / 1000 - 18) % 60:02}"
    report = next(one for one in gpsd_reports(sentences, tmp_path) if utc in one.get("time", "") and "altHAE" in one)
    assert (report["mode"], report["status"]) == (3, 3)  # three dimensions, RTK fixed
    across_m = Geod(ellps="WGS84").inv(longitude, latitude, report["lon"], report["lat"])[2]
    assert np.hypot(across_m, report["altHAE"] - height) < 0.001
    assert report["speed"] == pytest.approx(10, abs=0.2)


def test_a_stored_grid_of_version_1_still_opens(tmp_path):
    # Two rows and columns from 46 N 7 E, a degree apart, with the geoid at 48, 49, 50 and 51 m.
    head = b"LFXGEOID\1\0" + b"sample".ljust(30, b"\0")
    corner_and_step = b"".join((degrees * 10**10).to_bytes(8, "little") for degrees in (46, 7, 1))
    nodes = b"".join((10_000 * metres).to_bytes(4, "little") for metres in (48, 49, 50, 51))
    (tmp_path / GRID_NAME).write_bytes(head + corner_and_step + b"\2\0\2\0" + nodes)
    assert gga_of(tmp_path, solution_at((46.5, 7.25, 900))).sep == pytest.approx(49.25, abs=0.001)


def test_the_antennas_height_and_offset_are_taken_off(tmp_path):
    latitude, longitude, height = HEMISPHERES[3]
    values = {"antenna_height_m": "1.8", "antenna_east_m": "0.3", "antenna_north_m": "-0.4"}
    gga = gga_of(tmp_path, solution_at(HEMISPHERES[3]), **values)
    bearing, _, distance_m = Geod(ellps="WGS84").inv(longitude, latitude, gga.lon, gga.lat)
    assert (bearing, distance_m) == (pytest.approx(-36.87, abs=0.1), pytest.approx(0.5, abs=0.0005))
    assert gga.alt == pytest.approx(height - 1.8, abs=0.0005)


@needs_egm96
@pytest.mark.parametrize("place", [*HEMISPHERES, (-16.8, 179.99, 20.0), (51.48, -0.004, 60.0)])
def test_the_grid_gives_projs_geoid_and_is_applied_once(tmp_path, place):
    (tmp_path / GRID_NAME).write_bytes(make_grid(EGM96, place[0] + 0.6, place[1] - 0.7))
    proj = Transformer.from_pipeline(f"+proj=vgridshift +grids={EGM96} +multiplier=1")
    gga = gga_of(tmp_path, solution_at(place), 10_000)
    assert gga.sep == pytest.approx(proj.transform(place[1], place[0], 0)[2], abs=0.0005)
    assert gga.alt + gga.sep == pytest.approx(place[2], abs=0.0005)


@needs_egm96
def test_the_receivers_geoid_serves_outside_the_grid_or_when_chosen(tmp_path):
    (tmp_path / GRID_NAME).write_bytes(make_grid(EGM96, *HEMISPHERES[0][:2]))
    assert gga_of(tmp_path, solution_at(HEMISPHERES[1]), 10_000).sep == 1
    assert gga_of(tmp_path, solution_at(), 10_000, geoid="receiver").sep == 1
    assert gga_of(tmp_path, solution_at(), 10_000, geoid="none").sep == 0


@pytest.mark.parametrize(("rate_hz", "count"), [("1", 4), ("5", 20), ("10", 40)])
def test_output_is_steady_at_the_chosen_rate_with_rmc_beside_gga_though_tags_wander(tmp_path, rate_hz, count):
    output, hardware = output_with(tmp_path, rate_hz=rate_hz)
    for epoch in range(40):
        hardware.time_ms += 100
        output.send(solution_at(tow_ms=303_000_000 + 100 * epoch - epoch % 3), ROVER, None)
    parsed = [NMEAReader.parse(line) for line in hardware.link.sent.splitlines(keepends=True)]
    rmc, gga = ([one.time for one in parsed if one.msgID == name] for name in ("RMC", "GGA"))
    assert rmc == gga
    assert [one.second * 10 + one.microsecond / 100_000 for one in gga] == list(range(420, 460, 40 // count))


def test_a_slow_link_loses_whole_epochs_and_counts_them(tmp_path):
    output, hardware = output_with(tmp_path, rate_hz="10", link_baud="9600")
    for epoch in range(100):
        hardware.time_ms += 100
        output.send(solution_at(tow_ms=100 * epoch), ROVER, None)
    assert 5000 < len(hardware.link.sent) <= 9600 + 300
    assert hardware.link.sent.count(b"GGA") == hardware.link.sent.count(b"GST") == 100 - output.skipped


@pytest.mark.parametrize(("quality", "lit", "changes"), [(FIXED, 16, 0), (FLOAT, 8, 15), (SINGLE, 8, 3), (NONE, 1, 1)])
def test_the_led_tells_the_quality_and_never_claims_a_stale_fix(tmp_path, quality, lit, changes):
    output, hardware = output_with(tmp_path)
    output.send(solution_at(quality=quality), ROVER, None)
    states = [output.blink(now_ms) or hardware.is_lit for now_ms in range(0, 6144, 128)]
    assert (sum(states[:16]), np.count_nonzero(np.diff(states[:16]))) == (lit, changes)
    assert sum(states[32:]) == 1

"""UBX output and the sky view as pyubx2 and pynmeagps read them, and the drivers of two autopilots."""

import io
import math
import random
from itertools import groupby

import numpy as np
import pytest
from pyproj import Transformer
from pyubx2 import ERR_RAISE, POLL, UBXMessage, UBXReader
from tests.firmware.app.drivers import ArduPilot, Px4, RigWire, frame, take_frames
from tests.firmware.app.rig import Rig
from tests.firmware.app.test_output import HEMISPHERES, TO_ECEF

from lanefix.simulate import Outage
from lanefix_rover.solution import FIXED, Solution
from lanefix_rover.wire import ubx_nav

ALL = "NAV-PVT,NAV-DOP,NAV-HPPOSLLH,NAV-COV,NAV-RELPOSNED,NAV-TIMEGPS,NAV-SAT"
EVERYTHING = f"ubx = {ALL}\nsentences = GGA,RMC,VTG,GST,GSA,GSV,ZDA\nlink_baud = 230400\n"


def read_all(data):
    """Every byte must belong to a message."""
    found = list(UBXReader(io.BytesIO(data), quitonerror=ERR_RAISE))
    assert b"".join(raw for raw, _ in found) == data
    return [message for _, message in found]


def epochs_of(data):
    """For each epoch, its messages by name, and all of them."""
    epochs = []
    for message in read_all(data):
        epochs += [[]] * (message.identity == "GNRMC")
        epochs[-1].append(message)
    return [({one.identity: one for one in epoch}, epoch) for epoch in epochs]


def assert_ubx_equals_nmea(named):
    pvt, precise, dop, cov = (named[f"NAV-{name}"] for name in ("PVT", "HPPOSLLH", "DOP", "COV"))
    gga, rmc, vtg, gst, gsa, zda = (named[f"GN{name}"] for name in ("GGA", "RMC", "VTG", "GST", "GSA", "ZDA"))
    assert (pvt.year, pvt.month, pvt.day) == (zda.year, zda.month, zda.day) == rmc.date.timetuple()[:3]
    assert (pvt.hour, pvt.min, pvt.second, zda.time) == (gga.time.hour, gga.time.minute, gga.time.second, gga.time)
    assert pvt.nano / 1000 == pytest.approx(gga.time.microsecond, abs=5000)
    assert {one.iTOW for name, one in named.items() if name.startswith("NAV")} == {pvt.iTOW}
    assert (pvt.iTOW // 1000 - named["NAV-TIMEGPS"].leapS) % 60 in (pvt.second, (pvt.second - 1) % 60)
    states = {0: (0, 0, 0, 0), 1: (3, 1, 0, 0), 2: (3, 1, 1, 0), 5: (3, 1, 1, 1), 4: (3, 1, 1, 2)}
    assert (pvt.fixType, pvt.gnssFixOk, pvt.diffSoln, pvt.carrSoln) == states[gga.quality]
    assert (pvt.numSV, pvt.invalidLlh, precise.invalidLlh) == (gga.numSV, not gga.quality, not gga.quality)
    if not gga.quality:
        return
    assert (pvt.lat, pvt.lon) == pytest.approx((gga.lat, gga.lon), abs=5.1e-8)
    assert (precise.lat, precise.lon) == pytest.approx((gga.lat, gga.lon), abs=1.5e-9)
    assert (pvt.hMSL, pvt.height) == pytest.approx((1000 * gga.alt, 1000 * (gga.alt + gga.sep)), abs=0.51)
    assert (precise.hMSL, precise.height) == pytest.approx((1000 * gga.alt, 1000 * (gga.alt + gga.sep)), abs=0.01)
    across_mm = 1000 * math.hypot(gst.stdLat, gst.stdLong)
    assert (pvt.hAcc, pvt.vAcc, precise.hAcc, precise.vAcc) == pytest.approx(
        (across_mm, 1000 * gst.stdAlt) * 2, abs=1.3
    )
    sigmas_m = np.sqrt([cov.posCovNN, cov.posCovEE, cov.posCovDD])
    assert sigmas_m == pytest.approx([gst.stdLat, gst.stdLong, gst.stdAlt], abs=0.00051)
    assert (dop.pDOP, dop.hDOP, dop.vDOP, pvt.pDOP) == pytest.approx(
        (gsa.PDOP, gga.HDOP, gsa.VDOP, gsa.PDOP), abs=0.056
    )
    assert pvt.gSpeed / 1000 == pytest.approx(vtg.sogk / 3.6, abs=0.001)
    assert math.hypot(pvt.velN, pvt.velE) == pytest.approx(pvt.gSpeed, abs=1.3)
    assert vtg.cogt == "" or (pvt.headMot - vtg.cogt + 180) % 360 == pytest.approx(180, abs=0.0051)
    assert named["NAV-RELPOSNED"].carrSoln == pvt.carrSoln
    assert gga.diffStation == "" or named["NAV-RELPOSNED"].refStationID == gga.diffStation


@pytest.mark.parametrize("place", HEMISPHERES)
def test_every_message_equals_the_nmea_and_the_truth(tmp_path, place):
    scenario = {"base_ecef_m": TO_ECEF.transform(*place), "motion": "circuit", "base_outages": (Outage(0, 4),)}
    rig = Rig(tmp_path, EVERYTHING, duration_s=30, **scenario)
    rig.app.receiver.separation_01mm = -123_456
    epochs = epochs_of(rig.run_to_fix().run(5).hardware.link.take_sent())
    assert {named["GNGGA"].quality for named, _ in epochs} >= {1, 4}
    for named, _ in epochs:
        assert_ubx_equals_nmea(named)
    pvt, relative = (epochs[-1][0][name] for name in ("NAV-PVT", "NAV-RELPOSNED"))
    origin = "+X_0={} +Y_0={} +Z_0={}".format(*scenario["base_ecef_m"])
    to_local = Transformer.from_pipeline(f"+proj=topocentric +ellps=WGS84 {origin}")
    east, north, up = to_local.transform(*np.array(rig.solutions[-1].ecef_01mm) / 1e4)
    offsets_cm = (relative.relPosN, relative.relPosE, relative.relPosD, relative.relPosLength)
    assert offsets_cm == pytest.approx(100 * np.array([north, east, -up, math.hypot(east, north, up)]), abs=0.021)
    assert (relative.relPosValid, relative.relPosHeadingValid, relative.isMoving) == (1, 0, 0)
    assert pvt.gSpeed == pytest.approx(10_000, abs=3 * pvt.sAcc)
    assert 0 < pvt.sAcc < 200


def test_the_velocity_is_north_east_and_down_and_so_is_the_covariance():
    solution, messages = Solution(2369, 303_000_000), ubx_nav.Messages()
    solution.quality, solution.velocity_enu_mps, solution.velocity_sigma_mps = FIXED, (3.0, -4.0, 2.0), 0.25
    solution.covariance_enu_m2, solution.age_ms = (1.0, 4.0, 9.0, 0.5, 0.25, 0.125), 12_000
    messages.begin(solution, 18, 0, (0, 0, 0), (0, 0, 0))
    pvt, cov = (UBXReader.parse(messages.frame(message)) for message in (0x0107, 0x0136))
    assert (pvt.velN, pvt.velE, pvt.velD, pvt.gSpeed, pvt.sAcc) == (-4000, 3000, -2000, 5000, 250)
    assert (pvt.headMot, pvt.headAcc, pvt.lastCorrectionAge) == pytest.approx((143.1301, 2.8648, 5), abs=1e-4)
    assert (cov.posCovNN, cov.posCovNE, cov.posCovND, cov.posCovED, cov.velCovDD) == (4, 0.5, -0.25, -0.125, 0.0625)


@pytest.mark.parametrize("doppler", ["ubx", "none"])
def test_the_velocitys_sigma_covers_its_error(tmp_path, monkeypatch, doppler):
    if doppler == "none":
        monkeypatch.setattr("lanefix_rover.engine.tracking.report.Report.doppler_velocity", lambda _: None)
    rig = Rig(tmp_path, "rate_hz = 5", duration_s=20, rover_hz=5, motion="circuit").run_to_fix().run(12)
    truth_m, first_ms = rig.simulation.rover.position_m, rig.simulation.scenario.start_ns // 10**6 % 604_800_000
    to_local = Transformer.from_pipeline("+proj=topocentric +ellps=WGS84 +X_0={} +Y_0={} +Z_0={}".format(*truth_m[0]))
    local_m, ratios = np.column_stack(to_local.transform(*np.transpose(truth_m))), []
    for one in rig.solutions[-50:]:
        at = round((one.tow_ms - first_ms) / 200)
        error_mps = np.array(one.velocity_enu_mps) - (local_m[at + 1] - local_m[at - 1]) / 0.4
        ratios.append(np.linalg.norm(error_mps) / one.velocity_sigma_mps)
    assert 0.3 < np.sqrt(np.mean(np.square(ratios))) < 1.5


def test_messages_have_their_lengths_with_nothing_known_or_all_broken():
    broken, messages = Solution(2369, 0), ubx_nav.Messages()
    broken.quality, broken.velocity_enu_mps, broken.hdop = 5, (math.nan, 0.0, math.inf), math.nan
    broken.covariance_enu_m2 = (math.inf, math.nan, -1.0, 0.0, 0.0, 0.0)
    for solution in (Solution(-1, 5), broken):
        messages.begin(solution, 18, 0, (0, 0, 0), (0, 0, 0))
        for message, (name, size, _) in ubx_nav.TABLE.items():
            assert (UBXReader.parse(messages.frame(message)).identity, len(messages.frame(message))) == (name, size)
        pvt = UBXReader.parse(messages.frame(0x0107))
        assert min(pvt.hAcc, pvt.vAcc, pvt.sAcc) > 10**8
        assert pvt.validDate == (solution is broken)


def test_gsv_and_nav_sat_show_the_sky_of_the_console_once_a_second(tmp_path):
    rig = Rig(tmp_path, EVERYTHING + "rate_hz = 5", duration_s=30, rover_hz=5, systems="GRECJ", satellites=30)
    rig.run_to_fix().run(2).hardware.link.take_sent()
    messages = read_all(rig.run(3).hardware.link.take_sent())
    runs = [list(run) for is_gsv, run in groupby(messages, lambda one: one.identity.endswith("GSV")) if is_gsv]
    skies = [one for one in messages if one.identity == "NAV-SAT"]
    assert (len(runs), len(skies), rig.app.output.skipped, rig.app.output.skipped_skies) == (3, 3, 0, 0)
    by_nmea, by_ubx, used = {}, {}, 0
    for one in runs[-1]:
        letter = {"GP": "G", "GL": "R", "GA": "E", "GB": "C", "GQ": "J"}[one.talker]
        for at in range(1, 1 + (len(one.payload) - 4) // 4):
            number, *values = (getattr(one, f"{name}_{at:02}") for name in ("svid", "elv", "az", "cno"))
            by_nmea[f"{letter}{number - 64 * (letter == 'R'):02}"] = values
    for at in range(1, skies[-1].numSvs + 1):
        names = ("gnssId", "svId", "svUsed", "elev", "azim", "cno")
        system, number, is_used, *values = (getattr(skies[-1], f"{name}_{at:02}") for name in names)
        by_ubx[f"{'GSEC-JR'[system]}{number:02}"] = values if values[0] != -91 else ["", "", values[2]]
        used += is_used
    assert by_nmea == by_ubx
    assert (len(by_ubx), used) == (30, int(rig.status()["satellites"]))
    rows = [line.split() for line in rig.type("sats").splitlines()[2:-1]]
    for name, _, elevation, azimuth, *_ in (row for row in rows if row[2] != "-"):
        assert by_ubx[name][:2] == pytest.approx([int(elevation), int(azimuth)], abs=1)
        assert by_ubx[name][2] == pytest.approx(max(int(row[4]) for row in rows if row[0] == name), abs=4)


def test_a_sky_view_that_the_link_cannot_carry_costs_no_epoch_and_is_named(tmp_path):
    rig = Rig(tmp_path, "sentences = GGA,RMC,VTG,GST,GSA,GSV\nlink_baud = 9600\nrate_hz = 2", duration_s=30, rover_hz=2)
    why = rig.run_to_fix().run(4).type("why")
    assert rig.app.output.skipped == 0
    assert "The link had no room for" in why
    assert "link_baud 9600 is too slow" in why


def test_usb_gets_what_the_link_gets_and_only_when_asked(tmp_path):
    rig = Rig(tmp_path, EVERYTHING).run_to_fix()
    assert rig.hardware.printed == b""
    rig.type("set nmea_usb on")
    rig.run(2.5).hardware.link.take_sent()
    rig.hardware.printed = b""
    assert rig.run(3).hardware.printed == rig.hardware.link.take_sent() != b""


def test_without_the_setting_no_request_is_answered_or_obeyed(tmp_path):
    rig = Rig(tmp_path)
    assert not Px4(RigWire(rig)).configure()
    assert (rig.app.settings.changed, rig.app.output.ubx) == ({}, None)


def test_px4_takes_the_rover_and_gets_a_precise_fix_at_its_own_rate(tmp_path):
    rig = Rig(tmp_path, "ubx = NAV-PVT", duration_s=40, rover_hz=5).run_to_fix()
    driver = Px4(RigWire(rig))
    assert driver.configure()
    driver.listen(2)
    messages = driver.listen(2)
    assert [one.identity for one in messages] == ["NAV-PVT", "NAV-DOP", "NAV-HPPOSLLH"] * 10
    assert {one.carrSoln for one in messages[::3]} == {2}
    assert rig.type("get link_baud\rget rate_hz").splitlines()[1::2] == ["link_baud = 115200", "rate_hz = 5"]
    assert Rig(tmp_path).app.settings["rate_hz"] == 1  # nothing is saved


def test_ardupilot_detects_the_rover_and_finds_it_configured_and_dated(tmp_path):
    rig = Rig(tmp_path, "ubx = NAV-PVT", duration_s=40, rover_hz=5)
    driver = ArduPilot(RigWire(rig))
    assert driver.detect()
    assert driver.configure(), driver.unconfigured
    assert driver.week == 2369
    assert [one.carrSoln for one in driver.listen(2) if one.identity == "NAV-PVT"] == [2] * 10
    assert rig.app.errors == 0


def test_corrections_from_an_autopilot_are_used_though_its_polls_fall_within_the_frames(tmp_path):
    rig, chance, polls, sizes = Rig(tmp_path, 'ubx = NAV-PVT\nsentences = ""'), random.Random(1), [], []

    def inject(data):
        sizes.append(len(data))
        for at in range(0, len(data), 180):  # MAVLink's pieces
            polls.append(UBXMessage("CFG", chance.choice(["CFG-RATE", "CFG-NAV5"]), POLL).serialize())
            rig.hardware.link.arrive(data[at : at + 180] + polls[-1])

    rig.radio = inject
    rig.run_to_fix().run(5.3)
    assert rig.status()["corrections"] == f"{sum(sizes)} bytes, from the radio"
    assert rig.status()["ubx requests"] == f"{len(polls)} on the link, 0 on USB"


def test_each_port_has_its_own_messages_and_usb_cannot_change_the_links_baud_rate(tmp_path):
    rig = Rig(tmp_path, 'ubx = NAV-PVT\nnmea_usb = on\nsentences = ""').run_to_fix()
    keys = [("CFG_UART1_BAUDRATE", 9600), ("CFG_MSGOUT_UBX_NAV_SAT_USB", 1), ("CFG_MSGOUT_UBX_NAV_PVT_USB", 0)]
    rig.send_on_usb(UBXMessage.config_set(1, 0, keys).serialize() + UBXMessage("NAV", "NAV-COV", POLL).serialize()).run(
        4
    )
    assert {one.identity for one in read_all(rig.hardware.printed)} == {"ACK-ACK", "NAV-PVT", "NAV-SAT", "NAV-COV"}
    assert {one.identity for one in read_all(rig.hardware.link.take_sent())} == {"NAV-PVT"}
    assert rig.hardware.link.baud == 57600


def test_a_caster_cannot_configure_the_rover(tmp_path):
    rig = Rig(tmp_path, "ubx = NAV-PVT")
    rig.app.corrections.offer(1, frame(6, 8, b"\x64\0\1\0\0\0"), 0)
    assert rig.run(1).app.settings["rate_hz"] == 1


@pytest.mark.parametrize(
    "request_",
    [frame(6, 8, bytes(6)), frame(6, 1, b"\1"), frame(6, 0x8A, bytes(6)), frame(6, 0x8B, bytes(4)), frame(6, 0x77)]
    + [frame(6, 0, b"\1" + bytes(19)), UBXMessage.config_set(1, 0, [("CFG_UART1_BAUDRATE", 1234)]).serialize()],
    ids=bytes.hex,
)
def test_a_request_that_cannot_be_met_is_refused(tmp_path, request_):
    rig = Rig(tmp_path, "ubx = NAV-PVT")
    rig.hardware.link.arrive(request_)
    (answer,) = take_frames(bytearray(rig.run(0.1).hardware.link.take_sent()))
    assert (answer, rig.app.settings.changed) == (frame(5, 0, request_[2:4]), {"ubx": "NAV-PVT"})

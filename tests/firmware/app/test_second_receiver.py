"""A board with two receivers. pynmeagps and pyubx2 read what it sends."""

import io
import math
import re
import struct
import subprocess
import sys

import numpy as np
import pytest
from pynmeagps import NMEAReader
from pyubx2 import UBXMessage, UBXReader
from tests.firmware.app.drivers import take_frames
from tests.firmware.app.rig import Rig, simulated

from lanefix.device import export_streams
from lanefix.formats.recording import read_recording
from lanefix.replay import Inputs, replay
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.solution import FIXED

ON = "second_receiver = on\nrate_hz = 5\n"
STANDING = {"second_antenna_m": (1.2, 0.0, 0.1), "heading_deg": 250.0, "rover_hz": 5, "duration_s": 20}


def started(folder, settings="", **choices):
    rig = Rig(folder, ON + settings, **STANDING | choices).run_to_fix()
    rig.hardware.printed = b""
    return rig


def sentences(data, kind):
    return [one for _, one in NMEAReader(io.BytesIO(data)) if one.msgID == kind]


def test_the_second_receiver_takes_the_link_and_is_set_up_as_the_first(tmp_path):
    rig = started(tmp_path, "nmea_usb = on\n")
    printed = rig.run(1).hardware.printed
    assert rig.second.configuration == rig.receiver.configuration and rig.second.period_ms == 200
    assert [one.headingT for one in sentences(printed, "HDT")] == pytest.approx([250] * 5, abs=0.4)
    assert len(sentences(printed, "GGA")) == 5
    rig.type("set nmea_usb off")
    status = rig.status()
    assert float(status["heading"].split()[0]) == pytest.approx(250, abs=0.4)
    assert float(status["pitch"].split()[0]) == pytest.approx(math.degrees(math.atan2(0.1, 1.2)), abs=0.8)
    assert re.fullmatch(r"1\.2[01]\d m, free to change|1\.19\d m, free to change", status["antenna distance"])
    assert status["second receiver"] == status["receiver"] and status["errors"] == "0"
    assert "The heading is proved." in rig.type("why")


def test_a_board_with_a_third_uart_keeps_its_link_and_an_autopilot_gets_the_baseline(tmp_path):
    rig = started(tmp_path, "ubx = NAV-PVT,NAV-RELPOSNED\nsentences = GGA,THS\n", has_third_uart=True)
    rig.hardware.link.take_sent()
    sent = rig.run(0.2).hardware.link.take_sent()
    (ths,), (pvt, relative) = sentences(sent, "THS"), map(UBXReader.parse, take_frames(bytearray(sent)))
    assert (ths.headt, ths.mi) == (pytest.approx(250, abs=0.4), "A") and not sentences(sent, "HDT")
    assert relative.iTOW == pvt.iTOW and relative.relPosHeading == pytest.approx(ths.headt, abs=0.001)
    flags = "gnssFixOK relPosValid carrSoln isMoving relPosHeadingValid refPosMiss refObsMiss"
    assert [getattr(relative, name) for name in flags.split()] == [1, 1, 2, 1, 1, 0, 0]
    east, north, up = rig.simulation.baselines_enu_m()[0] * 100
    found_cm = relative.relPosN, relative.relPosE, relative.relPosD, relative.relPosLength
    assert found_cm == pytest.approx((north, east, -up, math.hypot(120, 10)), abs=1.5)
    assert 0.02 < relative.accHeading < 0.4

    # ArduPilot does not arm as a moving base's rover until it has read these back.
    wanted = {"CFG_UART1INPROT_RTCM3X": 1, "CFG_UART2INPROT_RTCM3X": 0, "CFG_MSGOUT_UBX_NAV_RELPOSNED_UART1": 1}
    rig.hardware.link.arrive(UBXMessage.config_poll(0, 0, list(wanted)).serialize())
    replies = map(UBXReader.parse, take_frames(bytearray(rig.run(0.2).hardware.link.take_sent())))
    (reply,) = [one for one in replies if one.identity == "CFG-VALGET"]
    assert {name: getattr(reply, name) for name in wanted} == wanted


def test_an_unproved_heading_is_not_sent(tmp_path):
    rig = started(
        tmp_path, "antenna_distance_m = 2\nubx = NAV-RELPOSNED\nsentences = GGA,HDT,THS\n", has_third_uart=True
    )
    sent = rig.run(1).hardware.link.take_sent()
    assert sentences(sent, "GGA") and b"HDT" not in sent and b"THS" not in sent
    messages = list(map(UBXReader.parse, take_frames(bytearray(sent))))
    assert {(one.relPosHeadingValid, one.relPosValid, one.carrSoln) for one in messages} == {(0, 0, 0)}
    assert "No heading (distance disagrees)" in rig.type("why")
    assert rig.status()["antenna distance"].endswith("set to 2.000 m")
    rig.type("set antenna_distance_m 1.2")
    assert b"HDT" in rig.run(1).hardware.link.take_sent()


def test_positions_go_on_when_the_second_receiver_falls_silent(tmp_path):
    rig = started(tmp_path)
    rig.second.queue, before = lambda data: None, len(rig.solutions)
    later = rig.run(7).solutions[before:]
    assert set(np.diff([one.tow_ms for one in later])) == {200} and len(later) >= 34
    assert {(one.quality, one.heading_deg) for one in later[1:]} == {(FIXED, None)}
    assert "at the second antenna" in rig.type("why")


def test_a_solution_waits_for_a_second_receiver_that_is_later_and_the_recording_replays_it(tmp_path):
    bursts = [one._replace(time_ms=one.time_ms + 40 * one.from_second) for one in simulated(**STANDING)[1]]
    rig = started(tmp_path, own_bursts=sorted(bursts, key=lambda one: one.time_ms))
    rig.hardware.card.mkdir()
    rig.type("log card")
    rig.run(3).type("log off")
    (path,) = rig.hardware.card.iterdir()
    own = list(read_recording(path).solutions())
    assert len(own) >= 14 and not rig.app.second.late
    settled = own[7:]  # the new engine has met the base
    assert [one.heading_deg for one in settled] == pytest.approx([250] * len(settled), abs=0.4)
    again = [result.solution for result in replay(Inputs(path))]
    assert list(map(pack_solution, again[: len(own)])) == list(map(pack_solution, own))
    afresh = [result.solution for result in replay(Inputs(path, exclude=["G01"]))]
    assert afresh[-2].heading_deg == pytest.approx(250, abs=0.4)
    second = export_streams(path, tmp_path / "streams")[-1]
    assert second.name == "second.ubx" and second.read_bytes().count(struct.pack(">HH", 0xB562, 0x0215)) >= 14


def test_antennas_across_the_vehicle_give_its_heading_and_the_position_of_its_tool(tmp_path):
    settings = "heading_offset_deg = 90\nantenna_offset_m = 1.5,-0.6,2\n"
    solution = started(tmp_path, settings, second_antenna_m=(0.0, 1.2, 0.0), heading_deg=90.0).run(1).solutions[-1]
    assert solution.heading_deg == pytest.approx(90, abs=0.4) and solution.quality == FIXED
    simulation = simulated(**STANDING | {"second_antenna_m": (0.0, 1.2, 0.0), "heading_deg": 90.0})[0]
    assert simulation.error_enu_m(solution) == pytest.approx(
        [-1.5, -0.6, -2], abs=0.03
    )  # ahead is east, and left north


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("set second_receiver on", "turned on at the next start"),
        ("set second_receiver on", "set nmea_usb on"),
        ("set sentences GGA,HDT", "a heading needs two antennas"),
        ("set antenna_distance_m 0.05", "error: antenna_distance_m must be metres, from 0.2"),
        ("set antenna_offset_m 1,2", "error: antenna_offset_m must be three lengths"),
        ("set heading_offset_deg left", "error: heading_offset_deg must be degrees"),
    ],
)
def test_the_console_says_what_a_setting_still_needs(tmp_path, line, answer):
    assert answer in Rig(tmp_path, **STANDING).type(line)


def test_a_board_with_one_receiver_loads_none_of_it(tmp_path):
    program = f"""if True:
        import pathlib, sys
        from tests.firmware.app.rig import Rig
        ours = [name for name in sys.modules if name.startswith("lanefix_rover")]
        early = [name for name in ours if any(word in name for word in ("heading", "second", "vehicle"))]
        for name in early:  # the host's own modules have imported some
            del sys.modules[name]
        Rig(pathlib.Path({str(tmp_path)!r}), "ubx = NAV-RELPOSNED", duration_s=8).run_to_fix().type("status")
        print(*sys.modules)
    """
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert "lanefix_rover.app.status" in loaded
    assert not re.findall(r"lanefix_rover\S*(?:heading|second|vehicle)\S*", loaded)

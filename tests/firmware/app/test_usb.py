"""The USB port takes corrections, probes, noise and keys, and tells them apart."""

import random
import sys
from unittest.mock import MagicMock

import pytest
from pyubx2 import POLL, UBXMessage
from tests.firmware.app.rig import Rig, Uart, load_with

from lanefix.formats.rtcm_encoder import Encoder
from lanefix_rover.solution import FIXED

FRAME = Encoder(3).station((4331297.0, 567556.0, 4633134.0))  # its station's number is a byte 3
# What gpsd 3.22 writes to a port that it does not know: TSIP, Garmin, SiRF, Evermore, Ashtech, u-blox, MTK and Greis.
PROBES = (
    *(b"\x10\x1f\x10\x03", b"$PGRMCE*0E\r\n", b"$PSRF100,0,9600,8,1,0*0C\r\n", b"$PASHQ,RID*28\r\n", b"@@Cj)\r\n"),
    b"\x10\x02\x12\x8e\x7f\x01\x01\x00\x01\x01\x01\x00\x00\x00\x00\x00\x00\x00\x00\x13\x10\x03",
    *(UBXMessage("MON", "MON-VER", POLL).serialize(), b"$PMTK605*31\r\n", b"print,/par/rcv/vendor\r\n"),
)
# What a person or a tool sends to stop a program, and what of it MicroPython's prompt must still get.
STOPS = {
    "a person": (b"\x03", b""),
    "an impatient person": (b"stat\x03\x03\x03", b""),
    "mpremote": (b"\r\x03\r\x01", b"\x01"),
    "rshell": (b"\r\x03\x03\r\x01", b"\r\x01"),
    "an editor": (b"\x03\x02", b""),
}


@pytest.fixture(params=["", "ubx = NAV-PVT"], ids=["NMEA", "UBX"])
def rig(tmp_path, request):
    return Rig(tmp_path, request.param)


def by_usb(rig):
    rig.radio = rig.send_on_usb
    return rig


def test_raw_corrections_give_a_fix_and_print_nothing(rig):
    assert b"\x03" in FRAME
    assert by_usb(rig).run_to_fix().run(3).hardware.printed == b""
    assert rig.status()["corrections"].endswith("from the host")


def test_frames_that_come_in_pieces_with_pauses_are_all_used(rig):
    stream, chance, at = FRAME * 200, random.Random(1), 0
    rig.radio = lambda _: None
    while at < len(stream):
        piece = stream[at : at + chance.randrange(12, 300)]
        at += len(piece)
        rig.send_on_usb(piece).run(chance.choice((0.02, 0.3, 1.2)))
    assert rig.status()["corrections"] == f"{len(stream)} bytes, from the host"


def test_a_frames_last_byte_is_no_ctrl_c_however_late_it_comes(rig):
    frames = (Encoder(number).station((4331297.0, 567556.0, 4633134.0)) for number in range(4096))
    frame = next(one for one in frames if one[-1] == 3)
    rig.radio = lambda _: None
    rig.send_on_usb(frame[:-1]).run(1).send_on_usb(frame[-1:]).run(1)
    assert rig.status()["corrections"] == f"{len(frame)} bytes, from the host"


def test_a_person_types_between_the_frames(rig):
    by_usb(rig).run_to_fix()
    for key in b"get rate_hz\r":
        rig.send_on_usb(bytes([key])).run(0.35)
    assert rig.hardware.printed == b"get rate_hz\r\nrate_hz = 1\r\n> "
    rig.hardware.printed = b""
    assert (
        rig.send_on_usb(FRAME + b"@get systems\r" + FRAME).run(0.1).hardware.printed == b"@ systems = GRECJ\r\n@ok\r\n"
    )


@pytest.mark.parametrize("name", ["µb$", "Hof $üd õ", "Ӏ"])
@pytest.mark.parametrize("pause_s", [0, 0.3])
def test_text_that_looks_like_the_start_of_a_frame_is_text(rig, name, pause_s):
    for key in f"set wifi_ssid {name}\r".encode():
        rig.send_on_usb(bytes([key])).run(pause_s)
    assert rig.run(0.5).app.settings["wifi_ssid"] == name


@pytest.mark.parametrize("pause_s", [0, 0.02, 1])
def test_probes_stop_nothing_and_leave_a_half_typed_line(rig, pause_s):
    rig.run_to_fix()
    for probe in PROBES:
        rig.send_on_usb(probe).run(pause_s)
    rig.run(1).send_on_usb(b"get ra").run(0.5).send_on_usb(PROBES[0]).run(0.5)
    assert rig.type("te_hz").endswith("rate_hz = 1\n> ")
    assert rig.status()["corrections"].endswith("from the radio")


def test_a_megabyte_of_noise_costs_no_fix_and_draws_little_answer(rig):
    noise, before = random.Random(2).randbytes(1 << 20), len(rig.run_to_fix().solutions)
    for at in range(0, len(noise), 1 << 16):
        rig.send_on_usb(noise[at : at + (1 << 16)]).run(1)
    assert [one.quality for one in rig.solutions[before:]] == [FIXED] * 16
    assert len(rig.hardware.printed) < 200
    assert rig.run(4).type("\x15@ get rate_hz") == "@ rate_hz = 1\n@ok\n"
    assert (rig.app.settings.changed.keys() - {"ubx"}, rig.app.errors) == (set(), 0)


def test_short_bursts_of_noise_between_silences_stop_nothing(rig):
    chance = random.Random(3)
    rig.is_wired = False
    for _ in range(400):
        noise = bytearray(chance.randbytes(chance.randrange(16, 200)))
        noise[chance.choice((0, 1, -1))] = 3
        rig.send_on_usb(noise).run(0.4)
    assert rig.run(4).type("\x15@ get rate_hz") == "@ rate_hz = 1\n@ok\n"


@pytest.mark.parametrize("before", [b"", FRAME, FRAME[:9], PROBES[0], bytes(range(256))], ids=range(5))
@pytest.mark.parametrize("who", STOPS)
def test_ctrl_c_stops_the_rover_and_leaves_the_rest_to_micropython(rig, before, who):
    keys, left = STOPS[who]
    rig.run(1).send_on_usb(before).run(0.4).send_on_usb(keys)
    if before == FRAME[:9] and who == "an editor":  # within a frame, a byte 2 may well be its next
        rig.run(0.4).send_on_usb(b"\x03")
    with pytest.raises(KeyboardInterrupt):
        rig.run(0.2)
    assert rig.hardware.keys == left


def test_ctrl_c_counts_while_corrections_flow(rig):
    by_usb(rig).run_to_fix()
    with pytest.raises(KeyboardInterrupt):
        rig.send_on_usb(b"\x03").run(0.2).send_on_usb(b"\x03").run(0.2)  # a burst may fall just behind one of them


def test_a_command_behind_the_false_start_of_a_frame_is_answered(rig):
    rig.send_on_usb(b"\xd3\x03\xff\x00\x15@ get rate_hz\r").run(4)
    assert rig.hardware.printed == b"@ rate_hz = 1\r\n@ok\r\n"


def test_a_host_that_stops_reading_costs_one_wait(monkeypatch):
    select, stdout = MagicMock(), MagicMock()
    monkeypatch.setattr(sys, "stdout", stdout)
    uart = {"uart": 0, "buffer_bytes": 256}
    names = load_with("hardware", machine=MagicMock(UART=Uart), select=select, time=MagicMock())
    hardware = names["Hardware"]({"receiver": uart, "link": uart, "led": 1})
    stdout.buffer.write.return_value, select.poll().poll.return_value = 2, []
    for _ in range(5):
        hardware.write(b"$GNGGA")
    assert stdout.buffer.write.call_count == 1
    stdout.buffer.write.return_value, select.poll().poll.return_value = 6, [stdout]
    hardware.write(b"$GNGGA")
    select.poll().poll.return_value = []  # its buffer is full for a moment, which is no stall
    hardware.write(b"$GNGGA")
    assert stdout.buffer.write.call_count == 3

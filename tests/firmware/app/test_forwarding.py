"""Corrections passed on to the receiver, for its own engine."""

import io

from pyrtcm import RTCMReader
from pyubx2 import UBX_CONFIG_DATABASE, UBXMessage
from tests.firmware.app.rig import Rig


def key(name):
    return UBX_CONFIG_DATABASE[f"CFG_{name}"][0]


def listening(rig):
    """All that the receiver hears from now on."""
    heard, hear = bytearray(), rig.receiver.hear
    rig.receiver.hear = lambda data, baud: (heard.extend(data), hear(data, baud))
    return heard


def test_the_receiver_gets_every_rtcm_frame_and_no_command_and_sends_its_track(tmp_path):
    rig = Rig(tmp_path, "forward_corrections = on\nrate_hz = 5", duration_s=30, rover_hz=5).run_to_fix().run(0.6)
    names = ("UART1INPROT_RTCM3X", "MSGOUT_UBX_NAV_PVT_UART1", "MSGOUT_UBX_NAV_HPPOSLLH_UART1")
    assert [rig.receiver.configuration[key(name)] for name in names] == [1, 1, 1]
    heard, sent, arrive = listening(rig), bytearray(), rig.radio
    command = UBXMessage.config_set(1, 0, [("CFG_UART1_BAUDRATE", 9600)]).serialize()
    rig.radio = lambda data: (sent.extend(data), arrive(data + command))
    rig.run(5)
    rig.radio = lambda _: None
    rig.run(1)
    assert heard.endswith(sent)
    assert command not in heard
    assert {message.identity for _, message in RTCMReader(io.BytesIO(heard))} >= {"1077", "1097"}
    assert rig.status()["forwarded"].endswith("to the receiver, 0 frames lost")
    rig.type("set forward_corrections off")
    assert [rig.run(2).receiver.configuration[key(name)] for name in names[1:]] == [5, 0]


def test_nothing_is_forwarded_by_default(tmp_path):
    rig = Rig(tmp_path).run_to_fix()
    heard = listening(rig)
    assert "forwarded" not in rig.run(3).status()
    assert heard == b""

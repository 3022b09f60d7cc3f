"""The NTRIP server against scripted casters, and on the rig's Wi-Fi. `tests/host/base` has it on real sockets."""

import base64
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from tests.firmware.app.bases import epochs_in
from tests.firmware.app.rig import Rig
from tests.firmware.app.test_base import PLACED

from lanefix.device.relay import caster_settings
from lanefix_rover.app.base.ntrip_server import NtripServer

OK_1, OK_2 = b"ICY 200 OK\r\n", b"HTTP/1.1 200 OK\r\nNtrip-Version: Ntrip/2.0\r\n\r\n"


class Connection:
    """Takes a few bytes at a time, and gives its reply a byte at a time once it has the request."""

    def __init__(self, reply, at_ms):
        self.reply, self.at_ms, self.heard, self.room, self.is_open = reply, at_ms, b"", 40, True

    def write(self, data):
        self.heard += data[: self.room]
        return len(data[: self.room]) or None

    def read(self, size):
        if b"\r\n\r\n" not in self.heard or self.reply is None:
            return None
        byte, self.reply = self.reply[:1], self.reply[1:] or (None if self.reply else b"")
        return byte

    def close(self):
        self.is_open = False

    @property
    def body(self):
        return self.heard.partition(b"\r\n\r\n")[2]


class Pushing:
    """The connections get these replies in turn, and the last one ever after. An empty one hangs up."""

    def __init__(self, *replies, url="ntrip://me:secret@caster.invalid/ROOF"):
        self.replies, self.connections, self.now_ms = list(replies), [], 0
        self.server = NtripServer(caster_settings(url, "push"), self._connect)

    def run(self, seconds, data=b"epoch"):
        for _ in range(100 * seconds):
            if data and self.now_ms % 1000 == 0:
                self.server.send(data, self.now_ms)
            self.server.poll(self.now_ms)
            self.now_ms += 10
        return self

    def _connect(self):
        reply = self.replies.pop(0) if self.replies[1:] else self.replies[0]
        self.connections.append(Connection(reply, self.now_ms))
        if isinstance(reply, OSError):
            raise reply
        return self.connections[-1]


def test_version_2_posts_with_basic_authorisation_and_sends_chunks():
    (connection,) = Pushing(OK_2).run(3, b"0123456789a").connections
    lines = connection.heard.split(b"\r\n")
    assert lines[0] == b"POST /ROOF HTTP/1.1"
    wanted = (b"Host: caster.invalid:2101", b"Ntrip-Version: Ntrip/2.0", b"Transfer-Encoding: chunked")
    assert {*wanted, b"Authorization: Basic " + base64.b64encode(b"me:secret")} <= set(lines)
    assert connection.body == b"b\r\n0123456789a\r\n" * 2


@pytest.mark.parametrize(
    "url", ["ntrip://:secret@caster.invalid/ROOF", "ntrip://me:secret@caster.invalid/ROOF?version=1"]
)
@pytest.mark.parametrize("reply", [OK_1, b"OK\r\n", b"ICY 200 OK"])
def test_version_1_names_its_source_and_sends_bare_bytes(url, reply):
    (connection,) = Pushing(reply, url=url).run(3).connections
    assert connection.heard.startswith(b"SOURCE secret /ROOF\r\nSource-Agent: NTRIP ")
    assert connection.body == b"epoch" * 2


@pytest.mark.parametrize("reply", [b"", None, b"HTTP/1.0 400 Bad Request\r\n", b"ERROR - Bad Password\r\n"])
def test_a_caster_that_does_not_know_version_2_is_asked_in_version_1(reply):
    pushing = Pushing(reply, OK_1).run(20)
    assert [one.heard[:4] for one in pushing.connections] == [b"POST", b"SOUR"]
    assert pushing.server.status == "connected" and not pushing.connections[0].is_open


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (b"HTTP/1.1 401 Unauthorized\r\n", "push_password"),
        (b"ERROR - Bad Password\r\n", "push_password"),
        (b"ERROR - Bad Pasword\r\n", "push_password"),
        (b"HTTP/1.1 409 Conflict\r\n", "push_mount"),
        (b"ERROR - Mount Point Taken or Invalid\r\n", "push_mount"),
        (b"SSH-2.0-OpenSSH\r\n", "push_port"),
    ],
)
def test_a_refusal_is_explained_and_tried_ever_more_rarely(reply, words):
    pushing = Pushing(reply).run(800)
    assert words in pushing.server.status and "secret" not in pushing.server.status
    tries_s = [one.at_ms / 1000 for one in pushing.connections if one.heard.startswith(b"POST")]
    assert [b - a for a, b in zip(tries_s, tries_s[1:], strict=False)] == pytest.approx(
        [15, 30, 60, 120, 240, 240], abs=2
    )
    assert not any(one.body for one in pushing.connections)


def test_a_mount_point_that_is_refused_is_tried_without_its_slash():
    pushing = Pushing(b"ERROR - Bad Mountpoint\r\n", OK_1, url="ntrip://:secret@caster.invalid/ROOF").run(3)
    assert pushing.connections[1].heard.startswith(b"SOURCE secret ROOF\r\n") and pushing.server.status == "connected"


def test_a_caster_that_goes_away_is_found_again_with_no_old_epochs():
    pushing = Pushing(OK_2, OSError(111), OSError(111), OK_2).run(100, b"old")
    pushing.connections[0].reply = b""
    assert "lost the caster" in pushing.run(1, b"old").server.status
    assert "cannot reach" in pushing.run(12, b"old").server.status
    assert pushing.run(5, b"new").server.status == "connected"
    assert b"new" in pushing.connections[-1].body and b"old" not in pushing.connections[-1].body


def test_a_connection_that_takes_nothing_costs_little_memory_and_is_replaced():
    pushing = Pushing(OK_2).run(2)
    pushing.connections[0].room = 0
    pushing.run(25, bytes(1000))
    assert pushing.server.skipped > 5 and len(pushing.connections) == 2


def test_a_base_with_nothing_to_send_stays_off_the_caster():
    pushing = Pushing(OK_2).run(60, b"")
    assert not pushing.connections
    assert not pushing.run(3).run(45, b"").connections[0].is_open
    assert pushing.run(2).server.status == "connected"


def test_a_board_pushes_over_wifi_and_pulls_nothing(tmp_path, monkeypatch):
    connection = Connection(OK_1, 0)
    connection.room = 500
    made = MagicMock(return_value=connection)
    monkeypatch.setitem(sys.modules, "machine", MagicMock())
    monkeypatch.setitem(sys.modules, "network", MagicMock())
    monkeypatch.setitem(sys.modules, "lanefix_rover.app.sockets", SimpleNamespace(Connection=made))
    for name in ("wifi", "base.wifi_push"):
        monkeypatch.setitem(sys.modules, f"lanefix_rover.app.{name}", None)  # so that it is forgotten afterwards
        del sys.modules[f"lanefix_rover.app.{name}"]
    rig = Rig(
        tmp_path, PLACED + "caster_host = other.invalid\ncaster_mount = B\npush_host = own.invalid\npush_mount = ROOF"
    )
    rig.hardware.board["wifi"] = True
    rig.type("set wifi_ssid farm")
    assert rig.run(10).status()["caster"].startswith("connected")
    assert [call.args[0]["caster_host"] for call in made.call_args_list] == ["own.invalid"]
    assert len(epochs_in(connection.body)) > 4

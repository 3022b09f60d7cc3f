"""The NTRIP client's protocol and timing, against a scripted connection and clock."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.firmware.app.casters import FRAME, GGA

from lanefix_rover.app.ntrip import NtripClient
from lanefix_rover.app.ntrip_reply import RefusedError, Reply
from lanefix_rover.app.settings import Settings

CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\nContent-Type: gnss/data\r\n\r\n"
DATA = FRAME + b"\r\n5\r\n" + FRAME


class Caster:
    """Answers each connection with `reply`, then stays open and silent, or closes."""

    def __init__(self, reply, closes=False, **values):
        self.reply, self.closes = reply, closes
        self.called_ms, self.heard, self.now_ms = [], b"", 0
        chosen = Settings()
        for name, text in ({"host": "caster.invalid", "mount": "BASE"} | values).items():
            chosen.set("caster_" + name, text)
        self.client = NtripClient(chosen, self.connect)

    def connect(self, _):
        self.called_ms.append(self.now_ms)
        self.unsent = self.reply
        return self

    def read(self, size):
        data, self.unsent = self.unsent[:size], self.unsent[size:]
        return data or (b"" if self.closes else None)

    def write(self, data):
        self.heard += data
        return len(data)

    def close(self):
        pass

    def run(self, seconds, each_second=b""):
        received = b""
        for self.now_ms in range(self.now_ms, self.now_ms + 1000 * seconds + 1, 100):  # noqa: B020
            received += self.client.poll(self.now_ms)
            self.unsent += each_second * (self.now_ms % 1000 == 0)
        return received


@pytest.mark.parametrize(
    "reply",
    [
        b"ICY 200 OK\r\n" + DATA,
        b"HTTP/1.0 200 OK\n\n" + DATA,
        b"HTTP/1.1 200 OKNtrip-Version: Ntrip/2.0\r\nContent-Type: gnss/data\r\n\r\n" + DATA,
        CHUNKED + b"1A\r\n" + DATA[:26] + b"\r\n1d;name=value\r\n" + DATA[26:] + b"\r\n0\r\n\r\n",
    ],
)
def test_no_header_or_chunk_mark_is_left_in_the_corrections_however_they_are_cut(reply):
    for size in range(1, len(reply) + 1):
        parser = Reply()
        assert b"".join(parser.feed(reply[at : at + size]) for at in range(0, len(reply), size)) == DATA


def test_corrections_may_follow_icy_with_no_line_end():
    for size in (1, 7, 11, 100):
        parser, reply = Reply(), b"ICY 200 OK" + DATA
        assert b"".join(parser.feed(reply[at : at + size]) for at in range(0, len(reply), size)) == DATA


@pytest.mark.parametrize(
    ("reply", "remedy"),
    [
        (b"SOURCETABLE 200 OK\r\n\r\nSTR;OTHER;\r\nENDSOURCETABLE\r\n", "no such mount point"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\nSTR;OTHER;\r\n", "no such mount point"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n\r\nSTR;OTHER;\r\n", "no such mount point"),
        (b"HTTP/1.1 404 Not Found\r\n\r\n", "check caster_mount"),
        (b"HTTP/1.0 401 Unauthorized\r\n\r\n", "check caster_user and caster_password"),
        (b"ERROR - Bad Password\r\n", "check caster_user and caster_password"),
        (b"ERROR - Bad Password", "check caster_user and caster_password"),
        (b"HTTP/1.1 403 Forbidden\r\n\r\n", "ask its operator"),
        (b"HTTP/1.1 505 HTTP Version Not Supported\r\n\r\n", "505, an unknown version; try caster_version 1"),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "400, a bad request; try caster_version 1"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>", "sign-in page"),
        (b"SSH-2.0-OpenSSH\r\n", "not NTRIP"),
        (b"x" * 5000, "not NTRIP"),
        (b"HTTP/1.1 200 OK\r\n" + b"A: b\r\n" * 200, "not NTRIP"),
        (CHUNKED + b"zz\r\n", "garbled"),
        (CHUNKED + b"-5\r\n", "garbled"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_refusal_or_source_table_is_an_error_with_its_remedy(reply, remedy):
    caster = Caster(reply, closes=True, password="s3cret")
    assert caster.run(1) == b""
    assert remedy in caster.client.status
    assert "s3cret" not in caster.client.status


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (301, "redirection"),
        (302, "redirection"),
        (409, "in use"),
        (418, "ask its operator"),
        (429, "too many requests"),
        (502, "fault of its own"),
        (503, "unavailable"),
    ],
)
def test_a_status_that_the_version_does_not_cause_is_named_for_what_it_is(code, words):
    caster = Caster(b"HTTP/1.1 %d Words\r\n\r\n" % code, closes=True)
    caster.run(1)
    assert f"answered {code}, " in caster.client.status
    assert words in caster.client.status
    assert "caster_version" not in caster.client.status


def test_the_request_is_that_of_the_chosen_version():
    old, new = (Caster(b"", version=version, user="Aladdin", password="open sesame") for version in "12")
    for caster in (old, new):
        caster.client.gga = GGA
        caster.run(1)
        assert b"\r\nAuthorization: Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==\r\n" in caster.heard  # RFC 7617's example
        assert b"\r\nUser-Agent: NTRIP " in caster.heard
        assert caster.heard.endswith(b"\r\n\r\n")
    assert old.heard.startswith(b"GET /BASE HTTP/1.0\r\n")
    assert b"Ntrip-Version" not in old.heard
    assert new.heard.startswith(b"GET /BASE HTTP/1.1\r\nHost: caster.invalid:2101\r\n")
    assert b"\r\nNtrip-Version: Ntrip/2.0\r\n" in new.heard
    assert b"\r\nNtrip-GGA: " + GGA in new.heard


@pytest.mark.parametrize(("interval", "count"), [("10", 6), ("0", 0)])
def test_gga_is_sent_again_and_again_from_the_first_position(interval, count):
    caster = Caster(b"ICY 200 OK\r\n", gga_s=interval)
    caster.run(5, FRAME)
    caster.client.gga = GGA
    caster.run(55, FRAME)
    assert caster.heard.count(GGA) == count
    assert len(caster.called_ms) == 1


@pytest.mark.parametrize("reply", [b"", b"HTTP/1.1 401 No\r\n", b"ICY 200 OK\r\n" + FRAME])
def test_a_caster_that_keeps_failing_is_called_less_and_less(reply):
    caster = Caster(reply, closes=True, version="1")
    caster.run(3600)
    waits_ms = [after - before for before, after in zip(caster.called_ms, caster.called_ms[1:], strict=False)]
    assert waits_ms == sorted(waits_ms)
    assert waits_ms[0] >= 2000
    assert 15 <= len(waits_ms) <= 25


class VirtualBase(Caster):
    """Sends `reply`, and corrections once it has a GGA. Without one, it hangs up after `patience_ms`."""

    patience_ms = 5000

    def connect(self, settings):
        self.heard = b""
        return super().connect(settings)

    def read(self, size):
        if self.unsent:
            return super().read(size)
        if GGA in self.heard:
            return FRAME if self.reply else b"ICY 200 OK\r\n" + FRAME
        return b"" if self.now_ms - self.called_ms[-1] >= self.patience_ms else None


@pytest.mark.parametrize(
    ("reply", "version", "patience_ms"),
    [(b"ICY 200 OK\r\n", "1", 5000), (b"ICY 200 OK\r\n", "2", 0), (b"ICY 200 OK\r\n", "2", 1e9), (b"", "2", 0)],
    ids=["hangs up later", "hangs up at once", "stays silent", "never answers"],
)
def test_a_virtual_base_is_called_as_soon_as_there_is_a_position_for_it(reply, version, patience_ms):
    for first_position_s in range(150, 400, 10):
        caster = VirtualBase(reply, version=version)
        caster.patience_ms = patience_ms
        assert caster.run(first_position_s) == b""
        assert len(caster.called_ms) <= 16
        caster.client.gga = GGA
        assert FRAME in caster.run(3)


class RudeBase(Caster):
    """Answers a request that has no GGA with `reply`, or without one resets the connection."""

    def connect(self, settings):
        self.heard = b""
        return super().connect(settings)

    def read(self, size):
        if GGA in self.heard:
            return b"ICY 200 OK\r\n" + FRAME
        if not self.reply:
            raise ConnectionResetError
        return super().read(size)


@pytest.mark.parametrize("reply", [b"", b"HTTP/1.1 400 Bad Request\r\n"], ids=["reset", "400"])
def test_so_is_one_that_resets_the_connection_or_calls_the_request_bad(reply):
    caster = RudeBase(reply)
    assert caster.run(200) == b""
    caster.client.gga = GGA
    assert FRAME in caster.run(3)


def test_a_position_is_awaited_aloud_and_earns_one_early_call():
    caster = Caster(b"ICY 200 OK\r\n", closes=True)
    caster.run(200)
    assert caster.client.status.endswith("or once there is a position to send it")
    caster.client.gga, caster.called_ms = GGA, []
    caster.run(3600)
    assert len(caster.called_ms) <= 25
    assert "position" not in caster.client.status


@pytest.mark.parametrize(("reply", "interval"), [(b"HTTP/1.1 401 No\r\n", "10"), (b"ICY 200 OK\r\n", "0")])
def test_a_position_does_not_shorten_a_wait_that_it_cannot_mend(reply, interval):
    caster = Caster(reply, closes=True, gga_s=interval)
    caster.run(130)
    caster.client.gga, caster.called_ms = GGA, []
    caster.run(60)
    assert caster.called_ms == []


def test_a_caster_that_hangs_up_on_version_2_is_asked_once_in_version_1():
    caster = Caster(b"", closes=True)
    caster.run(3600)
    assert caster.heard.count(b" HTTP/1.1\r\n") == caster.heard.count(b" HTTP/1.0\r\n") <= 25
    refusing = Caster(b"HTTP/1.1 401 No\r\n", closes=True)
    refusing.run(100)
    assert b"HTTP/1.0" not in refusing.heard


def test_a_connection_that_falls_silent_is_made_again_without_the_earlier_waits():
    caster = Caster(b"", closes=True)
    caster.run(300)
    caster.reply, caster.closes = b"ICY 200 OK\r\n", False
    caster.run(400, FRAME)
    calls = len(caster.called_ms)
    caster.run(44)
    assert len(caster.called_ms) == calls + 1


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(
    st.sampled_from([b"", b"ICY 200 OK", b"HTTP/1.1 ", b"HTTP/1.1 200 OK\r\n", CHUNKED]),
    st.lists(st.binary(max_size=20) | st.sampled_from([b"\r\n", b"f", b"0", b":", b"200"]), max_size=12),
)
def test_any_reply_gives_no_more_than_it_held_or_is_refused(head, pieces):
    parser, given_bytes = Reply(), 0
    with contextlib.suppress(RefusedError, OSError):
        for piece in (head, *pieces):
            given_bytes += len(parser.feed(piece))
    assert given_bytes <= sum(map(len, pieces))

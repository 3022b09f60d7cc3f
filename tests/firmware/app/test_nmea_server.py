"""NMEA for a phone: the board's server on loopback, with a stand-in for its Wi-Fi."""

import contextlib
import socket
from types import SimpleNamespace
from unittest import mock

import pytest
from tests.firmware.app.casters import reserved_port
from tests.release.board import running

from lanefix_rover.app.nmea_server import NmeaServer

EPOCH = b"$GNGGA,%06d," + b"0" * 480 + b"\r\n"
WIFI = SimpleNamespace(poll=lambda _: True, address=lambda: "127.0.0.1", status="joined")


@pytest.fixture
def port():
    with reserved_port() as number:
        yield number


@pytest.fixture
def rig(tmp_path):
    network = mock.MagicMock()
    network.WLAN().ifconfig.return_value = ("127.0.0.1",)
    with running(tmp_path) as rig, mock.patch.dict("sys.modules", network=network):
        rig.hardware.board["wifi"], rig.wlan = True, network.WLAN()
        rig.type("set wifi_ssid Farm")
        yield rig
        rig.app.close()


def call(port, small=False):
    client = socket.socket()
    if small:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    client.connect(("127.0.0.1", port))
    client.setblocking(False)
    return client


def drain(client):
    data = b""
    with contextlib.suppress(BlockingIOError):
        while piece := client.recv(1 << 16):
            data += piece
    return data


def test_it_is_off_until_a_port_is_set_and_then_gives_what_the_link_gives_and_obeys_nothing(rig, port):
    assert "server" not in rig.run_to_fix().status()
    rig.type(f"set nmea_port {port}\rset ubx NAV-PVT")
    rig.run(1)
    with call(port) as phone:
        phone.sendall(b"set rate_hz 5\r\x03repl\r")
        assert rig.run(1).status()["server"] == f"127.0.0.1 port {port}, 1 connected"
        drain(phone), rig.hardware.link.take_sent()
        sent = rig.run(3).hardware.link.take_sent()
        phone.settimeout(10)
        assert phone.makefile("rb").read(len(sent)) == sent
    assert (sent.count(b"GNGGA"), sent.count(b"\xb5\x62\x01\x07"), rig.app.settings["rate_hz"]) == (3, 3, 1)
    assert rig.run(2).status()["server"].endswith("0 connected")
    rig.type("set nmea_port 0")
    with pytest.raises(ConnectionRefusedError):
        call(port).close()


def test_it_listens_again_after_the_network_was_lost(rig, port):
    rig.type(f"set nmea_port {port}")
    rig.run(1).wlan.isconnected.return_value = False
    assert rig.run(1).status()["server"] == "joining the Wi-Fi network"
    rig.wlan.isconnected.return_value = True
    rig.run(1)
    call(port).close()
    assert rig.app.errors == 0


def test_a_port_that_is_taken_is_named(rig):
    with socket.create_server(("127.0.0.1", 0)) as other:
        rig.type(f"set nmea_port {other.getsockname()[1]}")
        assert "choose another nmea_port" in rig.run(1).status()["server"]


def test_a_stalled_client_misses_whole_epochs_and_is_dropped_while_another_misses_none(port):
    with contextlib.closing(NmeaServer(WIFI, port, 3)) as server:
        server.poll(0)
        with call(port, small=True) as stalled, call(port) as phone:
            server.poll(200), server.poll(400)
            received, count = b"", 0
            while "2 connected" in server.status():
                server.write(EPOCH % count)
                count += 1
                server.poll(400 + 10 * count)
                received += drain(phone)
                assert count < 100_000
            phone.settimeout(10)
            received += phone.makefile("rb").read(count * len(EPOCH % 0) - len(received))
            assert received == b"".join(EPOCH % at for at in range(count))
            assert {len(line) for line in drain(stalled).splitlines(keepends=True)[:-1]} == {len(EPOCH % 0)}


def test_where_there_is_room_for_one_the_newest_is_served_once_the_others_memory_is_free(port):
    with contextlib.closing(NmeaServer(WIFI, port, 1)) as server:
        server.poll(0)
        with call(port) as first, call(port) as second:
            for now_ms in (200, 400, 11_000, 11_600):
                server.poll(now_ms)
                server.write(b"%d," % now_ms)
            first.settimeout(10), second.settimeout(10)
            assert (first.makefile().read(), second.recv(100)) == ("200,", b"11600,")

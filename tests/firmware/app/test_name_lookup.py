"""How often the caster's name is looked up, by the board and by the host's relay, on a network that is made up."""

import errno
import socket
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from tests.firmware.app.casters import FRAME
from tests.firmware.app.rig import load_with

from lanefix.device.relay import caster_client, caster_settings

URL = "ntrip://caster.invalid/BASE"
STREAM = b"ICY 200 OK\r\n" + FRAME
SIGN_IN = b"HTTP/1.1 302 Found\r\n\r\n"
FAILED_LOOKUP_MS = 21_000


class Socket(MagicMock):
    """Gives the reply of the server at its address, and is then hung up on."""

    def connect(self, address):
        if address[0] not in self.servers:
            raise OSError(errno.ECONNREFUSED)
        self.read = self.recv = MagicMock(side_effect=[self.servers[address[0]], b""])
        self.write = self.send = len

    def _get_child_mock(self, **options):
        return MagicMock(**options)


class Network:
    """`addresses` are the name's, and none while no name server answers."""

    SOCK_STREAM = socket.SOCK_STREAM

    def __init__(self):
        self.addresses, self.servers = ["old"], {"old": STREAM}
        self.now_ms = self.connections = 0
        self.lookups_ms = []
        self.client = None

    def getaddrinfo(self, host, port, *_):
        self.lookups_ms.append(self.now_ms)
        if not self.addresses:
            self.now_ms += FAILED_LOOKUP_MS
            raise OSError(-2)
        return [(socket.AF_INET, socket.SOCK_STREAM, 0, "", (address, port)) for address in self.addresses]

    def socket(self, *_):
        self.connections += 1
        made = Socket(servers=self.servers)
        made.__enter__.return_value, made.__exit__.return_value = made, False
        return made

    def run(self, seconds):
        """The corrections that come."""
        received, end_ms = b"", self.now_ms + 1000 * seconds
        while self.now_ms < end_ms:
            received += self.client.poll(self.now_ms)
            self.now_ms += 250
        return received


@pytest.fixture(params=["board", "host"])
def network(request, monkeypatch):
    network = Network()
    if request.param == "host":
        monkeypatch.setattr(socket, "getaddrinfo", network.getaddrinfo)
        monkeypatch.setattr(socket, "socket", network.socket)
        network.client = caster_client(URL)
    else:
        sockets = SimpleNamespace(**load_with("sockets", socket=network, select=MagicMock()))
        monkeypatch.setitem(sys.modules, "lanefix_rover.app.sockets", sockets)
        wifi = load_with("wifi", network=MagicMock())["Wifi"](settings := caster_settings(URL))
        network.client = load_with("wifi_caster", machine=MagicMock())["WifiCaster"](settings, "/", wifi)
    return network


def test_an_address_that_works_is_looked_up_once(network):
    assert network.run(1000).count(FRAME) == network.connections >= 10
    assert len(network.lookups_ms) == 1


def test_out_of_coverage_few_retries_look_up_and_the_old_address_serves_again(network):
    network.run(1)
    network.addresses, network.servers = [], {}
    network.run(3600)
    assert len(network.lookups_ms) - 1 <= network.connections / 4
    network.servers["old"] = STREAM
    assert FRAME in network.run(270)


@pytest.mark.parametrize("left_behind", [{}, {"old": SIGN_IN}], ids=["nothing", "a sign-in page"])
def test_a_caster_that_has_moved_is_found(network, left_behind):
    network.run(1)
    network.addresses, network.servers = ["new"], {"new": STREAM} | left_behind
    assert FRAME in network.run(240 if left_behind else 65)
    assert len(network.lookups_ms) == 2


def test_the_board_has_time_for_its_nmea_between_lookups_that_fail(network):
    network.addresses = []
    network.run(300)
    assert "its name was not found" in network.client.status
    times_ms = network.lookups_ms
    assert min(b - a - FAILED_LOOKUP_MS for a, b in zip(times_ms, times_ms[1:], strict=False)) >= 15_000
    network.addresses = ["old"]
    assert FRAME in network.run(270)


@pytest.mark.parametrize("network", ["host"], indirect=True)
def test_the_host_tries_each_of_a_names_addresses(network):
    network.addresses = ["unreachable", "old"]
    assert FRAME in network.run(1)

"""The caster, through sockets on 127.0.0.1."""

import base64
import contextlib
import http.client
import math
import socket

import numpy as np
import pytest
from tests.host.network.triangle import (
    PATIENCE_S,
    call,
    epochs_of,
    gga,
    messages_in,
    network_of,
    place_of,
    positions_in,
    read_all,
    triangle,
    wait_until,
)

from lanefix.errors import InputError
from lanefix.formats.coordinates import displaced
from lanefix.network import Caster, CasterSettings
from lanefix.network.mount import MAX_WAITING

VERSION_1 = b"GET /VRS HTTP/1.0\r\nUser-Agent: NTRIP test\r\n\r\n"
ICY = b"ICY 200 OK\r\n\r\n"
CENTRE_M = place_of(triangle().rover)


@contextlib.contextmanager
def casting(solved=0, **settings):
    """A caster, and a function that publishes so many more epochs."""
    network, epochs = network_of(triangle()), iter(epochs_of(triangle()))

    def publish(count):
        for _ in range(count):
            network.update(*next(epochs))
            caster.publish()

    with Caster(network, CasterSettings(port=0, **settings)) as caster:
        publish(solved)
        yield caster, publish


def get(caster, path, **headers):
    """Version 2, by Python's own HTTP client."""
    connection = http.client.HTTPConnection("127.0.0.1", caster.port, PATIENCE_S)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request("GET", path, headers={"Ntrip-Version": "Ntrip/2.0", **headers})
    return connection.getresponse()


def epochs_in(data):
    return sum(one.identity == "1077" for one in messages_in(data))


def test_clients_of_both_versions_each_get_a_base_at_their_own_place():
    elsewhere_m = displaced(CENTRE_M, (1500, 900, 30))
    with casting(solved=20) as (caster, publish):
        old = call(caster, VERSION_1 + gga(CENTRE_M))
        new = get(caster, "/VRS", Ntrip_GGA=gga(elsewhere_m).decode().strip())
        wait_until(lambda: caster.clients == 2)
        publish(3)
    assert (new.status, new.getheader("Content-Type"), new.chunked) == (200, "gnss/data", True)
    head, _, body = read_all(old).partition(ICY)
    assert not head
    for data, place_m in ((body, CENTRE_M), (new.read(), elsewhere_m)):
        assert epochs_in(data) == 3
        assert math.dist(positions_in(messages_in(data))[0], place_m) < 0.01


def test_the_base_stays_put_until_the_rover_is_two_kilometres_away():
    far_m = displaced(CENTRE_M, (2100, 0, 0))
    with casting(solved=20) as (caster, publish):
        client = call(caster, VERSION_1 + gga(CENTRE_M))
        wait_until(lambda: caster.clients)
        publish(1)
        client.sendall(gga(displaced(CENTRE_M, (1900, 0, 0))) + gga(far_m))
        read_all(call(caster, b"GET / HTTP/1.0\r\n\r\n"))  # by its end the caster has read the sentences
        publish(1)
    messages = messages_in(read_all(client).removeprefix(ICY))
    np.testing.assert_allclose(positions_in(messages), [CENTRE_M, far_m], rtol=0, atol=0.01)
    assert [one.DF003 for one in messages if one.identity == "1077"] == [1000, 1001]


def test_the_source_table_lists_the_stream_and_says_what_it_needs():
    with casting(users={"ann": "pw"}) as (caster, _):
        assert caster.url == f"ntrip://127.0.0.1:{caster.port}/VRS"
        old = read_all(call(caster, b"GET /OTHER HTTP/1.0\r\n\r\n"))
        table = get(caster, "/").read()
        assert get(caster, "/OTHER").status == 404
    assert old.startswith(b"SOURCETABLE 200 OK\r\n") and old.endswith(table)
    line, end = table.decode().splitlines()
    fields = line.split(";")
    assert (len(fields), end) == (19, "ENDSOURCETABLE")
    assert [fields[at] for at in (0, 1, 9, 11, 12, 15)] == ["STR", "VRS", "46.93", "1", "1", "B"]


@pytest.mark.parametrize(("secret", "status"), [("ann:pä:ss", 200), ("ann:other", 401), ("bob:pä:ss", 401), ("", 401)])
def test_only_a_users_own_password_is_accepted(secret, status):
    with casting(users={"ann": "pä:ss", "bob": "other"}) as (caster, _):
        reply = get(caster, "/VRS", Authorization="Basic " + base64.b64encode(secret.encode()).decode())
        assert (reply.status, bool(reply.getheader("WWW-Authenticate"))) == (status, status == 401)


@pytest.mark.parametrize(
    ("sent", "reply", "cause"),
    [
        (b"\xd3\x00\x13 not a request\r\n", b"HTTP/1.0 400", "bad request"),
        (b"POST /VRS HTTP/1.1\r\n\r\n", b"HTTP/1.0 501", "not implemented"),
        (b"GET /VRS HTTP/1.0\r\nX: " + b"x" * 4096, b"HTTP/1.0 431", "too large"),
        (b"GET /VRS HTTP/1.0\r\n", b"", "no whole request"),
        (VERSION_1, b"ICY 200 OK", "no GGA with a position"),
        (VERSION_1 + gga(CENTRE_M, quality=0), b"ICY 200 OK", "no GGA with a position"),
        (VERSION_1 + gga(CENTRE_M).replace(b",N,", b",S,"), b"ICY 200 OK", "no GGA with a position"),
        (VERSION_1 + b"x" * 5000, b"ICY 200 OK", "something other than NMEA"),
        (VERSION_1 + b"$GNTXT\r\n" * 5000, b"", "sends too much"),
    ],
    ids=["binary", "post", "long", "unfinished", "silent", "no fix", "checksum", "no lines", "flood"],
)
def test_a_malformed_or_silent_client_is_dropped_and_another_is_served(sent, reply, cause, caplog):
    with casting(request_s=0.5, position_s=0.5) as (caster, publish):
        good = call(caster, VERSION_1 + gga(displaced(CENTRE_M, (0, -50e3, 0))))
        assert read_all(call(caster, sent)).startswith(reply)
        wait_until(lambda: caster.clients == 1)
        publish(2)
    assert cause in caplog.text
    assert epochs_in(read_all(good).removeprefix(ICY)) == 2


def test_a_client_that_stops_reading_is_dropped_and_another_misses_nothing(caplog):
    with casting(solved=20) as (caster, _), socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", caster.port))
        stalled.sendall(VERSION_1 + gga(CENTRE_M))
        good, data, sent = call(caster, VERSION_1 + gga(CENTRE_M)), b"", 0
        wait_until(lambda: caster.clients == 2)
        while caster.clients == 2 and sent < 500:
            caster.publish()
            data, sent = data + good.recv(65536), sent + 1
        assert caster.clients == 1 and "does not keep up" in caplog.text
    assert epochs_in((data + read_all(good)).removeprefix(ICY)) == sent


def test_a_full_caster_refuses_a_client_until_one_leaves():
    with casting(max_clients=1, default_ecef_m=displaced(CENTRE_M, (0, -50e3, 0))) as (caster, publish):
        with call(caster, VERSION_1):
            wait_until(lambda: caster.clients)
            assert get(caster, "/VRS").status == 503
        wait_until(lambda: publish(1) or not caster.clients)
        assert get(caster, "/VRS").status == 200


def test_idle_connections_make_way_for_a_client():
    with casting(request_s=PATIENCE_S) as (caster, _), contextlib.ExitStack() as stack:
        idle = [stack.enter_context(call(caster, b"")) for _ in range(MAX_WAITING)]
        assert get(caster, "/VRS").status == 200
        assert idle[0].recv(1) == b""


def test_a_port_in_use_is_an_input_error():
    with casting() as (caster, _), pytest.raises(InputError, match="cannot listen on 127.0.0.1 .*in use"):
        Caster(caster.network, CasterSettings(port=caster.port))

"""The board's NTRIP client on Unix MicroPython, over real sockets."""

import ssl
import threading

import pytest
from tests.firmware.app.casters import FRAME, GGA, UnixClient, gnssserver, make_certificates, reserved_port, serving

from lanefix_rover.app.settings import CERTIFICATE_NAME

LOGIN = {"mount": "pygnssutils", "user": "rover", "password": "s3cret"}


@pytest.mark.parametrize("version", [1, 2])
def test_corrections_come_from_pygnssutils_and_resume_after_its_restart(version):
    with reserved_port() as port, UnixClient(port, version=version, **LOGIN) as client:
        client.until_status("cannot reach the caster")
        with gnssserver(port, version):
            client.until(lambda: FRAME * 3 in client.received)
            for wrong, remedy in (({"password": "guess"}, "caster_password"), ({"mount": "OTHER"}, "caster_mount")):
                with UnixClient(port, version=version, **LOGIN | wrong) as refused:
                    refused.until_status(remedy)
                    assert refused.received == b""
        client.until_status("lost the caster")
        assert client.received.replace(FRAME, b"").strip() == b""
        client.received = b""
        with gnssserver(port, version):
            client.until(lambda: FRAME * 3 in client.received)


def test_corrections_come_from_a_caster_that_like_rtklibs_takes_only_http_1_0():
    def talk(connection):
        if b" HTTP/1.0\r\n" in connection.recv(4096):
            connection.sendall(b"ICY 200 OK\r\n" + FRAME)
            while connection.recv(4096):
                pass

    with serving(talk) as port, UnixClient(port, version=2) as client:
        client.until(lambda: client.received or "again" in "".join(client.statuses))
    assert client.received == FRAME


def test_a_chunked_burst_arrives_whole_and_the_caster_gets_a_gga():
    burst, heard, has_heard = FRAME * 2000, [], threading.Event()

    def talk(connection):
        connection.recv(4096)
        chunks = b"".join(b"%X\r\n%s\r\n" % (1250, burst[at : at + 1250]) for at in range(0, len(burst), 1250))
        connection.sendall(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + chunks)
        heard.append(connection.recv(4096))
        has_heard.set()
        connection.recv(4096)

    with serving(talk) as port, UnixClient(port) as client:
        client.until(lambda: len(client.received) >= len(burst))
        assert has_heard.wait(30)
    assert client.received == burst
    assert heard[0] == GGA


@pytest.mark.parametrize(
    ("mode", "trusted", "name", "outcome"),
    [
        ("on", "its root", "127.0.0.1", "connected"),
        ("on", "its root", "another.invalid", "cannot reach"),
        ("on", "another root", "127.0.0.1", "cannot reach"),
        ("on", None, "127.0.0.1", "flash --certificate"),
        ("unverified", None, "another.invalid", "connected"),
    ],
)
def test_tls_gives_the_password_only_to_a_caster_that_is_trusted(tmp_path, mode, trusted, name, outcome):
    root, server = make_certificates(tmp_path, name)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(server)
    if trusted == "another root":
        make_certificates(tmp_path, name)
    if trusted:
        (tmp_path / CERTIFICATE_NAME).write_bytes(ssl.PEM_cert_to_DER_cert(root.read_text()))
    requests = []

    def talk(connection):
        with context.wrap_socket(connection, server_side=True) as secure:
            requests.append(secure.recv(4096))
            secure.sendall(b"ICY 200 OK\r\n" + FRAME)
            while secure.recv(4096):
                pass

    with serving(talk) as port, UnixClient(port, tmp_path, tls=mode, **LOGIN) as client:
        client.until(lambda: client.received or "again" in "".join(client.statuses))
    assert outcome in client.statuses[-1]
    assert (client.received, b"Authorization" in b"".join(requests)) == (
        (FRAME, True) if outcome == "connected" else (b"", False)
    )

"""Stations that are streams, each a server of the test's own on 127.0.0.1."""

import contextlib
import socket
import threading

import numpy as np
from tests.host.network.triangle import PATIENCE_S, epochs_of, network_of, stations_of, triangle

from lanefix.network import Config, Network, solve


def test_ntrip_and_tcp_stations_solve_as_their_files_do_and_one_that_hangs_up_is_named(caplog):
    simulation, stop = triangle(), threading.Event()
    streams = [simulation.station_stream(index) for index in range(3)]
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in streams]
        forms = ("ntrip://ann:s3cret@127.0.0.1:{}/WEST", "tcp://127.0.0.1:{}", "tcp://127.0.0.1:{}")
        sources = [form.format(server.getsockname()[1]) for form, server in zip(forms, servers, strict=True)]
        network, requests, solved = Network(stations_of(simulation, sources)), [], threading.Semaphore(0)

        def send():
            connections = [stack.enter_context(server.accept()[0]) for server in servers]
            requests.append(connections[0].recv(4096))
            connections[0].sendall(b"ICY 200 OK\r\n\r\n")
            for count in range(24):
                if count == 20:
                    connections.pop().close()
                for connection, stream in zip(connections, streams, strict=False):
                    connection.sendall(b"noise" + next(stream)[1])
                solved.acquire(timeout=PATIENCE_S)
            stop.set()

        threading.Thread(target=send, daemon=True).start()
        cells = []
        for _ in solve(network, Config(wait_s=2), stop):
            cells.append(network.cell((0, 1, 2)))
            solved.release()

    filed = network_of(simulation)
    for row in epochs_of(simulation)[:20]:
        filed.update(*row)
    live, expected = cells[19], filed.cell((0, 1, 2))
    assert live.satellite.tolist() == expected.satellite.tolist() and len(live.satellite) >= 12
    np.testing.assert_allclose(live.errors_m, expected.errors_m, atol=0.002)
    assert len(cells) == 24 and network.status == ["ok", "ok", "silent"] and network.cell((0, 1))
    assert requests[0].startswith(b"GET /WEST ") and b"Basic YW5uOnMzY3JldA==" in requests[0]
    assert "north: it closed the connection" in caplog.text and "s3cret" not in caplog.text

"""The caster under load, on 127.0.0.1: `python -m benchmarks.caster [CLIENTS] [SECONDS]`.

Three simulated stations give an epoch a second. Each client has its own place inside their triangle, and ten more
never read. The clients run in another process. A delay runs from when the stations' epoch is due, so it includes
the network's solution, to when a client has that epoch's last message.
"""

import dataclasses
import functools
import multiprocessing
import operator
import selectors
import socket
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.network import TRIANGLE
from benchmarks.targets import Figure, print_figures
from lanefix.formats.coordinates import Vector, geodetic
from lanefix.network import Caster, CasterSettings, Network, Station
from lanefix.simulate import Simulation

_STALLED = 10
_WARM_UP_S = 60
_MSM7 = (1077, 1087, 1097, 1117, 1127)


@dataclasses.dataclass
class _Received:
    """What one client has been sent."""

    unread: bytes = b""
    size: int = 0
    arrivals_s: list[float] = dataclasses.field(default_factory=list)  # of each epoch's last message

    def add(self, data: bytes) -> None:
        self.size += len(data)
        data = (self.unread + data).removeprefix(b"ICY 200 OK\r\n\r\n")
        while len(data) >= (end := 6 + int.from_bytes(data[1:3])):
            if int.from_bytes(data[3:5]) >> 4 in _MSM7 and not data[9] & 2:
                self.arrivals_s.append(time.monotonic())
            data = data[end:]
        self.unread = data


def _connect(port: int, place_m: Vector, stalls: bool) -> socket.socket:
    latitude, longitude, height_m = geodetic(place_m)
    north, east = (100 * int(angle) + 60 * (angle % 1) for angle in (latitude, longitude))
    body = f"GNGGA,120000,{north:010.5f},N,{east:011.5f},E,1,12,1,{height_m:.1f},M,0,M,,".encode()
    connection = socket.socket()
    if stalls:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    connection.connect(("127.0.0.1", port))
    connection.sendall(b"GET /VRS HTTP/1.0\r\n\r\n$%b*%02X\r\n" % (body, functools.reduce(operator.xor, body)))
    return connection


def _listen(port: int, places_m: list[Vector]) -> list[_Received]:
    """Be the clients until the caster closes. The stalled ones come first, so that the caster serves them first."""
    connections = [_connect(port, place_m, at < _STALLED) for at, place_m in enumerate(places_m)]
    received = [_Received() for _ in connections[_STALLED:]]
    with selectors.DefaultSelector() as selector:
        for connection, one in zip(connections[_STALLED:], received, strict=True):
            selector.register(connection, selectors.EVENT_READ, one)
        while selector.get_map():
            for key, _ in selector.select():
                assert isinstance(key.fileobj, socket.socket)
                if data := key.fileobj.recv(65_536):
                    key.data.add(data)
                else:
                    selector.unregister(key.fileobj)
    return received


def figures(clients: int = 200, seconds: int = 90) -> Iterator[Figure]:
    """Serve so many reading clients for so long."""
    simulation = Simulation(dataclasses.replace(TRIANGLE, duration_s=_WARM_UP_S + seconds, ionosphere_ppm=2))
    corners_m = np.array([one.position_m[0] for one in simulation.stations])
    network = Network([Station(str(at), tuple(corner)) for at, corner in enumerate(corners_m)])
    network.learn(simulation.ephemerides)
    rows = [(row[0].time_ns, dict(enumerate(row))) for row in zip(*simulation.stations, strict=True)]
    for row in rows[:_WARM_UP_S]:
        network.update(*row)
    places_m = (np.random.default_rng(1).dirichlet((2, 2, 2), clients + _STALLED) @ corners_m).tolist()
    solving_s = serving_s = busiest_s = 0.0
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with Caster(network, CasterSettings(port=0, max_clients=len(places_m))) as caster:
            listening = pool.submit(_listen, caster.port, places_m)
            while caster.clients < len(places_m) and not listening.done():
                time.sleep(0.1)
            due_s, served, fixed = time.monotonic() + 1 + np.arange(seconds), 0, 0
            for row, at_s in zip(rows[_WARM_UP_S:], due_s, strict=True):
                time.sleep(max(at_s - time.monotonic(), 0))
                served, began_s = served + caster.clients, time.process_time()
                network.update(*row)
                solved_s = time.process_time()
                caster.publish()
                solving_s, serving_s = solving_s + solved_s - began_s, serving_s + time.process_time() - solved_s
                busiest_s = max(busiest_s, time.process_time() - began_s)
                fixed += network.cell((0, 1, 2)) is not None
            dropped = len(places_m) - caster.clients
        received = listening.result()
    whole = [one.arrivals_s for one in received if len(one.arrivals_s) == seconds]
    delays_s = np.array(whole).reshape(-1, seconds) - due_s
    yield Figure("epochs in which the triangle was fixed", fixed, at_least=seconds)
    yield Figure("clients that got every epoch", len(whole), at_least=clients)
    yield Figure("clients dropped", dropped, at_most=_STALLED)
    yield Figure("median delay", 1000 * float(np.median(delays_s)), "ms")
    yield Figure("longest delay", 1000 * float(delays_s.max(initial=0)), "ms", at_most=500)
    yield Figure("CPU for the busiest epoch", 1000 * busiest_s, "ms", at_most=500)
    yield Figure("CPU for the network's epoch", 1000 * solving_s / seconds, "ms")
    yield Figure("CPU for one client's epoch", 1000 * serving_s / served, "ms")
    yield Figure("bytes for one client's epoch", sum(one.size for one in received) / clients / seconds)


if __name__ == "__main__":
    sys.exit(print_figures(figures(*map(int, sys.argv[1:]))))

"""A simulated network of three stations, and rovers' ends of its caster on 127.0.0.1."""

import functools
import io
import socket
import time

import numpy as np
from pynmeagps import GET, NMEAMessage
from pyrtcm import RTCMReader

from lanefix.formats.coordinates import geodetic
from lanefix.network import Network, Station
from lanefix.simulate import Scenario, Simulation

PATIENCE_S = 60
NAMES = ("west", "east", "north")


@functools.cache
def triangle(side_m=20_000, **changes):
    """The rover stands at the centre. Epochs are 5 s apart unless changed."""
    settings = {
        "duration_s": 300,
        "rover_hz": 0.2,
        "base_hz": 0.2,
        "systems": "GE",
        "satellites": 14,
        "ionosphere_ppm": 3,
        "clock_offset_ms": 0,  # so that the rover's phases can be compared with a base's as they are
        "clock_drift_ppm": 0,
        "stations_enu_m": ((side_m, 0, 0), (side_m / 2, side_m * 0.866, 0)),
        "baseline_enu_m": (side_m / 2, side_m * 0.289, 0),
    }
    return Simulation(Scenario(**settings | changes))


def place_of(receiver):
    return tuple(receiver.position_m[0].tolist())


def stations_of(simulation, sources=("a", "b", "c")):
    rows = zip(NAMES, simulation.stations, sources, strict=True)
    return [Station(name, place_of(receiver), (str(source),)) for name, receiver, source in rows]


def network_of(simulation, stations=None):
    network = Network(stations or stations_of(simulation))
    network.learn(simulation.ephemerides)
    return network


@functools.cache
def epochs_of(simulation):
    """Each time, and every station's epoch then."""
    times_ns = simulation.stations[0].planned_ns.tolist()
    return [(time_ns, dict(enumerate(row))) for time_ns, *row in zip(times_ns, *simulation.stations, strict=True)]


def messages_in(data):
    """RTCM 3 as pyrtcm reads it. A damaged frame is an error."""
    return [message for _, message in RTCMReader(io.BytesIO(data), quitonerror=2)]


def positions_in(messages):
    return [np.array([one.DF025, one.DF026, one.DF027]) for one in messages if one.identity == "1005"]


def gga(ecef_m, quality=1):
    """As pynmeagps writes it."""
    latitude, longitude, height_m = geodetic(ecef_m)
    fields = {"lat": latitude, "lon": longitude, "alt": round(height_m - 49, 3), "sep": 49.0, "quality": quality}
    return NMEAMessage("GN", "GGA", GET, hpnmeamode=True, altUnit="M", sepUnit="M", **fields).serialize()


def call(caster, request):
    connection = socket.create_connection(("127.0.0.1", caster.port), PATIENCE_S)
    connection.sendall(request)
    return connection


def read_all(connection):
    """Until the caster closes the connection."""
    data = b""
    with connection:
        try:
            while more := connection.recv(65536):
                data += more
        except ConnectionResetError:
            pass
    return data


def wait_until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)

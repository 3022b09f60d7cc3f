"""An NTRIP caster that gives each client a virtual base at the place in its GGA."""

import math
import threading
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from lanefix.formats.coordinates import Vector
from lanefix.network import ntrip
from lanefix.network.mount import CasterSettings, Client, Mount
from lanefix.network.solver import Network
from lanefix.network.stream import MESSAGES, BaseStream, encode_all

__all__ = ["Caster", "CasterSettings"]

MOVE_M = 2000.0  # a base follows its rover in steps, since each step costs the rover its integers

_BATCH = 32  # clients encoded at once: enough to hide the cost of NumPy's calls, and few enough that none waits long


@dataclass
class _Rover:
    stream: BaseStream
    place_m: Vector | None = None  # from the GGA that last moved its base
    moved_ns: int = -1


class Caster(Mount):
    """Listens at once, on a thread of its own. Call `publish` after each update of the network, and close it."""

    def __init__(self, network: Network, settings: CasterSettings | None = None) -> None:
        self.network = network
        self.has_client = threading.Event()  # set once any client has a place
        self._rovers: WeakKeyDictionary[Client, _Rover] = WeakKeyDictionary()
        super().__init__(settings or CasterSettings())

    def publish(self) -> None:
        """Send each client its base for the network's latest epoch. This never waits for a client."""
        self._run(self._publish())

    async def _publish(self) -> None:
        served = [client for client in self._clients if client.is_served]
        for first in range(0, len(served), _BATCH):
            clients = served[first : first + _BATCH]
            for client, data in zip(clients, encode_all([self._rovers[one].stream for one in clients]), strict=True):
                if data:
                    client.send(data)

    def _source_table(self, version: int) -> bytes:
        middle_m = np.mean([station.ecef_m for station in self.network.stations], axis=0).tolist()
        entry = ntrip.Entry("Virtual base", MESSAGES, middle_m, self.settings.default_ecef_m is None, is_virtual=True)
        return ntrip.source_table(version, self.settings.mount, entry, bool(self.settings.users))

    def _welcome(self, client: Client) -> None:
        if self.settings.default_ecef_m and not client.is_served:
            self._place(client, self.settings.default_ecef_m)

    def _hear(self, client: Client, line: bytes) -> None:
        rover = self._rovers.get(client)
        if rover and rover.moved_ns == self.network.time_ns or b"GGA" not in line:
            return  # a base moves at most once an epoch
        place_m = ntrip.position_in(line[line.rfind(b"$") :])
        if place_m and (not rover or rover.place_m is None or math.dist(place_m, rover.place_m) > MOVE_M):
            rover = self._place(client, place_m)
            rover.place_m, rover.moved_ns = place_m, self.network.time_ns

    def _place(self, client: Client, place_m: Vector) -> _Rover:
        if client in self._rovers:
            self._rovers[client].stream.move(place_m)
        else:
            self._rovers[client] = _Rover(BaseStream(self.network, place_m, client.name))
        client.serve()
        self.has_client.set()
        return self._rovers[client]

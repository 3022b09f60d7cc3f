"""An NTRIP caster for one real base."""

from lanefix.formats.coordinates import Vector
from lanefix.network import ntrip
from lanefix.network.mount import CasterSettings, Client, Mount


class BaseCaster(Mount):
    """Sends every client the same stream, and asks none for its position. `entry` is for the source table."""

    def __init__(self, settings: CasterSettings) -> None:
        self._entry = ntrip.Entry("Base", "", None)
        self._ungreeted = set[Client]()
        super().__init__(settings)

    def describe(self, ecef_m: Vector, level: int) -> None:
        """Take the base's position and its level of MSM, for the source table."""
        msm = ",".join(f"{tens}{level}(1)" for tens in (107, 108, 109, 111, 112))
        self._entry = ntrip.Entry(
            "Base", f"1005(5),1013(5),1033(5),1230(5),{msm},1019,1020,1042,1044,1045,1046", ecef_m
        )

    def publish(self, data: bytes, greeting: bytes) -> None:
        """Send an epoch. A client that is new gets the greeting first. This never waits for a client."""
        self._run(self._publish(data, greeting))

    async def _publish(self, data: bytes, greeting: bytes) -> None:
        ungreeted, self._ungreeted = self._ungreeted, set()
        for client in list(self._clients):
            client.send(greeting + data if client in ungreeted else data)

    def _source_table(self, version: int) -> bytes:
        return ntrip.source_table(version, self.settings.mount, self._entry, bool(self.settings.users))

    def _welcome(self, client: Client) -> None:
        client.serve()
        self._ungreeted = {client, *(one for one in self._ungreeted if one in self._clients)}

    def _hear(self, client: Client, line: bytes) -> None:
        """A real base has no use for a GGA."""

"""Corrections from a caster over Wi-Fi."""

import machine

from lanefix_models import gpstime
from lanefix_rover.app.ntrip import NtripClient
from lanefix_rover.app.sockets import Connection

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.settings import Settings
    from lanefix_rover.app.wifi import Wifi
    from lanefix_rover.solution import Solution


class WifiCaster:
    """Runs an NTRIP client while the board is on the network."""

    def __init__(self, settings: "Settings", folder: str, wifi: "Wifi") -> None:
        self.status = wifi.status
        self.wifi = wifi
        self._client: NtripClient = NtripClient(settings, lambda _: Connection(settings, folder, self._client.address))
        self._knows_date = settings["caster_tls"] != "on"

    def poll(self, now_ms: int) -> bytes:
        """Do what is due, and return the corrections that have come."""
        if not self.wifi.poll(now_ms):
            self._client.close()
            self.status = self.wifi.status
            return b""
        if not self._knows_date:
            self.status = "waiting for the date from the receiver, to check the caster's certificate"
            return b""
        corrections = self._client.poll(now_ms)
        self.status = self._client.status
        return corrections

    def locate(self, solution: "Solution", gga: bytes) -> None:
        """Take the position for the caster, and the date for its certificate."""
        self._client.gga = gga or self._client.gga
        if not self._knows_date and solution.week >= 0:
            year, month, day, day_ms = gpstime.to_utc(solution.week, solution.tow_ms, 0)
            machine.RTC().datetime((year, month, day, 0, day_ms // 3_600_000, day_ms // 60_000 % 60, 0, 0))
            self._knows_date = True

    def close(self) -> None:
        """Leave the caster."""
        self._client.close()

"""A base's stream to a caster over Wi-Fi."""

import machine

from lanefix_models import gpstime
from lanefix_rover.app.base.ntrip_server import NtripServer
from lanefix_rover.app.sockets import Connection
from lanefix_rover.app.wifi import Wifi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.settings import Settings
    from lanefix_rover.wire.calendar import Calendar


class WifiPush:
    """Runs an NTRIP server while the board is on the network."""

    def __init__(self, settings: "Settings", folder: str, calendar: "Calendar") -> None:
        where: "Any" = {"caster_" + part: settings["push_" + part] for part in ("host", "port", "tls")}
        self.server: NtripServer = NtripServer(settings, lambda: Connection(where, folder, self.server.address))
        self._wifi, self._calendar = Wifi(settings), calendar
        self._needs_date = settings["push_tls"] == "on"
        self.status = self._wifi.status

    def poll(self, now_ms: int) -> None:
        """Do what is due."""
        if self._needs_date and self._calendar.week >= 0:
            year, month, day, day_ms = gpstime.to_utc(self._calendar.week, self._calendar.tow_ms, 0)
            machine.RTC().datetime((year, month, day, 0, day_ms // 3_600_000, day_ms // 60_000 % 60, 0, 0))
            self._needs_date = False
        if not self._wifi.poll(now_ms):
            self.server.close()
            self.status = self._wifi.status
        elif self._needs_date:
            self.status = "waiting for the date from the receiver, to check the caster's certificate"
        else:
            self.server.poll(now_ms)
            self.status = self.server.status

"""Corrections from a caster over Wi-Fi."""

import machine
import network

from lanefix_models import gpstime
from lanefix_rover.app.ntrip import NtripClient
from lanefix_rover.app.sockets import Connection

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.settings import Settings
    from lanefix_rover.solution import Solution

_JOIN_MS = 20_000  # time for a join and DHCP, before starting again
_WRONG_PASSWORD = "the Wi-Fi network refused the password; check wifi_password"
# Names in `network`. On the esp32 port a wrong WPA2 password mostly shows as a handshake that timed out.
_FAILURES = (
    ("STAT_WRONG_PASSWORD", _WRONG_PASSWORD),
    ("STAT_HANDSHAKE_TIMEOUT", _WRONG_PASSWORD),
    ("STAT_NO_AP_FOUND", "the Wi-Fi network is not in range; check wifi_ssid, and that it is on 2.4 GHz"),
)


class WifiCaster:
    """Joins the network, then runs an NTRIP client."""

    def __init__(self, settings: "Settings", folder: str) -> None:
        self.status = "joining the Wi-Fi network"
        self._settings = settings
        self._client: NtripClient = NtripClient(settings, lambda _: Connection(settings, folder, self._client.address))
        self._wlan = network.WLAN(network.STA_IF)
        self._join_at_ms = 0
        self._joined = False  # with these settings: the radio may still be on an earlier network
        self._knows_date = settings["caster_tls"] != "on"

    def poll(self, now_ms: int) -> bytes:
        """Do what is due, and return the corrections that have come."""
        if not (self._joined and self._wlan.isconnected()):
            self._client.close()
            self._join(now_ms)
            return b""
        self._join_at_ms = 0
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

    def _join(self, now_ms: int) -> None:
        if self._joined:
            for name, message in _FAILURES:
                if self._wlan.status() == getattr(network, name, None):
                    self.status = message
        if now_ms < self._join_at_ms:
            return
        if not self._join_at_ms:
            self.status = "joining the Wi-Fi network"
        self._join_at_ms = now_ms + _JOIN_MS
        try:
            self._wlan.active(True)
            self._wlan.config(pm=self._wlan.PM_NONE)  # power saving holds packets back
            self._wlan.disconnect()  # the esp32 port refuses to connect while it is still trying
            self._wlan.connect(self._settings["wifi_ssid"], self._settings["wifi_password"] or None)
            self._joined = True
        except OSError as error:
            self.status = "cannot start Wi-Fi (%s); check wifi_ssid and wifi_password" % error

"""Keeps the board on the Wi-Fi network in the settings."""

import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.settings import Settings

_JOIN_MS = 20_000  # time for a join and DHCP, before starting again
_WRONG_PASSWORD = "the Wi-Fi network refused the password; check wifi_password"
# Names in `network`. On the esp32 port a wrong WPA2 password mostly shows as a handshake that timed out.
_FAILURES = (
    ("STAT_WRONG_PASSWORD", _WRONG_PASSWORD),
    ("STAT_HANDSHAKE_TIMEOUT", _WRONG_PASSWORD),
    ("STAT_NO_AP_FOUND", "the Wi-Fi network is not in range; check wifi_ssid, and that it is on 2.4 GHz"),
)


class Wifi:
    """The caster's client and the NMEA server share one. `status` says why the board is not on the network."""

    def __init__(self, settings: "Settings") -> None:
        self.status = "joining the Wi-Fi network"
        self._settings = settings
        self._wlan = network.WLAN(network.STA_IF)
        self._join_at_ms = 0
        self._joined = False  # with these settings: the radio may still be on an earlier network

    def poll(self, now_ms: int) -> bool:
        """Join if that is due, and return whether the board is on the network."""
        if self._joined and self._wlan.isconnected():
            self._join_at_ms = 0
            return True
        self._join(now_ms)
        return False

    def address(self) -> str:
        """The board's own IP address."""
        return self._wlan.ifconfig()[0]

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

"""Starts and stops what uses Wi-Fi: the caster's client and the NMEA server. Loaded only while that is done."""

from lanefix_rover.app.optional import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.corrections import Corrections
    from lanefix_rover.app.output import Output
    from lanefix_rover.app.settings import Settings


def restart(
    corrections: "Corrections", output: "Output", settings: "Settings", board: "dict[str, Any]", changed: str
) -> None:
    """The settings whose first word is `changed` are new, or all of them if that is empty."""
    if corrections.caster and changed != "nmea":
        corrections.caster.close()
        corrections.caster = None
    if output.server and changed != "caster":
        output.server.close()
        output.server = None
    wants_caster = settings["wifi_ssid"] and settings["caster_host"] and settings["caster_mount"]
    wants_server = settings["wifi_ssid"] and settings["nmea_port"]
    if not wants_caster:
        unload("app.wifi_caster", "app.sockets", "app.ntrip", "app.ntrip_reply")
    if not wants_server:
        unload("app.nmea_server")
    if not (wants_caster or wants_server):
        unload("app.wifi")
        return
    from lanefix_rover.app.wifi import Wifi

    running = corrections.caster or output.server
    wifi = running.wifi if running else Wifi(settings)
    if wants_caster and not corrections.caster:
        from lanefix_rover.app.wifi_caster import WifiCaster

        corrections.caster = WifiCaster(settings, board["folder"], wifi)
    if wants_server and not output.server:
        from lanefix_rover.app.nmea_server import NmeaServer

        output.server = NmeaServer(wifi, settings["nmea_port"], board.get("tcp_clients", 3))

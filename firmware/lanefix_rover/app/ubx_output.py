"""UBX on the link and on USB. Loaded only while the setting `ubx` names a message."""

from struct import pack

from lanefix_rover.app.ubx_port import UART1, USB, UbxPort
from lanefix_rover.wire.ubx import frame
from lanefix_rover.wire.ubx_nav import SAT, Messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.link import Link
    from lanefix_rover.app.settings import Settings


class UbxOutput(Messages):
    """Each port has the messages in the settings, and those that its own driver has asked for.

    Wi-Fi takes no requests, so `plain` has the settings' alone.
    """

    def __init__(
        self, hardware: "Hardware", link: "Link", settings: "Settings", change: "Callable[[str, str], None]"
    ) -> None:
        super().__init__()
        self._link = link
        self.link = UbxPort(UART1, settings, self._reply_on_link, change, self.frame)
        self.usb, self.plain = (UbxPort(USB, settings, hardware.write, change, self.frame) for _ in range(2))

    def choose(self) -> None:
        """Follow a change of the settings."""
        for port in (self.link, self.usb, self.plain):
            port.choose()

    def wants_sky(self) -> bool:
        """Whether any port sends NAV-SAT."""
        return self.link.wants_sky or self.usb.wants_sky

    def epoch(self, port: UbxPort) -> bytes:
        """A port's messages of the latest epoch."""
        return b"".join([self.frame(message) for message in port.messages])

    def skies(self, tow_ms: int, satellites: bytes) -> list[bytes]:
        """For `link`, `usb` and `plain`: NAV-SAT if that port sends it, else nothing."""
        message = frame(SAT, pack("<I", tow_ms) + satellites) if satellites else b""
        return [message if port.wants_sky else b"" for port in (self.link, self.usb, self.plain)]

    def _reply_on_link(self, data: bytes) -> None:
        if self._link.has_room(len(data)):  # else the driver asks again
            self._link.write(data)

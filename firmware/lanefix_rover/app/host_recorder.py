"""A recording that goes to the host."""

from binascii import b2a_base64

from lanefix_models.compat import const
from lanefix_rover.app.recorder import Recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.kernels.bits_tables import Bytes

# A host that has stopped reading makes each write wait half a second, so it must keep saying that it is there.
_HOST_SILENCE_MS = const(30_000)


class HostRecorder(Recorder):
    """Sends each piece of the file to the console, as a line of base 64."""

    name = "the host"

    def __init__(self, hardware: "Hardware") -> None:
        self._hardware = hardware
        self._uart = None
        if "stdout_uart" in hardware.board:
            from lanefix_rover.app.stdout_uart import StdoutUart

            self._uart = StdoutUart(hardware)
        super().__init__()

    def poll(self, now_ms: int, heard_at_ms: int) -> bool:
        """Also raise OSError once the host has gone."""
        if now_ms - heard_at_ms > _HOST_SILENCE_MS:
            raise OSError("the host went silent; check the cable, and run lanefix record again")
        if self._uart:
            self._uart.poll(heard_at_ms)
        return super().poll(now_ms, heard_at_ms)

    def close(self) -> None:
        """Also leave the console as it was."""
        super().close()
        if self._uart:
            self._uart.close()

    def _write(self, data: "Bytes") -> None:
        console = self._uart or self._hardware
        console.write(b"@record ")
        console.write(b2a_base64(data))  # type: ignore[arg-type]

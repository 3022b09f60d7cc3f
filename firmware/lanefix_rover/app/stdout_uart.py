"""Keeps a port that copies its USB console to a UART, as the ESP32-S3's does, from throttling a recording.

Whenever the UART's FIFO is full, that port sleeps for a 10 ms tick, so it prints 12 KB a second at most whatever the
baud rate. The remedy is both a faster UART and writes that fit its FIFO. A host that is itself on that UART, through a
USB bridge, must keep its baud rate. So the rate is raised only once the host has spoken and the UART's RX pin has not
moved.
"""

import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.hardware import Hardware

_CONSOLE_BAUD = 115_200
_FAST_BAUD = 2_000_000  # the slowest clock that the UART can have, 40 MHz, allows 2.5 million
_FIFO_BYTES = 128
_PROOF_MS = 1500  # a line heard this long after the watch began was also sent after it; the host speaks twice a second


class StdoutUart:
    """The UART in the board's `stdout_uart`, for the length of one recording."""

    def __init__(self, hardware: "Hardware") -> None:
        wiring = hardware.board["stdout_uart"]
        self._hardware = hardware
        self._number = wiring["uart"]
        self._is_fast = self._is_host_on_uart = False
        self._began_ms = hardware.now_ms()
        self._rx = machine.Pin(wiring["rx"])  # with no mode, it stays the UART's
        self._rx.irq(self._on_edge, machine.Pin.IRQ_FALLING)

    def poll(self, heard_at_ms: int) -> None:
        """Raise the rate if that is now known to be safe. `heard_at_ms` is when the host last spoke."""
        if not (self._is_fast or self._is_host_on_uart) and heard_at_ms - self._began_ms >= _PROOF_MS:
            self._is_fast = True
            self._set_baud(_FAST_BAUD)

    def write(self, data: bytes) -> None:
        """Send bytes to the console."""
        if not self._is_fast:
            self._hardware.write(data)
            return
        for at in range(0, len(data), _FIFO_BYTES):
            piece = data[at : at + _FIFO_BYTES]
            self._hardware.write(piece)
            time.sleep_us(10_000_000 * len(piece) // _FAST_BAUD)

    def close(self) -> None:
        """Give the UART back as it was."""
        self._rx.irq(None)
        if self._is_fast:
            self._is_fast = False
            self._set_baud(_CONSOLE_BAUD)

    def _on_edge(self, _pin: object) -> None:
        self._is_host_on_uart = True
        self._rx.irq(None)

    def _set_baud(self, baud: int) -> None:
        # This UART has no driver. Buffer sizes, or a timeout_char under a byte's time, would need one.
        try:
            machine.UART(self._number, baud, timeout_char=2)
        except OSError:
            pass  # later versions set the rate, and then fail to flush the driver's input

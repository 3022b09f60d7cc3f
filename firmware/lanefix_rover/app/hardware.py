"""The pins, ports and clock of a board. `board` is the [firmware] table of its board.toml."""

import gc
import select
import sys
import time

import machine

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CARD = "/sd"
_LINK_TX_BYTES = const(1536)  # holds three epochs' sentences, so that writing them never waits
_REST_MS = const(40)
_MOST_NAPS = const(15)
_NAP_MS = const(2)  # two bytes' time at the lowest baud rate

# By number. The mimxrt port's interrupt goes on filling a UART's buffer after the collector has freed it, which would
# corrupt the heap of a REPL that follows the rover.
_open_uarts: "dict[int, Any]" = {}


class Hardware:
    """All that the application touches outside itself, bar the network."""

    def __init__(self, board: "dict[str, Any]") -> None:
        self.board = board
        self.receiver = _Uart(board["receiver"], 256)
        self.link = _Uart(board["link"], _LINK_TX_BYTES)  # corrections in, NMEA out
        self._led = machine.Pin(board["led"], machine.Pin.OUT)
        self._keyboard = select.poll()
        self._keyboard.register(sys.stdin, select.POLLIN)
        self._wakers = select.poll()
        self._wakers.register(sys.stdin, select.POLLIN)
        self._wakers.register(self.receiver.port, select.POLLIN)
        self._waiting = self.receiver.any
        self._byte = bytearray(1)
        self._stalled: Any = None
        self._lap_us = time.ticks_us()
        self._ticks_ms = time.ticks_ms()
        self._now_ms = 0
        self._mounted = False

    def open_second(self, wiring: "dict[str, Any]") -> "Any":
        """A second receiver's UART, whose bytes also end a rest."""
        first, second = self.receiver, _Uart(wiring, 256)
        self._wakers.register(second.port, select.POLLIN)
        self._waiting = lambda: max(first.any(), second.any())
        return second

    def now_ms(self) -> int:
        """Milliseconds since the start. Unlike `time.ticks_ms`, it never wraps."""
        ticks_ms = time.ticks_ms()
        self._now_ms += time.ticks_diff(ticks_ms, self._ticks_ms)
        self._ticks_ms = ticks_ms
        return self._now_ms

    def lap_us(self) -> int:
        """Microseconds since the last call."""
        before_us, self._lap_us = self._lap_us, time.ticks_us()
        return time.ticks_diff(self._lap_us, before_us)

    def rest(self, chunk_bytes: int) -> None:
        """Sleep until a key or the receiver's next bytes come, or for a while. Then let the chunk fill, or end."""
        waiting = self._waiting
        for _ in self._wakers.ipoll(min(self.link.lasts_ms >> 1, _REST_MS)):
            break
        before, count = 0, waiting()
        for _ in range(_MOST_NAPS):
            if not before < count < chunk_bytes:
                break
            time.sleep_ms(_NAP_MS)
            before, count = count, waiting()

    def show(self, lit: bool) -> None:
        """Set the status LED."""
        self._led.value(lit)

    def reset(self) -> None:
        """Reboot, once the console's last words have left."""
        time.sleep_ms(100)
        machine.reset()

    def has_key(self) -> bool:
        """Whether a byte waits at the console."""
        for _ in self._keyboard.ipoll(0):
            return True
        return False

    def read_keys(self, buffer: memoryview) -> int:
        """Fill the buffer with the bytes that wait at the console, up to any byte 3, and return how many there were.

        What follows a Ctrl-C may be meant for MicroPython's prompt. Asking for more than one byte at once would block.
        """
        poll, read, byte, count = self._keyboard.ipoll, sys.stdin.buffer.readinto, self._byte, 0
        for count in range(len(buffer)):
            for _ in poll(0):
                read(byte)
                break
            else:
                return count
            buffer[count] = key = byte[0]
            if key == 3:
                break
        return count + 1

    def say(self, text: str) -> None:
        """Print one line at the console."""
        self.write(text.encode() + b"\r\n")

    def write(self, data: "bytes | memoryview") -> None:
        """Send bytes to the console.

        If a program holds the port open and does not read, a write waits a second and is cut short. From then on bytes
        are dropped, until the port has room again.
        """
        if self._stalled and not self._stalled.poll(0):
            return
        self._stalled = None
        if sys.stdout.buffer.write(data) != len(data):
            self._stalled = select.poll()
            self._stalled.register(sys.stdout, select.POLLOUT)

    def mount_card(self) -> str:
        """Mount the SD card afresh, since it may have been changed, and return its folder. Raises OSError."""
        import vfs

        if self._mounted:
            self._mounted = False
            vfs.umount(_CARD)
        if "card_spi" in self.board:
            from sdcard import SDCard  # from micropython-lib, for ports with no machine.SDCard

            spi_id, sck, mosi, miso, cs = self.board["card_spi"]
            spi = machine.SPI(spi_id, sck=machine.Pin(sck), mosi=machine.Pin(mosi), miso=machine.Pin(miso))
            card = SDCard(spi, machine.Pin(cs), baudrate=12_000_000)
        else:
            # The esp32 port refuses to open a slot twice.
            card = self._card = getattr(self, "_card", None) or machine.SDCard(**self.board["card"])
            if hasattr(card, "readblocks"):  # as opposed to a card that is its own file system
                from lanefix_rover.app.card import Card

                card = Card(card)
        vfs.mount(card, _CARD)
        self._mounted = True
        return _CARD + "/"


class _Uart:
    """A `machine.UART` whose buffers keep their sizes when its baud rate changes."""

    def __init__(self, wiring: "dict[str, Any]", tx_bytes: int) -> None:
        pins: dict[str, Any] = {name: machine.Pin(wiring[name]) for name in ("tx", "rx") if name in wiring}
        self._baud, self._rx_bytes, self.tx_bytes = 38400, wiring["buffer_bytes"], tx_bytes
        self.lasts_ms = 10_000 * self._rx_bytes // self._baud  # until an empty buffer could be full
        # With a timeout_char under a byte's time, the esp32 port takes an interrupt for every byte.
        self.port = _open_uarts[wiring["uart"]] = uart = machine.UART(
            wiring["uart"], self._baud, rxbuf=self._rx_bytes, txbuf=tx_bytes, timeout=0, timeout_char=2, **pins
        )
        self.any, self.readinto, self.write = uart.any, uart.readinto, uart.write

    def __getattr__(self, name: str) -> "Any":
        return getattr(self.port, name)

    def init(self, baud: int) -> None:
        """Change the baud rate. Bytes that are waiting may be lost.

        Up to MicroPython 1.24.1, the rp2 and mimxrt ports make new buffers at each `init`, of 256 bytes unless told
        otherwise. The sizes are given only once those have replaced the large ones, whose gap in the heap can then be
        used again. The esp32 port keeps its sizes, and would reinstall its driver if it were given them.
        """
        if baud == self._baud:
            return
        self._baud = 0  # so that a MemoryError below is mended by the next call
        self.port.init(baud)
        if "rxbuf=%d," % self._rx_bytes not in repr(self.port):  # no port has another way to tell
            gc.collect()
            self.port.init(baud, rxbuf=self._rx_bytes, txbuf=self.tx_bytes)
        self._baud, self.lasts_ms = baud, 10_000 * self._rx_bytes // baud

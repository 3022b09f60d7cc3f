"""The emulated board, and the loop that carries bytes between it and the world."""

import math
import threading
import time
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, Self

from lanefix.device.emulator.card import Card
from lanefix.device.emulator.caster import Caster
from lanefix.device.emulator.terminal import PseudoTerminal
from lanefix.errors import InputError, MicroPythonError
from lanefix.formats.atomic import StrPath
from lanefix_rover.app import settings_file

if TYPE_CHECKING:
    from lanefix.replay import Inputs
    from lanefix.simulate import Scenario

MAX_SPEED = 20

_MOST_BEHIND_MS = 100  # the board's clock makes up for no more; beyond that, a busy computer slows the world down
_LONGEST_WAIT_S = 0.05
_RECEIVER, _LINK = "0", "1"  # the UARTs in the boards' board.toml
_TWO_ANTENNAS = b"second_receiver = on\nnmea_usb = on\n"
_CARD_BYTES = 1 << 30


class Emulator:
    """A board that runs in the background. Close it, or use it in a `with`.

    Its USB console is the pseudo-terminal `port`, and its link UART, with the NMEA, is `link_port`.

    `source` is a recording, a simulator's Scenario, or the Inputs of a rover and a base. It begins again each time
    the board starts. With `image`, MicroPython's .uf2 or .bin for a Pico 2, the board is an emulated RP2350; without,
    it is MicroPython in WebAssembly. `speed` is the pace of the board's clock, as far as this computer keeps up. A
    `blank` board has MicroPython alone. `card` is a folder that stands for an SD card of `card_bytes`. With
    `caster_port`, corrections go to an NTRIP caster on 127.0.0.1 instead of the radio.

    If the source has a second antenna, its receiver takes the link UART, as on a Pico. The board then starts with
    `second_receiver` and `nmea_usb` on.
    """

    def __init__(
        self,
        source: "StrPath | Scenario | Inputs | None" = None,
        *,
        speed: float = 1.0,
        blank: bool = False,
        card: StrPath | None = None,
        card_bytes: int = _CARD_BYTES,
        caster_port: int | None = None,
        image: StrPath | None = None,
    ) -> None:
        # These bring the simulator and more, which the other commands on boards have no use for.
        from lanefix.device.emulator.image import read_image
        from lanefix.device.emulator.processors import ChipProcessor, WasmProcessor
        from lanefix.device.emulator.traffic import traffic_of

        if not 0 < speed <= MAX_SPEED:
            raise InputError(f"the speed must be above 0 and at most {MAX_SPEED}, not {speed:g}")
        self._speed, self._card = speed, Card(card, card_bytes)
        checked_image = None if image is None else read_image(image)
        self._traffic = traffic_of(source)
        self._stop = threading.Event()
        self._failure: Exception | None = None
        with ExitStack() as stack:
            self._caster = None if caster_port is None else stack.enter_context(Caster(caster_port))
            self._usb, self._link = (stack.enter_context(closing(PseudoTerminal())) for _ in range(2))
            extra = {} if blank or self._traffic.second_is_ublox is None else {settings_file.NAME: _TWO_ANTENNAS}
            self._processor = stack.enter_context(
                ChipProcessor(checked_image, blank, card is not None, extra)
                if checked_image
                else WasmProcessor(blank, extra)
            )
            self._power_up(1)
            self._parts = stack.pop_all()
        self.port, self.link_port = self._usb.path, self._link.path
        self.ntrip_url: str | None = self._caster.url if self._caster else None
        self._now_ms = 0
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def wait(self, seconds: float | None = None) -> None:
        """Let the board run, by default until Ctrl-C. Raises InputError if the emulator fails."""
        until_s = time.monotonic() + (math.inf if seconds is None else seconds)
        # In slices, since a signal that the system hands to another thread does not wake this one.
        while (left_s := until_s - time.monotonic()) > 0 and not self._stop.wait(min(left_s, 0.2)):
            pass
        if self._failure:
            raise InputError(f"the emulator stopped: {self._failure}")

    def close(self) -> None:
        """Switch the board off."""
        self._stop.set()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _power_up(self, boots: int) -> None:
        from lanefix.device.emulator.wires import Wires

        self._wires = Wires(self._traffic, self._caster.send if self._caster else None)
        self._boots, self._link_baud = boots, 0

    def _run(self) -> None:
        tick_ms, ms_a_second = self._processor.tick_ms, 1000 * self._speed
        due_ms, looked_s = 0.0, time.monotonic()
        try:
            while not self._stop.is_set():
                next_s = looked_s + min((self._now_ms + tick_ms - due_ms) / ms_a_second, _LONGEST_WAIT_S)
                keys = self._usb.read(max(next_s - time.monotonic(), 0))
                elapsed_s, looked_s = time.monotonic() - looked_s, time.monotonic()
                due_ms = min(max(due_ms, self._now_ms) + ms_a_second * elapsed_s, self._now_ms + _MOST_BEHIND_MS)
                self._tick(keys, min(int(due_ms), self._now_ms + tick_ms))
        except (InputError, MicroPythonError, OSError) as error:
            self._failure = error
        finally:
            self._stop.set()
            self._parts.close()

    def _tick(self, keys: bytes, until_ms: int) -> None:
        from_receiver = self._wires.advance(until_ms)
        world = {
            "now_ms": until_ms,
            "uarts": {_RECEIVER: from_receiver.hex(), _LINK: self._to_link(until_ms).hex()},
            "receiver_baud": self._wires.receiver.baud,
            "card": self._card.state(),
        }
        reply = self._processor.tick(keys, world)
        if reply["boots"] != self._boots:
            self._power_up(reply["boots"])
        self._take(reply["board"], reply["is_running"])
        self._usb.write(bytes.fromhex(reply["printed"]))
        self._now_ms = max(until_ms, reply["board"]["now_ms"])

    def _to_link(self, until_ms: int) -> bytes:
        """As much as the link carries by then: of the radio's bytes, then of those from `link_port`."""
        if self._wires.second:
            return self._wires.second.send(until_ms, self._link_baud)
        room = self._processor.link_room(until_ms - self._now_ms, self._link_baud)
        data = self._wires.take_radio(until_ms, room)
        return data + self._link.read(0, room - len(data))

    def _take(self, board: dict[str, Any], is_running: bool) -> None:
        if is_running and (uart := board["uarts"].get(_RECEIVER)):
            self._wires.board_baud = uart["baud"]
            self._wires.receiver.hear(bytes.fromhex(uart["sent"]), uart["baud"])
        if uart := board["uarts"].get(_LINK):
            self._link_baud = self._wires.link_baud = uart["baud"]
            if not self._wires.second:
                self._link.offer(bytes.fromhex(uart["sent"]))
            elif is_running:
                self._wires.second.hear(bytes.fromhex(uart["sent"]), uart["baud"])
        for name, data in board["card"]:
            self._card.append(name, bytes.fromhex(data))

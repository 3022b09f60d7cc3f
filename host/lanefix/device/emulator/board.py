"""The emulated board, and the loop that carries bytes between it and the world."""

import json
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from lanefix.device.boards import load_board
from lanefix.device.building import firmware_files
from lanefix.device.emulator.receiver import EmulatedReceiver
from lanefix.device.emulator.terminal import PseudoTerminal
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.recording import read_recording
from lanefix.runtimes import MicroPythonError
from lanefix.runtimes.child import ChildMicroPython
from lanefix.runtimes.session import TARGET_FOLDER
from lanefix.runtimes.wasm import node_command, package_folder

if TYPE_CHECKING:
    from lanefix.device.emulator.traffic import Burst
    from lanefix.simulate import Scenario

MAX_SPEED = 20

_TICK_MS = 100  # the most that the board's clock is moved at once
_RADIO_BYTES_A_TICK = 4096
_RECEIVER, _LINK = "0", "1"  # the UARTs in the emulator's board.toml
_CARD_BYTES = 1 << 30


class _Processor(ChildMicroPython):
    """Node, running emulator_agent.mjs."""

    def __init__(self) -> None:
        agent, machine = (str(TARGET_FOLDER / name) for name in ("emulator_agent.mjs", "emulator_machine.py"))
        command = [*node_command(), agent, str(package_folder()), machine]
        super().__init__()
        self.launch(command)

    def put(self, name: str, content: bytes) -> None:
        self.call(name, content)


class Emulator:
    """A board on the pseudo-terminal `port`, running in the background. Close it, or use it in a `with`.

    `source` is a recording or a simulator's Scenario, and begins again each time the board starts. `speed` is the
    pace of the board's clock. A `blank` board has MicroPython alone. `card` is a folder that stands for an SD card
    of `card_bytes`. With `caster_port`, corrections go to an NTRIP caster on 127.0.0.1 instead of the radio.
    """

    def __init__(
        self,
        source: "StrPath | Scenario | None" = None,
        *,
        speed: float = 1.0,
        blank: bool = False,
        card: StrPath | None = None,
        card_bytes: int = _CARD_BYTES,
        caster_port: int | None = None,
    ) -> None:
        if not 0 < speed <= MAX_SPEED:
            raise InputError(f"the speed must be above 0 and at most {MAX_SPEED}, not {speed:g}")
        if card is not None and not Path(card).is_dir():
            raise InputError(f"{card}: no such folder, to stand for the card")
        self._speed, self._card, self._card_bytes = speed, card, card_bytes
        self._traffic = _traffic_of(source)
        self._is_ublox = any(b"\xb5\x62\x02" in burst.data for burst in islice(self._traffic(), 100))
        self._stop = threading.Event()
        self._failure: Exception | None = None
        self.ntrip_url: str | None = None
        with ExitStack() as stack:
            self._caster = None
            if caster_port is not None:
                from lanefix.device.emulator.caster import Caster

                self._caster = stack.enter_context(Caster(caster_port))
                self.ntrip_url = self._caster.url
            self._terminal = PseudoTerminal()
            stack.callback(self._terminal.close)
            self._processor = stack.enter_context(_Processor())
            for name, content in {} if blank else firmware_files(load_board("emulator")).items():
                self._processor.put(name, content)
            self._parts = stack.pop_all()
        self.port = self._terminal.path
        self._power_up()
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

    def _power_up(self) -> None:
        self._receiver = EmulatedReceiver(self._is_ublox)
        self._bursts = self._traffic()
        self._next = next(self._bursts, None)
        self._data_began_ms: int | None = None
        self._radio = bytearray()
        self._baud = 0

    def _run(self) -> None:
        now_ms, boots, looked_s = 0.0, 1, time.monotonic()
        try:
            while not self._stop.is_set():
                keys = self._terminal.read(
                    max(looked_s + min(_TICK_MS / 1000 / self._speed, 0.05) - time.monotonic(), 0)
                )
                elapsed_s, looked_s = time.monotonic() - looked_s, time.monotonic()
                now_ms += min(1000 * self._speed * elapsed_s, _TICK_MS)  # a busy computer slows the world down
                request = {"keys": keys.hex(), "world": self._world(int(now_ms))}
                reply = json.loads(self._processor.call("tick", json.dumps(request).encode()))
                if reply["boots"] != boots:
                    boots = reply["boots"]
                    self._power_up()
                self._take(reply["board"], reply["is_running"])
                self._terminal.write(bytes.fromhex(reply["printed"]))
                now_ms = max(now_ms, reply["board"]["now_ms"])
        except (MicroPythonError, OSError) as error:
            self._failure = error
        finally:
            self._stop.set()
            self._parts.close()

    def _world(self, now_ms: int) -> dict[str, Any]:
        """The time, the card, and what has come down the two wires."""
        if self._data_began_ms is None and self._receiver.is_measuring(self._baud):
            self._data_began_ms = now_ms + 1000
        while self._next and self._data_began_ms is not None and self._data_began_ms + self._next.time_ms <= now_ms:
            if self._next.from_receiver:
                self._receiver.queue(self._next.data)
            elif self._caster:
                self._caster.send(self._next.data)
            else:
                self._radio += self._next.data
            self._next = next(self._bursts, None)
        radio = self._radio[:_RADIO_BYTES_A_TICK]
        del self._radio[:_RADIO_BYTES_A_TICK]
        sizes = {path.name: path.stat().st_size for path in Path(self._card).iterdir()} if self._card else {}
        return {
            "now_ms": now_ms,
            "uarts": {_RECEIVER: self._receiver.send(now_ms, self._baud).hex(), _LINK: radio.hex()},
            "card": {
                "names": list(sizes) if self._card else None,
                "free_bytes": max(self._card_bytes - sum(sizes.values()), 0),
            },
        }

    def _take(self, board: dict[str, Any], is_running: bool) -> None:
        if is_running and (uart := board["uarts"].get(_RECEIVER)):
            self._baud = uart["baud"]
            self._receiver.hear(bytes.fromhex(uart["sent"]), self._baud)
        for name, data in board["card"] if self._card else ():
            with Path(self._card or "", Path(name).name).open("ab") as file:
                file.write(bytes.fromhex(data))


def _traffic_of(source: "StrPath | Scenario | None") -> "Callable[[], Iterator[Burst]]":
    from lanefix.device.emulator import traffic
    from lanefix.simulate import Scenario, Simulation

    if source is None or isinstance(source, Scenario):
        simulation = Simulation(source or Scenario(duration_s=1800))
        return lambda: traffic.simulated(simulation)
    recording = read_recording(Path(source))
    return lambda: traffic.recorded(recording)

"""The two kinds of emulated board. Each is a child process that is called a tick at a time."""

import json
import math
import os
from pathlib import Path
from typing import Any

from lanefix.device.boards import Board, board_names, load_board
from lanefix.device.building import firmware_files
from lanefix.device.emulator.accelerator import accelerator
from lanefix.device.emulator.image import Image
from lanefix.errors import InputError, MicroPythonError
from lanefix.runtimes.bundle import compile_module
from lanefix.runtimes.child import ChildMicroPython
from lanefix.runtimes.node import node_command, npm_package
from lanefix.runtimes.session import TARGET_FOLDER
from lanefix.runtimes.wasm import package_folder

CHIP_FOLDER = Path(__file__).parent / "rp2350"

_CHIP = "the emulated chip"
_WASM_LINK_BYTES = 4096  # half of that board's buffer; its link has no baud rate to keep to


class Processor(ChildMicroPython):
    """What the two have in common."""

    tick_ms: int  # the most that its clock is moved at once

    def tick(self, keys: bytes, world: dict[str, Any]) -> dict[str, Any]:
        """Run up to the world's time. The reply has the console's output, the count of boots, and `board`."""
        request = json.dumps({"keys": keys.hex(), "world": world})
        reply: dict[str, Any] = json.loads(self.call("tick", request.encode()))
        return reply

    def link_room(self, span_ms: int, baud: int) -> int:
        """How many bytes its link takes in a tick of this length."""
        return math.ceil(span_ms * baud / 10_000)

    def put(self, name: str, content: bytes) -> None:
        raise NotImplementedError("files reach an emulated board through its console")


class WasmProcessor(Processor):
    """MicroPython in WebAssembly, with stand-ins for all the hardware."""

    tick_ms = 100

    def __init__(self, blank: bool, extra: dict[str, bytes] | None = None) -> None:
        agent, machine = (str(TARGET_FOLDER / name) for name in ("emulator_agent.mjs", "emulator_machine.py"))
        command = [*node_command(), agent, str(package_folder()), machine]
        files = {} if blank else firmware_files(load_board("emulator"))
        super().__init__()
        self.launch(command)
        for name, content in (files | (extra or {})).items():
            self.call(name, content)

    def link_room(self, span_ms: int, baud: int) -> int:
        return _WASM_LINK_BYTES if baud else 0


class ChipProcessor(Processor):
    """A real image of MicroPython on an emulated RP2350. `extra` files go on its flash, and `agent` drives it."""

    tick_ms = 10

    def __init__(
        self,
        image: Image,
        blank: bool,
        has_card: bool,
        extra: dict[str, bytes] | None = None,
        agent: Path = CHIP_FOLDER / "agent.mjs",
    ) -> None:
        self._image_path, board = image.path, _board_of(image)
        files = {} if board is None or blank else firmware_files(board)
        files |= _stand_in("sdcard") if has_card else {}
        files |= _stand_in("machine") if board and board.firmware["wifi"] else {}
        if board is None and not blank:
            raise InputError(f"{image.path}: is not MicroPython for a Pico 2 or a Pico 2 W; run it with --blank")
        flash, command, environment = image.flash_with(files | (extra or {})), node_command(_CHIP), chip_environment()
        super().__init__()
        (self.folder / "flash").write_bytes(flash)
        self.launch([*command, str(agent), "flash"], environment)

    def tick(self, keys: bytes, world: dict[str, Any]) -> dict[str, Any]:
        try:
            return super().tick(keys, world)
        except MicroPythonError as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{self._image_path}: crashed on {_CHIP} ({cause}); it may be damaged") from None


def chip_environment() -> dict[str, str]:
    """The variables that tell the modules in CHIP_FOLDER where rp2350js and the accelerator are."""
    library = npm_package("rp2350js@2.0.1", _CHIP, needs=["uf2@2.0.0"]).resolve()
    add_on = accelerator()
    paths = {"LANEFIX_RP2350JS": str(library), "LANEFIX_ACCELERATOR": str(add_on.resolve()) if add_on else ""}
    return os.environ | paths


def _board_of(image: Image) -> Board | None:
    """An image holds the name that `flash` would know its board by."""
    boards = (board for board in map(load_board, board_names()) if board.platform == "rp2")
    return next((board for board in boards if board.machine.encode() in image.code), None)


def _stand_in(module: str) -> dict[str, bytes]:
    return {f"lib/{module}.mpy": compile_module(TARGET_FOLDER / f"chip_{module}.py", f"{module}.py", None)}

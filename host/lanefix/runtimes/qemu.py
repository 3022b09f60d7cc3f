"""MicroPython on an emulated Cortex-M, where a microsecond of `time.ticks_us()` is 1000 instructions.

The emulated UART is slow and is polled, so it carries only one line at the start, and what MicroPython prints.
Requests and files go by semihosting, into RAM that lies outside the heap.
"""

import os
import shutil
from pathlib import Path

from lanefix.errors import InputError, MicroPythonError
from lanefix.runtimes.child import ChildMicroPython
from lanefix.runtimes.session import DEFAULT_TIMEOUT_S, TARGET_FOLDER

_SPARE_RAM = 0x20000000  # 4 MB of the MPS2 board that MicroPython's port leaves alone
_BOOT_TIMEOUT_S = 30.0  # a boot takes about 0.1 s of CPU; a file that is no image never answers
_MACHINE = "-machine mps2-an500 -display none -monitor none -semihosting -icount shift=0 -serial pipe:console"


class QemuMicroPython(ChildMicroPython):
    """The image that LANEFIX_QEMU_IMAGE names, under qemu-system-arm."""

    def __init__(self) -> None:
        emulator, image = _emulator(), _image()
        super().__init__()
        agent = (TARGET_FOLDER / "qemu_agent.py").read_bytes()
        (self.folder / "agent").write_bytes(agent)
        boot = f"\rexec(__import__('uctypes').bytearray_at({_SPARE_RAM},{len(agent)}))\r"
        (self.folder / "console.in").write_bytes(boot.encode())
        loader = f"loader,file=agent,addr={_SPARE_RAM},force-raw=on"
        self.launch([emulator, *_MACHINE.split(), "-device", loader, "-kernel", str(image)])
        self.timeout_s = _BOOT_TIMEOUT_S
        try:
            self.run("")
        except MicroPythonError:
            self.close()
            raise InputError(f"{image}: did not start as MicroPython for QEMU's mps2-an500 board") from None
        self.timeout_s = DEFAULT_TIMEOUT_S

    def put(self, name: str, content: bytes) -> None:
        path = self.folder / "files" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def _emulator() -> str:
    emulator = shutil.which("qemu-system-arm")
    if emulator is None:
        raise InputError("the qemu runtime needs qemu-system-arm, which is not on the PATH")
    return emulator


def _image() -> Path:
    name = os.environ.get("LANEFIX_QEMU_IMAGE")
    if not name:
        raise InputError("the qemu runtime needs LANEFIX_QEMU_IMAGE to name a MicroPython image for mps2-an500")
    if not Path(name).is_file():
        raise InputError(f"{name}: no such file (named by LANEFIX_QEMU_IMAGE)")
    return Path(name).resolve()

"""Start a runtime by its name."""

from lanefix.runtimes.qemu import QemuMicroPython
from lanefix.runtimes.session import MicroPython
from lanefix.runtimes.wasm import WasmMicroPython

_EMULATORS = {"wasm": WasmMicroPython, "qemu": QemuMicroPython}


def start(runtime: str, kernels: str = "tuned") -> MicroPython:
    """Start "wasm", "qemu" or the board on a serial port, with the firmware ready to import.

    `kernels` is "tuned" for all that the processor can load, "viper" for none in Arm assembly, or "portable".
    """
    session = _EMULATORS[runtime]() if runtime in _EMULATORS else _open_port(runtime)
    try:
        session.load_firmware(kernels)
    except BaseException:
        session.close()
        raise
    return session


def _open_port(port: str) -> MicroPython:
    from lanefix.runtimes.port import PortMicroPython

    return PortMicroPython(port)

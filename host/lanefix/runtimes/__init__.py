"""Real MicroPython with the firmware loaded as bytecode: WebAssembly, an emulated Cortex-M, or a board."""

from lanefix.errors import MicroPythonError
from lanefix.runtimes.bundle import compile_firmware
from lanefix.runtimes.launch import start
from lanefix.runtimes.session import MicroPython

__all__ = ["MicroPython", "MicroPythonError", "compile_firmware", "start"]

"""What every MicroPython runtime can do, whatever carries the bytes."""

import ast
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Self

from lanefix.errors import InputError
from lanefix.runtimes.bundle import architecture_of, compile_module, firmware_sources

TARGET_FOLDER = Path(__file__).parent / "target"
DEFAULT_TIMEOUT_S = 300.0  # for one snippet: only a hang lasts this long, even on a busy computer


class MicroPython(ABC):
    """A running MicroPython. Globals last from one snippet to the next. Close it, or use it in a `with`."""

    architecture: str | None = None  # the machine code that it loads, as mpy-cross names it
    timeout_s = DEFAULT_TIMEOUT_S

    @abstractmethod
    def run(self, source: str) -> str:
        """Run statements, and return what they printed."""

    @abstractmethod
    def call(self, function: str, payload: bytes = b"") -> bytes:
        """Call a global function with a bytes-like argument, valid during the call, and return its bytes or text."""

    @abstractmethod
    def put(self, name: str, content: bytes) -> None:
        """Offer a file that `import` finds, and that `open("/lanefix/" + name, "rb")` reads. No flash is written."""

    @abstractmethod
    def close(self) -> None:
        """Stop MicroPython, or let go of the board."""

    def evaluate(self, expression: str) -> Any:
        """The value of an expression made of numbers, text, bytes, lists, tuples and dictionaries."""
        return ast.literal_eval(self.run(f"print(repr(({expression})))").splitlines()[-1])

    def put_agent(self, module: str) -> None:
        """Make a module of the `target` folder importable, as bytecode."""
        self.put(f"{module}.mpy", compile_module(TARGET_FOLDER / f"{module}.py", f"{module}.py", None))

    def load_firmware(self, kernels: str) -> None:
        """Make the firmware importable, as bytecode for this processor."""
        self.architecture = architecture_of(self.evaluate("getattr(__import__('sys').implementation, '_mpy', 0)"))
        for name, source in firmware_sources(self.architecture, kernels).items():
            try:
                self.put(name.removesuffix(".py") + ".mpy", compile_module(source, name, self.architecture))
            except InputError as refusal:  # as with source files, only what imports a broken module fails
                self.put(name, f"raise SyntaxError({str(refusal)!r})".encode())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

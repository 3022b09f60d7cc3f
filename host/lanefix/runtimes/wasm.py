"""MicroPython with ulab, compiled to WebAssembly, under Node."""

from pathlib import Path

from lanefix.runtimes.child import ChildMicroPython
from lanefix.runtimes.node import node_command, npm_package
from lanefix.runtimes.session import TARGET_FOLDER

__all__ = ["WasmMicroPython", "node_command", "package_folder"]

_PACKAGE = "@micropython/micropython-webassembly-pyscript@1.29.0-6"


class WasmMicroPython(ChildMicroPython):
    """The npm build of MicroPython. Its floats are 64-bit, and it loads no machine code."""

    def __init__(self) -> None:
        command = [*node_command(), str(TARGET_FOLDER / "wasm_agent.mjs"), str(package_folder())]
        super().__init__()
        self.launch(command)

    def put(self, name: str, content: bytes) -> None:
        self.call(f"/lanefix/{name}", content)


def package_folder() -> Path:
    """The folder with micropython.mjs and micropython-ulab.wasm. The first use fetches them with npm."""
    return npm_package(_PACKAGE, "the wasm runtime")

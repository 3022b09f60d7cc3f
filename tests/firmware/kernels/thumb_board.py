"""The firmware on CPython, with its Arm assembly running as machine code under Unicorn.

Viper functions run as Python, so their integers do not wrap at 32 bits until they are stored or passed on. The tests
under QEMU run them as a board does.
"""

import builtins
import inspect
import struct
import sys
import textwrap
from functools import cache, partial
from pathlib import Path
from types import ModuleType, SimpleNamespace

from tests.firmware.kernels.thumb_code import routines_in
from tests.firmware.kernels.thumb_processor import Fault, Processor

import lanefix_rover

_FIRMWARE = Path(lanefix_rover.__file__).parents[1]


class Pointer:
    """Viper's ptr8, ptr16 or ptr32, which refuses to leave its buffer."""

    def __init__(self, memory, code, target):
        self._item, self._address = struct.Struct(code), memory.word_for(target)
        self._start, self._content = memory.buffer_at(self._address)

    def __index__(self):
        return self._address

    def __getitem__(self, index):
        return self._item.unpack_from(self._content, self._offset(index))[0]

    def __setitem__(self, index, value):
        offset, size = self._offset(index), self._item.size
        self._content.data[offset : offset + size] = (value % 256**size).to_bytes(size, "little")

    def _offset(self, index):
        offset = self._address - self._start + index * self._item.size
        if not 0 <= offset <= self._content.size - self._item.size:
            raise Fault(f"viper went to byte {offset} of a buffer of {self._content.size}")
        return offset


class Board:
    """Has `run` and `evaluate`, as a MicroPython session does. A `mutant` routine takes the place of its namesake.

    Each board imports its own copy of the firmware's modules, and never touches the real `sys.modules`.
    """

    def __init__(self, mutant=None, trace=False):
        self.processor = Processor(trace)
        self._mutants = {mutant.name: mutant} if mutant else {}
        self._modules = {}
        self._stand_ins = {
            "micropython": SimpleNamespace(asm_thumb=self._asm_thumb, viper=self._viper, const=lambda value: value),
            "sys": SimpleNamespace(**vars(sys) | {"modules": self._modules}),
        }
        codes = {"ptr8": "<B", "ptr16": "<H", "ptr32": "<i"}
        self._pointers = {name: partial(Pointer, self.processor.memory, code) for name, code in codes.items()}
        self._builtins = vars(builtins) | self._pointers | {"__import__": self._import}
        self._globals = {"__builtins__": self._builtins}

    def run(self, source):
        """Run statements."""
        exec(textwrap.dedent(source), self._globals)

    def evaluate(self, expression):
        """The value of an expression."""
        return eval(expression, self._globals)

    def load(self, name, path):
        """Import a file under this name."""
        module = self._modules[name] = ModuleType(name)
        module.__builtins__ = self._builtins
        exec(_compiled(path), vars(module))
        return module

    def _import(self, name, _globals=None, _locals=None, fromlist=(), level=0):
        top = name.partition(".")[0]
        if top != lanefix_rover.__name__:
            return self._stand_ins.get(name) or __import__(name, fromlist=fromlist, level=level)
        module = self._firmware_module(name)
        for part in fromlist or ():
            if not hasattr(module, part):
                self._firmware_module(f"{name}.{part}")
        return module if fromlist else self._modules[top]

    def _firmware_module(self, name):
        if name not in self._modules:
            package, _, stem = name.rpartition(".")
            parent = self._firmware_module(package) if package else None
            path = _FIRMWARE.joinpath(*name.split("."))
            module = self.load(name, path / "__init__.py" if path.is_dir() else path.with_suffix(".py"))
            if parent:
                setattr(parent, stem, module)
        return self._modules[name]

    def _asm_thumb(self, function):
        path = Path(function.__code__.co_filename)
        name = f"{path.stem}.{function.__name__}"
        routine = self._mutants.get(name) or routines_in(path)[name]

        def call(*arguments):
            if len(arguments) != function.__code__.co_argcount:
                raise TypeError(f"{name} takes {function.__code__.co_argcount} arguments")
            return self.processor.call(routine, *arguments)

        return call

    def _viper(self, function):
        annotations = [parameter.annotation for parameter in inspect.signature(function).parameters.values()]
        casts = [kind if kind in self._pointers.values() else lambda value: value for kind in annotations]
        return lambda *arguments: function(*[cast(value) for cast, value in zip(casts, arguments, strict=True)])


@cache
def _compiled(path):
    return compile(path.read_text(encoding="utf-8"), path, "exec")

"""The firmware's `asm_thumb` functions, as the machine code that mpy-cross emits for them."""

import ast
import io
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lanefix.runtimes.bundle import compile_module, firmware_sources

ARCHITECTURE = "armv7emsp"

# Numbers of the .mpy format, version 6.
_BYTECODE, _NATIVE, _VIPER, _ASSEMBLY = range(4)
_FIELDS_AFTER_CODE = {_BYTECODE: 0, _NATIVE: 1, _VIPER: 1, _ASSEMBLY: 3}
_STR, _BYTES, _TUPLE = 5, 6, 10


class Routine(NamedTuple):
    """One `asm_thumb` function."""

    path: Path
    name: str  # with its module's, such as "factor_thumb.sweep"
    code: bytes
    statements: dict[int, ast.Expr]  # the source of each instruction, by its offset in the code


def firmware_routines():
    """Every `asm_thumb` function that a board loads, by name."""
    sources = firmware_sources(ARCHITECTURE, "tuned").values()
    paths = [path for path in sources if "asm_thumb" in path.read_text(encoding="utf-8")]
    return {name: routine for path in paths for name, routine in routines_in(path).items()}


@cache
def routines_in(path):
    """Those of one module."""
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    functions = sorted(filter(_is_assembly, nodes), key=lambda function: function.lineno)
    codes = _assembly_in(compile_module(path, path.name, ARCHITECTURE))
    routines = [
        Routine(path, f"{path.stem}.{function.name}", code, _statements(function, code))
        for function, code in zip(functions, codes, strict=True)
    ]
    return {routine.name: routine for routine in routines}


def _is_assembly(node):
    return isinstance(node, ast.FunctionDef) and "micropython.asm_thumb" in map(ast.unparse, node.decorator_list)


def _statements(function, code):
    """Pair statements with instructions. The assembler adds a 2-byte push before them, and a 2-byte pop after."""
    statements, offset = {}, 2
    for statement in function.body:
        call = getattr(statement, "value", None)
        if not isinstance(call, ast.Call) or call.func.id == "label":
            continue
        if call.func.id == "data":
            end = offset + call.args[0].value * len(call.args[1:])
        else:
            end = offset + (8 if call.func.id == "movwt" else _instruction_size(code, offset))
        while offset < end:
            statements[offset] = statement
            offset += _instruction_size(code, offset)
    if offset != len(code) - 2:
        raise ValueError(f"{function.name}: cannot tell which instructions come from which statement")
    return statements


def _instruction_size(code, offset):
    """A first halfword from 0xE800 up begins a 32-bit instruction."""
    return 4 if code[offset + 1] >= 0xE8 else 2


def _assembly_in(mpy):
    """The code of each assembler function in a .mpy file, in the order of the source."""
    stream = io.BytesIO(mpy)
    if not stream.read(4).startswith(b"M\x06"):
        raise ValueError("mpy-cross no longer writes version 6 of the .mpy format")
    names, constants = _read_number(stream), _read_number(stream)
    for _ in range(names):
        length, built_in = divmod(_read_number(stream), 2)
        stream.read(0 if built_in else length + 1)
    for _ in range(constants):
        _skip_constant(stream)
    return [code for kind, code in _read_functions(stream) if kind == _ASSEMBLY]


def _read_functions(stream):
    """The kind and code of a function, and then of those defined in it."""
    header = _read_number(stream)
    kind, has_children, length = header & 3, header & 4, header >> 3
    yield kind, stream.read(length)
    for _ in range(_FIELDS_AFTER_CODE[kind]):
        _read_number(stream)
    for _ in range(_read_number(stream) if has_children else 0):
        yield from _read_functions(stream)


def _skip_constant(stream):
    kind = stream.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_read_number(stream)):
            _skip_constant(stream)
    elif kind >= _STR:  # those below, such as None, have no content
        stream.read(_read_number(stream) + (kind in (_STR, _BYTES)))


def _read_number(stream):
    """Seven bits a byte, the highest first. The top bit says that more follow."""
    number = 0
    while (byte := stream.read(1)[0]) & 0x80:
        number = (number | byte & 0x7F) << 7
    return number | byte

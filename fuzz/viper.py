"""Runs the viper kernels' own source on CPython, with pointers that check their bounds, as viper's do not."""

import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest.mock import patch

import lanefix_rover.kernels


class _Bytes:
    """`ptr8`: a store keeps the low bits, and an index outside the buffer is an error, even a negative one."""

    def __init__(self, buffer: Any) -> None:
        self._items = memoryview(buffer).cast("B")

    def __getitem__(self, at: int) -> int:
        return self._items[at if at >= 0 else sys.maxsize]

    def __setitem__(self, at: int, value: int) -> None:
        self._items[at if at >= 0 else sys.maxsize] = self._cut(value)

    def _cut(self, value: int) -> int:
        return value & 255


class _Words(_Bytes):
    """`ptr32`, as on a 32-bit processor."""

    def __init__(self, buffer: Any) -> None:
        self._items = memoryview(buffer).cast("B").cast("i")

    def _cut(self, value: int) -> int:
        return (value + 2**31) % 2**32 - 2**31


def checked_kernels(name: str) -> ModuleType:
    """A fresh copy of a module such as `bits_viper`."""
    path = Path(lanefix_rover.kernels.__path__[0], f"{name}.py")
    module = ModuleType(name)
    vars(module).update(ptr8=_Bytes, ptr32=_Words, uint=int)
    with patch.dict(sys.modules, micropython=SimpleNamespace(viper=_viper)):
        exec(compile(path.read_text(encoding="utf-8"), path, "exec"), vars(module))
    return module


def _viper(function: Callable[..., Any]) -> Callable[..., Any]:
    kinds = [kind for name, kind in function.__annotations__.items() if name != "return"]

    @wraps(function)
    def call(*arguments: Any) -> Any:
        pairs = zip(kinds, arguments, strict=True)
        return function(*(kind(value) if kind in (_Bytes, _Words) else value for kind, value in pairs))

    return call

"""Keeps the heap in one piece, for the engine's matrices."""

import gc

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_GARBAGE_BYTES = const(16_384)  # between two collections; a quarter of this packs little tighter, in twice the time
_RESERVE_BYTES = const(16_384)  # of the free heap, that garbage may not take
_LEAST_GARBAGE_BYTES = const(12_288)  # more frequent collections would take most of the processor
_ROOMY_BYTES = const(122_880)  # free; with less, a buffer of 4 KB has been seen to find no gap
_MATRIX_ELEMENTS = const(1024)  # a smaller array finds room anywhere
_IS_SMALL = hasattr(gc, "threshold") and gc.mem_free() < 1 << 20  # counting a larger heap's room is slow, and needless


def collect(compactly: bool) -> None:
    """Collect now, and next before garbage fills the heap; `compactly`, as often as `Compactly` if room is short."""
    gc.collect()
    if _IS_SMALL:
        free = gc.mem_free()
        is_tight = compactly and free < _ROOMY_BYTES
        gc.threshold(_GARBAGE_BYTES if is_tight else max(free - _RESERVE_BYTES, _LEAST_GARBAGE_BYTES))


class Compactly:
    """A `with` block for loading code and making objects that last.

    MicroPython never moves an object, and collects only when the heap is full. So what is made among garbage ends up
    strewn over the whole heap, and a matrix finds no room although half of it is free. Within the block it collects
    often, which packs those objects at the low end.
    """

    def __enter__(self) -> None:
        self._threshold = getattr(gc, "threshold", None)  # CPython has none, and needs none
        if self._threshold:
            gc.collect()
            self._before = self._threshold()
            self._threshold(_GARBAGE_BYTES)

    def __exit__(self, *_: object) -> None:
        if self._threshold:
            self._threshold(self._before)


def dismantle(whole: object, package: str) -> "list[Any]":
    """Clear the attributes of an object that is finished with, and those of its parts whose classes are in `package`.

    The collector takes any stale word on the stack for a pointer, and one such word would keep all the parts alive.
    Returns the matrices among the attributes.
    """
    parts, matrices = [whole], []
    while parts:
        part = parts.pop()
        for name, value in list(part.__dict__.items()):
            setattr(part, name, None)
            if getattr(type(value), "__module__", "").startswith(package):
                parts.append(value)
            elif len(getattr(value, "shape", ())) == 2 and value.size >= _MATRIX_ELEMENTS:
                matrices.append(value)
    return matrices

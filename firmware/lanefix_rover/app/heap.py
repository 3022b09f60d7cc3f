"""Keeps the low end of the heap free for garbage, and the rest in one piece for the engine's matrices.

MicroPython never moves an object, and looks for room from the lowest gap upwards. With the lasting objects at the low
end, each allocation would search past all of them, which takes longer than the arithmetic that it serves.
"""

import gc

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_GARBAGE_BYTES = const(16_384)  # between two collections while lasting objects are made; this leaves 9 KB in gaps
_LEAST_GARBAGE_BYTES = const(8192)  # the same with no nursery; less would split the table of names too finely
_MOST_NURSERY_BYTES = const(163_840)  # over half a second's garbage at 10 Hz
_HEADROOM_BYTES = const(32_768)  # an epoch's garbage, and that of the steps between two epochs
_IDLE_ROOM_BYTES = const(65_536)  # for a slow epoch, which has the estimator's update in it
_ROOMY_BYTES = const(63_488)  # free, from which an epoch of two receivers seldom needs a collection within it
_CLEAR_BYTES = const(12_288)  # for the few blocks of some kilobytes that an update, a recording or an answer needs
_APPLICATION_BYTES = const(326_000)  # the application takes 300,000 on a Pico 2 before its first epoch
_CAREFUL_EPOCHS = const(5)
_WORD_BYTES = const(4)
_HAS_OWN_HEAP = hasattr(gc, "threshold")  # CPython frees its garbage at once


class Compactly:
    """A `with` block for loading code and making objects that last.

    MicroPython collects only when the heap is full. So what is made among garbage ends up strewn over the whole heap,
    and a matrix finds no room although half of it is free. Within the block it collects often, which packs them.
    """

    def __enter__(self) -> None:
        if _HAS_OWN_HEAP:
            gc.collect()
            self._before = gc.threshold()
            gc.threshold(self._before if 0 <= self._before < _GARBAGE_BYTES else _GARBAGE_BYTES)

    def __exit__(self, *_: object) -> None:
        if _HAS_OWN_HEAP:
            gc.threshold(self._before)


class Heap:
    """Holds the low end of the heap, the *nursery*, until `release`. It leaves `lasting_bytes` for what is to load.

    A small heap gets no nursery, and MicroPython is told when to collect. `free_bytes` is as last measured, or -1.
    """

    def __init__(self, lasting_bytes: int = _APPLICATION_BYTES) -> None:
        self.free_bytes = -1
        self.is_tight = False  # with two receivers, whose epoch's garbage takes most of the free heap
        self.chain: list[object] = []  # for `run_along`
        self._ballast: list[None] = []
        self._nursery_bytes = self._end = self._careful_epochs = self._spare_bytes = 0
        self._has_grown = False
        if _HAS_OWN_HEAP:
            gc.collect()
            self._spare_bytes = gc.mem_free()
        self.reserve(lasting_bytes, _IDLE_ROOM_BYTES)

    def reserve(self, lasting_bytes: int, least_bytes: int) -> None:
        """Before `release`, leave so much more for what is to load. A nursery under `least_bytes` is given up."""
        if not _HAS_OWN_HEAP:
            return
        if self._ballast:
            self._ballast.clear()
            gc.collect()
        self._spare_bytes -= lasting_bytes
        size = min(self._spare_bytes, _MOST_NURSERY_BYTES)
        start = self._end - self._nursery_bytes or _frontier()  # a smaller nursery takes the place of the last
        self._nursery_bytes = 0
        if size < least_bytes:
            gc.threshold(_LEAST_GARBAGE_BYTES)
            return
        try:
            self._ballast = [None] * (size // _WORD_BYTES)
            self._nursery_bytes, self._end = size, start + size
        except MemoryError:  # the heap is in several parts
            pass

    def release(self) -> None:
        """Leave the nursery to the garbage."""
        self._ballast.clear()  # which frees it at once, even if a stale word on the stack points to it
        self.be_careful()
        gc.collect()
        self.measure()

    def be_careful(self) -> None:
        """Keep garbage to the low end during the next epochs, at whatever moment that takes a collection.

        A new engine's first epochs make much garbage, and lasting objects among it would break up the rest of the heap.
        """
        if _HAS_OWN_HEAP and not self._ballast:
            self._careful_epochs = _CAREFUL_EPOCHS
            gc.threshold(2 * _GARBAGE_BYTES if self.is_tight else self._nursery_bytes >> 1 or _GARBAGE_BYTES)
            self._has_grown = True

    def after_epoch(self) -> bool:
        """Collect if the next epoch's garbage might not fit in the nursery, and return whether it did."""
        if self._careful_epochs:
            self._careful_epochs -= 1
            if not self._careful_epochs:
                gc.collect()
                # MicroPython counts the frames of calls too, which it frees at once. So the heap's top stays clear.
                gc.threshold(-1 if self._nursery_bytes else gc.mem_free() * 5 // 4)
                return True
        return self._collect_if_within(_HEADROOM_BYTES)

    def when_idle(self) -> bool:
        """The same, when no epoch is near."""
        return self._collect_if_within(_IDLE_ROOM_BYTES)

    def keep_gaps(self) -> bool:
        """For a heap that `is_tight`: have MicroPython collect before garbage has spread over the last large gaps.

        Returns whether an epoch is likely to need no collection, if one has come just before it.
        """
        if not _HAS_OWN_HEAP or self._careful_epochs:
            return False
        if self._has_grown:  # what has just been loaded is not counted yet
            self._has_grown = False
            gc.collect()
            self.measure()
        is_roomy = self.free_bytes > _ROOMY_BYTES
        gc.threshold(self.free_bytes - _CLEAR_BYTES if is_roomy else self.free_bytes >> 1)
        return is_roomy

    def measure(self) -> None:
        """Count the room, just after a collection. That takes 10 ms on a Pico 2."""
        if hasattr(gc, "mem_free"):
            self.free_bytes = gc.mem_free()

    def _collect_if_within(self, room_bytes: int) -> bool:
        if not self._nursery_bytes or _frontier() < self._end - room_bytes:
            return False
        gc.collect()
        return True


def run_along(chain: object, work: "Callable[[], None]") -> None:
    """Call `work`. Every collection meanwhile follows the chain from `marking` first."""
    exec("work()", {"work": work}, {"chain": chain})


def _frontier() -> int:
    """The address up to which the heap has filled. Asking `gc` would take 12 ms on a Pico 2."""
    return id((None,) * 60)

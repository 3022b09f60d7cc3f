"""Keeps the low end of the heap free for garbage, and the rest in one piece for the engine's matrices.

MicroPython never moves an object, and looks for room from the lowest gap upwards. With the lasting objects at the low
end, each allocation would search past all of them, which takes longer than the arithmetic that it serves.
"""

import gc

from lanefix_models.compat import const

_GARBAGE_BYTES = const(16_384)  # between two collections; a quarter of this packs little tighter, in twice the time
_RESERVE_BYTES = const(16_384)  # of the free heap, that garbage may not take
_LEAST_GARBAGE_BYTES = const(12_288)  # more frequent collections would take most of the processor
_MOST_NURSERY_BYTES = const(163_840)  # two seconds' garbage at 10 Hz
_HEADROOM_BYTES = const(32_768)  # an epoch's garbage, and that of the steps between two epochs
_IDLE_ROOM_BYTES = const(65_536)  # for a slow epoch, which has the estimator's update in it
_APPLICATION_BYTES = const(326_000)  # the application takes 300,000 on a Pico 2 before its first epoch
_CAREFUL_EPOCHS = const(20)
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
            gc.threshold(_GARBAGE_BYTES)

    def __exit__(self, *_: object) -> None:
        if _HAS_OWN_HEAP:
            gc.threshold(self._before)


class Heap:
    """Holds the low end of the heap, the *nursery*, until `release`. It leaves `lasting_bytes` for what is to load.

    `free_bytes` is what `measure` last found, or -1.
    """

    def __init__(self, lasting_bytes: int = _APPLICATION_BYTES) -> None:
        self.free_bytes = -1
        self._ballast: list[None] = []
        self._nursery_bytes = self._end = self._careful_epochs = 0
        if _HAS_OWN_HEAP:
            gc.collect()
            self._nursery_bytes = max(0, min(gc.mem_free() - lasting_bytes, _MOST_NURSERY_BYTES))
            self._end = _frontier() + self._nursery_bytes  # an address
            try:
                self._ballast = [None] * (self._nursery_bytes // _WORD_BYTES)
            except MemoryError:  # a heap that is in several parts
                self._nursery_bytes = self._end = 0

    def release(self) -> None:
        """Leave the nursery to the garbage."""
        self._ballast.clear()  # which frees it at once, even if a stale word on the stack points to it
        gc.collect()
        self.measure()

    def be_careful(self) -> None:
        """Keep garbage within the nursery during the next epochs, at whatever moment that takes a collection.

        A new engine's first epochs make much garbage, and lasting objects among it would break up the rest of the heap.
        """
        self._careful_epochs = _CAREFUL_EPOCHS
        self._limit_garbage()

    def after_epoch(self) -> bool:
        """Collect if the next epoch's garbage might not fit in the nursery, and return whether it did.

        A collection takes 30 ms on a Pico 2.
        """
        if self._careful_epochs:
            self._careful_epochs -= 1
            self._limit_garbage()
        return self._collect_if_within(_HEADROOM_BYTES)

    def when_idle(self) -> bool:
        """The same, when no epoch is near."""
        return self._collect_if_within(_IDLE_ROOM_BYTES)

    def measure(self) -> None:
        """Count the room, just after a collection. That takes 10 ms on a Pico 2."""
        if hasattr(gc, "mem_free"):
            self.free_bytes = gc.mem_free()
            self._limit_garbage()

    def _collect_if_within(self, room_bytes: int) -> bool:
        if not _HAS_OWN_HEAP or _frontier() < self._end - room_bytes:
            return False
        gc.collect()
        return True

    def _limit_garbage(self) -> None:
        if not _HAS_OWN_HEAP or self.free_bytes < 0:
            return
        most_bytes = max(self.free_bytes - _RESERVE_BYTES, _LEAST_GARBAGE_BYTES)
        if self._nursery_bytes < _HEADROOM_BYTES:  # too small to be of use
            gc.threshold(most_bytes)
        else:
            gc.threshold(min(self._nursery_bytes, most_bytes) if self._careful_epochs else -1)


def _frontier() -> int:
    """The address up to which the heap has filled. Asking `gc` would take 12 ms on a Pico 2."""
    return id((None,) * 60)

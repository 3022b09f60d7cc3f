"""Halves the time of a collection, by choosing the order in which the collector finds the lasting objects.

The collector can remember 64 objects that it has yet to look at, and `sys.modules` alone has more. Whenever it loses
count, it reads the whole heap a second time. Led along a chain, it meets one part at a time, and each after most of the
parts that it refers to. It begins with the local names of the running `exec`, where `heap.run_along` puts the chain.
"""

import sys

import uctypes

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.epoch import Engine

_BLOCK_BYTES = const(16)
_LOWEST_LAST = "rover.wire rover.engine.tracking rover.engine.estimation rover.engine.fixing rover.engine.sky"
_LOWEST_LAST += " rover.kernels models"


def chain_of(engine: "Engine", others: "tuple[object, ...]" = ()) -> object:
    """The loaded modules of the engine and below, then the engine's larger parts, and last these others.

    With others, the application's modules and the heading's are in it too.

    MicroPython's table of names also refers to about 64 blocks of text. Half begin with a module's name or path,
    so those are in the chain too.
    """
    tracker = engine.tracker
    chain: object = ()
    parts = engine.estimator, tracker, tracker.arcs, tracker.code, tracker.base, tracker.rover, tracker.channels
    for part in others + parts:
        chain = _link(chain, part)
    chain = _link(chain, engine.ephemerides)
    for start in ("rover.app rover.engine.heading " * bool(others) + _LOWEST_LAST).split():
        for name in sys.modules:
            if name.startswith("lanefix_" + start):
                chain = _link(chain, _classes_first(sys.modules[name]))
                for text in (name, sys.modules[name].__file__):
                    if uctypes.addressof(text) % _BLOCK_BYTES == 0:
                        chain = _link(chain, memoryview(text))  # type: ignore[arg-type]
    return chain


def _classes_first(module: object) -> object:
    """A function leads to its module, and so to all that is in it at once, unless the module has been found already."""
    classes: object = ()
    for value in module.__dict__.values():
        if isinstance(value, type) and getattr(value, "__module__", "") == module.__dict__["__name__"]:
            classes = _link(classes, value)
    return _link(module, classes) if classes else module


def _link(rest: object, first: object) -> object:
    return rest, first  # the collector looks at the last item first

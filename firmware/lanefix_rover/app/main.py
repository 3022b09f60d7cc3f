"""What the board's main.py calls."""

import sys

import machine

from lanefix_rover import __version__
from lanefix_rover.app.heap import Compactly, Heap, run_along
from lanefix_rover.app.optional import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.application import Application
    from lanefix_rover.app.watchdog import Watchdog


def run(board: "dict[str, Any]", watchdog: "Watchdog") -> None:
    """Run the rover or the base until Ctrl-C or `repl`. After any other exception, the watchdog reboots the board."""
    _set_interrupt_key(-1)  # `usb_input` tells a Ctrl-C from a byte of corrections
    heap = Heap()
    with Compactly():
        from lanefix_rover.app.application import Application
        from lanefix_rover.app.hardware import Hardware

        hardware = Hardware(board)
    application = Application(hardware, heap)
    application.hardware.say("Lanefix %s; type help" % __version__)
    watchdog.on_stall = application.on_stall

    def step() -> None:
        watchdog.expect()
        application.step()

    def loop() -> None:
        while True:
            step()

    def leave() -> None:
        application.close()
        watchdog.release()
        _set_interrupt_key(3)
        application.hardware.say("\r\nLanefix has stopped; Ctrl-D starts it again")

    # The emulator's MicroPython collects garbage only outside Python, so there the loop must be outside too.
    if hasattr(machine, "repeat"):
        machine.repeat(step, leave)
        return
    if not application.base:
        heap.chain.append(_chain(application))
    try:
        run_along(heap.chain, loop)
    except KeyboardInterrupt:
        leave()


def _set_interrupt_key(code: int) -> None:
    if sys.implementation.name == "micropython":
        import micropython

        micropython.kbd_intr(code)


def _chain(application: "Application") -> object:
    from lanefix_rover.app.marking import chain_of

    unload("app.marking")
    rover = application.player.rover
    return chain_of(rover.engine, (rover.second, rover.second.baseline.search) if rover.second else ())

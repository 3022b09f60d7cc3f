# Runs under QEMU: the whole application on pretend UARTs, with the clock of a board that does 75 M instructions a
# second. benchmarks/device.py drives it.

import gc
import struct
import sys
from time import ticks_diff, ticks_us

from lanefix_rover.app.heap import Compactly, Heap

_US_A_MS = 75  # a microsecond here is 1000 instructions
_RADIO_BYTES = 2560  # the most that arrives at once; a radio takes seconds over a burst of ephemerides


class _Machine:
    class Pin:
        OUT = IRQ_FALLING = 1

        def __init__(self, *_):
            pass

        def value(self, *_):
            pass

        irq = value

    class UART:
        """As on the rp2 and mimxrt ports up to 1.24.1, each `init` takes new buffers from the heap."""

        def __init__(self, number, baudrate, **options):
            self.sent = 0
            self.init(baudrate, **options)

        def __repr__(self):
            return "UART(rxbuf=%d, txbuf=%d)" % tuple(map(len, self._buffers))

        def init(self, baudrate, rxbuf=256, txbuf=256, **_):
            self._buffers = bytearray(rxbuf), bytearray(txbuf)
            self.waiting = b""

        def arrive(self, data):
            self.waiting = data[: len(self._buffers[0])]  # the rest is lost

        def any(self):
            return len(self.waiting)

        def readinto(self, buffer, size):
            buffer[:size], self.waiting = self.waiting[:size], self.waiting[size:]
            return size

        def write(self, data):
            count = min(len(data), len(self._buffers[1]))
            self.sent += count
            return count


class _Select:
    POLLIN = 1

    def poll(self):
        return self

    def register(self, *_):
        pass


sys.modules.update({"machine": _Machine, "select": _Select()})

_heap = Heap()
with Compactly():
    from lanefix_rover.app.steps import load_rover

    load_rover()
    from lanefix_rover.app.application import Application
    from lanefix_rover.app.hardware import Hardware


class _Board(Hardware):
    keys = b""
    is_idle = False
    idle_ms = began_us = 0

    def now_ms(self):
        return self.idle_ms + ticks_diff(ticks_us(), self.began_us) // _US_A_MS

    def lap_us(self):
        return 0  # so that it never lowers its rate, and every epoch is measured

    def rest(self, chunk_bytes):
        self.is_idle = True

    def has_key(self):
        return bool(self.keys)

    def read_keys(self, buffer):
        keys, self.keys = self.keys[: len(buffer)], self.keys[len(buffer) :]
        buffer[: len(keys)] = keys
        return len(keys)

    def write(self, data):
        pass


def begin(board):
    global app, _board
    with Compactly():
        _board = _Board(board)
        _board.began_us = ticks_us()
    app = Application(_board, _heap)


def advance(request):
    """The request is a time, the lengths of corrections and keys, those two, and the receiver's bytes."""
    time_ms, corrections, keys = struct.unpack_from("<3i", request)
    _board.idle_ms, _board.began_us = max(time_ms, _board.now_ms()), ticks_us()
    request = request[12:]
    _board.keys = request[corrections : corrections + keys]
    for at in range(0, corrections or 1, _RADIO_BYTES):
        _board.link.arrive(request[at : min(at + _RADIO_BYTES, corrections)])
        _run()
    _board.receiver.arrive(request[corrections + keys :])
    _run()
    spent_us = ticks_diff(ticks_us(), _board.began_us)
    gc.collect()
    quality = app.solution.quality if app.solution else 0
    return struct.pack("<5i", spent_us, gc.mem_alloc(), quality, app.pace.epochs, app.errors)


def _run():
    _board.is_idle = False
    while not _board.is_idle or _board.link.any() or _board.receiver.any() or _board.keys:
        _board.is_idle = False
        app.step()

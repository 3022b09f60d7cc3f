# Runs in the emulated board's MicroPython as its `machine`, and stands in for its clock and its console's `poll`.
# The other ends of the wires are in lanefix.device.emulator, which the host shows to this module once a tick.

import json
import sys

import emulator
import ubinascii
import uos
import utime
import vfs

_TICKS_PERIOD = 1 << 30
_ERRNOS = {2: 13, 20: 17, 28: 22, 31: 21, 44: 2, 51: 28, 54: 20, 55: 39}  # Emscripten's to MicroPython's
_ENODEV, _ENOSPC = 19, 28

_uarts = {}
_card = {"names": None, "free_bytes": 0, "failed": {}}
_card_writes = []
_led = 0
_loop = None
_is_idle = _wants_reset = False
_ahead_ms = 0  # of the emulated clock over the real one


class UART:
    """As on the rp2 and mimxrt ports up to 1.24.1, each `init` makes new buffers, by default of 256 bytes."""

    def __init__(self, number, baudrate, **options):
        self.sent = b""
        self.init(baudrate, **options)
        _uarts[str(number)] = self

    def __repr__(self):
        return "UART(baudrate=%d, rxbuf=%d, txbuf=%d)" % (self.baudrate, self.rxbuf, self.txbuf)

    def init(self, baudrate, rxbuf=256, txbuf=256, timeout=0, timeout_char=0):
        self.baudrate, self.rxbuf, self.txbuf = baudrate, rxbuf, txbuf
        self.received = b""

    def any(self):
        return len(self.received)

    def readinto(self, buffer, size):
        data, self.received = self.received[:size], self.received[size:]
        buffer[: len(data)] = data
        return len(data) or None

    def write(self, data):
        data = data[: self.txbuf]  # the rp2 port does not wait for room
        self.sent += data
        return len(data)


class Pin:
    OUT = 1

    def __init__(self, name, mode=0, value=0):
        self._name, self._level = name, value

    def value(self, level=None):
        global _led
        if level is None:
            return self._level
        self._level = int(level)
        if self._name == "LED":
            _led = self._level


class WDT:
    def __init__(self, timeout):
        pass

    def feed(self):
        pass


class Timer:
    PERIODIC = 1

    def __init__(self, number):
        pass

    def init(self, mode, period, callback):
        pass


class SDCard:
    """A card that can be listed and written to, and is its own file system."""

    def mount(self, *_):
        if _card["names"] is None:
            raise OSError(_ENODEV)

    def umount(self):
        pass

    def ilistdir(self, _):
        return ((name, 0x8000, 0) for name in _card["names"])

    def open(self, path, _):
        _card["names"].append(path[1:])
        return _CardFile(path[1:])


class _CardFile:
    def __init__(self, name):
        self._name = name

    def write(self, data):
        failure = _card["failed"].get(self._name) if _card["names"] is not None else _ENODEV
        if failure and failure != _ENOSPC:
            raise OSError(failure)
        data = data[: 0 if failure else _card["free_bytes"]]  # FAT reports a full card by a short count
        _card["free_bytes"] -= len(data)
        _card_writes.append((self._name, data.hex()))
        return len(data)

    def flush(self):
        pass

    close = flush


class _Flash:
    """A folder of Emscripten's file system as the root, with the error numbers that mpremote expects."""

    def __init__(self):
        self._files = vfs.VfsPosix("/flash")
        self._files.chdir("/")  # relative paths would otherwise start outside it

    def __getattr__(self, name):
        method = getattr(self._files, name)

        def translated(*arguments):
            try:
                return method(*arguments)
            except OSError as error:
                raise OSError(_ERRNOS.get(error.errno, error.errno))

        return translated


class _Time:
    ticks_diff = staticmethod(utime.ticks_diff)

    def __getattr__(self, name):
        return getattr(utime, name)

    def ticks_ms(self):
        return _now_ms() % _TICKS_PERIOD

    def sleep_ms(self, _):
        global _is_idle
        _is_idle = True


class _Select:
    POLLIN = 1

    def poll(self):
        return self

    def register(self, *_):
        pass

    def ipoll(self, timeout_ms):
        global _is_idle
        _is_idle |= timeout_ms > 0
        return (None,) if emulator.keys_waiting() else ()


def reset():
    global _wants_reset
    _wants_reset = True
    raise SystemExit


def repeat(step, leave):
    """Have `step` called again and again from outside Python, and `leave` at Ctrl-C."""
    global _loop
    _loop = step, leave


def _now_ms():
    return utime.ticks_ms() + _ahead_ms


def _guarded(function, *arguments):
    global _loop
    try:
        function(*arguments)
    except KeyboardInterrupt:
        interrupt()
    except SystemExit:
        _loop = None
    except Exception as error:
        _loop = None
        sys.print_exception(error)


# What follows is for emulator_agent.mjs.


def run_file(name):
    if name in uos.listdir("/"):
        with open(name) as file:
            _guarded(exec, file.read(), __import__("__main__").__dict__)


def begin_tick(text):
    global _ahead_ms
    world = json.loads(text)
    _ahead_ms = world["now_ms"] - utime.ticks_ms()
    _card.update(world["card"])
    for number, data in world["uarts"].items():
        if uart := _uarts.get(number):
            uart.received = (uart.received + bytes.fromhex(data))[: uart.rxbuf]


def step():
    """One pass of the main loop. Returns whether there is more to do in this tick."""
    global _is_idle
    _is_idle = False
    _guarded(_loop[0])
    return is_running() and not (_is_idle and not any(uart.received for uart in _uarts.values()))


def interrupt():
    global _loop
    loop, _loop = _loop, None
    if loop:
        loop[1]()


def is_running():
    return _loop is not None


def wants_reset():
    return _wants_reset


def end_tick():
    uarts = {number: {"baud": uart.baudrate, "sent": uart.sent.hex()} for number, uart in _uarts.items()}
    text = json.dumps({"now_ms": _now_ms(), "uarts": uarts, "led": _led, "card": _card_writes})
    _card_writes.clear()
    for uart in _uarts.values():
        uart.sent = b""
    return text


vfs.umount("/")
vfs.mount(_Flash(), "/")
sys.modules.update({"time": _Time(), "select": _Select(), "os": uos, "binascii": ubinascii})

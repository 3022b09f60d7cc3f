# Runs on the emulated chip as its `sdcard`: a card that can be listed and written to, and is its own file system.
# The other end of its port is device/emulator/rp2350/card.mjs.

from machine import mem32
from micropython import const
from uctypes import addressof

_ADDRESS, _LENGTH, _COMMAND = 0x40200000, 0x40200004, 0x40200008
_LIST = const(1)
_OPEN = const(2)
_WRITE = const(3)


def _ask(command, buffer):
    mem32[_ADDRESS], mem32[_LENGTH], mem32[_COMMAND] = addressof(buffer), len(buffer), command
    result = mem32[_COMMAND]
    if result < 0:
        raise OSError(-result)
    return result


class SDCard:
    def __init__(self, spi, chip_select, baudrate):
        pass

    def mount(self, *_):
        _ask(_LIST, b"")

    def ilistdir(self, _):
        names = bytearray(_ask(_LIST, b""))
        _ask(_LIST, names)
        return ((name, 0x8000, 0) for name in names.decode().split("/") if name)

    def stat(self, _):
        raise OSError(1)  # its files are read from the host's folder

    def open(self, path, _):
        _ask(_OPEN, path[1:].encode())
        return self  # one file is open at a time

    def write(self, data):
        return _ask(_WRITE, data)

    def flush(self):
        pass

    close = umount = flush

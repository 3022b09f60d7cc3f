# Runs under QEMU: serves the host's requests, and mounts its files, through Arm semihosting.

import io
import struct
import sys

import micropython
import uctypes
import vfs
from micropython import const

# Semihosting operations.
_OPEN = const(1)
_CLOSE = const(2)
_WRITE = const(5)
_READ = const(6)
_EXIT = const(0x18)

_STOPPED = const(0x20026)  # the reason for an exit
_REQUESTS = memoryview(uctypes.bytearray_at(0x20010000, 0x3F0000))  # spare RAM, beyond this file's text
_arguments = bytearray(12)


@micropython.asm_thumb
def _trap(r0, r1):
    data(2, 0xBEAB)  # bkpt 0xab


def _host(operation, first, second=0, third=0):
    struct.pack_into("<III", _arguments, 0, first, second, third)
    return _trap(operation, _arguments)


class _File(io.IOBase):
    def __init__(self, path, mode=1):
        name = path.encode() + b"\0"
        self.handle = _host(_OPEN, uctypes.addressof(name), mode, len(name) - 1)
        if self.handle < 0:
            raise OSError(2)

    def readinto(self, buffer):
        return len(buffer) - _host(_READ, self.handle, uctypes.addressof(buffer), len(buffer))

    def read(self, size=0x200000):
        spare = _REQUESTS[-size:]
        return bytes(spare[: self.readinto(spare)])

    def write(self, buffer):
        _host(_WRITE, self.handle, uctypes.addressof(buffer), len(buffer))

    def close(self):
        _host(_CLOSE, self.handle)

    def ioctl(self, request, _):
        if request == 4:  # MP_STREAM_CLOSE
            self.close()
        return 255 if request == 11 else 0  # MP_STREAM_GET_BUFFER_SIZE

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class _HostFiles:
    def mount(self, *_):
        pass

    def stat(self, path):
        _File("files" + path).close()
        return (0x8000 if "." in path else 0x4000,) + (0,) * 9

    def open(self, path, _):
        return _File("files" + path)


def _run(source):
    exec(source, globals())


def _receive(requests, size):
    done = 0
    while done < size:
        count = requests.readinto(_REQUESTS[done:size])
        if count <= 0:
            _trap(_EXIT, _STOPPED)  # the host has gone
        done += count
    return _REQUESTS[:size]


def _describe(error):
    globals().pop("_ballast", None)  # whatever fills the heap on purpose must leave room for a traceback
    text = io.StringIO()
    sys.print_exception(error, text)
    return text.getvalue()


def _serve():
    requests, replies = _File(":tt", 0), _File(":tt", 4)
    while True:
        name_size, size = struct.unpack("<II", _receive(requests, 8))
        name = str(_receive(requests, name_size), "ascii")
        payload = _receive(requests, size)
        try:
            failed, reply = 0, globals()[name](payload) or b""
        except BaseException as error:
            failed, reply = 1, _describe(error)
        if isinstance(reply, str):
            reply = reply.encode()
        replies.write(struct.pack("<II", failed, len(reply)))
        replies.write(reply)
        reply = None


vfs.mount(_HostFiles(), "/lanefix")
sys.path.insert(0, "/lanefix")
try:
    _serve()
except BaseException as error:
    print(_describe(error))
    _trap(_EXIT, _STOPPED)

# Runs on a board: mounts the host's files, which it asks for a piece at a time over the console. So they take neither
# the board's flash nor its heap. lanefix.runtimes.port answers.

import binascii
import io
import sys

import vfs

_request = b""


def _ask(path, offset):
    """The answer is three digits, and that many characters of Base64."""
    print("\x18file", offset, path)
    count = int(sys.stdin.read(3), 10)
    return binascii.a2b_base64(sys.stdin.read(count)) if count else b""


class _HostFile(io.IOBase):
    def __init__(self, path):
        self._path, self._offset, self._piece = path, 0, b""

    def readinto(self, buffer):
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def read(self, size=1 << 29):
        data = self._piece
        while len(data) < size and (piece := _ask(self._path, self._offset)):
            data += piece
            self._offset += len(piece)
        self._piece = data[size:]
        return data[:size]

    def ioctl(self, request, _):
        return 192 if request == 11 else 0  # MP_STREAM_GET_BUFFER_SIZE

    def close(self, *_):
        pass

    def __enter__(self):
        return self

    __exit__ = close


class _HostFiles:
    def mount(self, *_):
        pass

    def umount(self):
        pass

    def stat(self, path):
        kind = _ask(path, -1)
        if not kind:
            raise OSError(2)
        return (0x8000 if kind == b"file" else 0x4000,) + (0,) * 9

    def open(self, path, _):
        self.stat(path)
        return _HostFile(path)


def _append(text):
    global _request
    _request += binascii.a2b_base64(text)


def _call(function, text):
    global _request
    request, _request = _request + binascii.a2b_base64(text), b""
    print("\n" + binascii.b2a_base64(function(request) or b"").decode(), end="")


def _leave():
    sys.path.remove("/lanefix")
    vfs.umount("/lanefix")
    _forget_firmware()


def _forget_firmware():
    for name in [name for name in sys.modules if name.startswith("lanefix_")]:
        del sys.modules[name]


if "/lanefix" in sys.path:
    _leave()
_forget_firmware()
vfs.mount(_HostFiles(), "/lanefix")
sys.path.insert(0, "/lanefix")

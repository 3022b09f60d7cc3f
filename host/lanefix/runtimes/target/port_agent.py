# Runs on a board: keeps the host's files in RAM, so that a replay leaves the board's flash as it was.

import binascii
import io
import sys

import vfs

_files = {}


class _HostFiles:
    def mount(self, *_):
        pass

    def umount(self):
        pass

    def stat(self, path):
        if path in _files or path + "/__init__.mpy" in _files:
            return (0x8000 if path in _files else 0x4000,) + (0,) * 9
        raise OSError(2)

    def open(self, path, _):
        self.stat(path)
        return io.BytesIO(_files.pop(path) if path.endswith(".mpy") else _files[path])


def _append(path, text):
    _files[path] = _files.get(path, b"") + binascii.a2b_base64(text)


def _call(function, text):
    reply = function(_files.pop("request", b"") + binascii.a2b_base64(text)) or b""
    print("\n" + binascii.b2a_base64(reply).decode(), end="")


def _leave():
    _files.clear()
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

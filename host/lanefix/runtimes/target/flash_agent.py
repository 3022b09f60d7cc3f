# Runs on a board during `lanefix flash`, on any MicroPython: it must be able to report one that is too old.

import binascii
import gc
import hashlib
import os
import sys
import time

_fix = None


def _facts():
    try:
        __import__("ulab")
        has_ulab = True
    except ImportError:
        has_ulab = False
    gc.collect()
    return {
        "platform": sys.platform,
        "machine": getattr(sys.implementation, "_machine", sys.platform),
        "version": sys.implementation.version[:3],
        "mpy": getattr(sys.implementation, "_mpy", 0),
        "ulab": has_ulab,
        "doubles": has_ulab and float("1e300") < float("inf"),
        "heap_kb": gc.mem_free() // 1024,
    }


def _room():
    sizes = os.statvfs(os.getcwd())
    return sizes[0], sizes[0] * sizes[3]


def _exists(path):
    try:
        os.stat(path)
        return True
    except OSError:
        return False


def _digest(path):
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while chunk := file.read(1024):
            digest.update(chunk)
    return binascii.hexlify(digest.digest()).decode()


def _digests(paths):
    """Of those files that exist, and of all files under the paths that end in a slash."""
    found = {}
    while paths:
        path = paths.pop()
        if not _exists(path.rstrip("/")):
            continue
        if path.endswith("/"):
            paths += [path + entry[0] + "/" * (entry[1] == 0x4000) for entry in os.ilistdir(path[:-1])]
        else:
            found[path] = _digest(path)
    return found


def _make_folders(path):
    parts = path.split("/")
    for count in range(1, len(parts)):
        if not _exists("/".join(parts[:count])):
            os.mkdir("/".join(parts[:count]))


def _set_aside(path):
    number = 1
    while _exists("%s.%d.bak" % (path, number)):
        number += 1
    os.rename(path, "%s.%d.bak" % (path, number))
    return "%s.%d.bak" % (path, number)


def _begin_test():
    global _player
    from lanefix_rover.app.heap import Compactly

    with Compactly():
        from lanefix_rover.app import steps

        steps.load_rover()
        __import__("lanefix_rover.app.application")
        __import__("lanefix_rover.app.hardware")
        _player = steps.Player()
        _player.play(steps.NEW_ROVER, b"{}")


def _play(kind, text):
    global _fix
    from lanefix_rover.solution import FIXED

    data = binascii.a2b_base64(text)
    gc.collect()
    began_ms = time.ticks_ms()
    for solution in _player.play(kind, data):
        if solution.quality == FIXED:
            _fix = solution.ecef_01mm, time.ticks_diff(time.ticks_ms(), began_ms)

"""The marks that a board keeps on its flash, version 1: a line of JSON for each, as in a recording, with `version`."""

import json
import os

from lanefix_rover.app.optional import has_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

VERSION = 1
NAME = "lanefix-marks.jsonl"

_SHOWN = ("name", "latitude_deg", "longitude_deg", "ellipsoidal_height_m", "rms_m")


def keep(folder: str, point: "dict[str, Any]") -> None:
    """Add a mark. The line end comes first, so that a line which a power cut has left unfinished spoils no other."""
    point = dict(point)
    point["version"] = VERSION
    line = b"\n" + json.dumps(point).encode()
    with open(folder + NAME, "ab") as file:
        if file.write(line) != len(line):
            raise OSError(28)


def run(folder: str, what: str) -> "Iterator[str]":
    """The answer to `marks`. Raises ValueError."""
    if what not in ("", "json", "clear"):
        raise ValueError("write: marks, marks json or marks clear")
    if not has_file(folder + NAME):
        yield from ("no marks",) if what != "json" else ()
        return
    if what == "clear":
        os.rename(folder + NAME, folder + NAME + ".bak")
        yield "the marks are cleared; %s.bak has them until the next time" % NAME
        return
    with open(folder + NAME, "rb") as file:
        for line in file:
            if line.strip():
                yield _shown(line.strip(), what == "json")


def _shown(line: bytes, as_json: bool) -> str:
    try:
        point = json.loads(line)
        text = "%s: %s, %s, %s m above the ellipsoid, rms %s m" % tuple(point[name] for name in _SHOWN)
        return line.decode() if as_json else text
    except (ValueError, KeyError, TypeError):
        return "(a damaged mark)"

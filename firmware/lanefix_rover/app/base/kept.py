"""The file in which a base keeps its position, version 1: one object of JSON."""

import json
import os

from lanefix_rover.app.optional import has_file
from lanefix_rover.wire.decimals import format_decimal, parse_decimal

VERSION = 1
NAME = "lanefix-station.json"


class Position:
    """The antenna's reference point, where it came from, and how far the antenna has been seen to leave it."""

    def __init__(self, ecef_01mm: tuple[int, int, int], origin: str, moved_m: float = 0.0) -> None:
        self.ecef_01mm, self.origin, self.moved_m = ecef_01mm, origin, moved_m

    def ecef_text(self) -> str:
        """As `station_position` takes it."""
        return ", ".join([format_decimal(part, 4) for part in self.ecef_01mm])


def load(folder: str) -> "Position | None":
    """The kept position, if there is one. Raises ValueError if its file is damaged, or of a later version."""
    # A rename on FAT removes the old file first, and the power may have failed just then.
    for path in (folder + NAME, folder + NAME + ".new"):
        try:
            if has_file(path):
                return _read(path)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            if not path.endswith(".new"):
                raise ValueError("%s is damaged, or from a later release" % NAME)
    return None


def save(folder: str, position: Position) -> None:
    """Keep a position, so that a power cut at any moment leaves either the old one or the new. Raises OSError."""
    fields = {"version": VERSION, "ecef_m": position.ecef_text().split(", "), "origin": position.origin}
    fields["moved_m"] = position.moved_m
    content = json.dumps(fields).encode() + b"\n"
    with open(folder + NAME + ".new", "wb") as file:
        if file.write(content) != len(content):
            raise OSError(28)
    _rename(folder + NAME + ".new", folder + NAME)


def set_aside(folder: str) -> None:
    """Keep no position. The file stays as a backup, until the next time."""
    for path in (folder + NAME + ".new", folder + NAME):
        if has_file(path):
            _rename(path, folder + NAME + ".bak")


def _rename(old: str, new: str) -> None:
    getattr(os, "replace", os.rename)(old, new)  # on Windows only `replace` takes an existing file's place


def _read(path: str) -> Position:
    with open(path, "rb") as file:
        fields = json.loads(file.read(1024))
    x, y, z = [parse_decimal(text, 4) for text in fields["ecef_m"]]
    if fields["version"] != VERSION or not 6340**2 < (x * x + y * y + z * z) // 10**14 < 6400**2:  # km
        raise ValueError
    return Position((x, y, z), str(fields["origin"]), float(fields["moved_m"]))

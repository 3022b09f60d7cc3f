"""Brings marks home as a table, from a board, a recording, or a copy of the board's file of marks."""

import json
import math
from pathlib import Path
from typing import Any

from lanefix import notices
from lanefix.device.console import Console
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.files import Kind, content_of
from lanefix.formats.point_tables import Row, check_table_path, write_table
from lanefix.formats.recording import read_recording
from lanefix.formats.text import read_text
from lanefix.gnss import times
from lanefix.gnss.times import GpsTime
from lanefix_rover.app import mark_file

TABLE_VERSION = 1


def export_marks(output: StrPath, source: StrPath | None = None) -> int:
    """Write marks as .csv or .geojson, and return how many there were.

    `source` is a board's port, a recording, or a file of marks. With None, it is the one board that is plugged in.
    """
    files = [source] if source is not None and Path(source).is_file() else []
    check_table_path(output, files)
    if files:
        name, lines = str(source), _lines_of_file(files[0])
    else:
        with Console(None if source is None else str(source)) as console:
            name, lines = console.port, console.command("marks json")
    rows = rows_of(lines, name)
    write_table(output, rows, files)
    return len(rows)


def rows_of(lines: list[str], name: str) -> list[Row]:
    """A row for each line of JSON that is a mark. Raises InputError if there is none."""
    rows = []
    for line in lines:
        try:
            rows.append(_row(json.loads(line), name))
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
            continue
    if not rows:
        cause = "is neither a recording nor a file of marks, or its marks are damaged" if lines else "has no marks"
        raise InputError(f"{name}: {cause}")
    if len(rows) < len(lines):
        notices.warn(f"{name}: left out {len(lines) - len(rows)} of {len(lines)} marks, which are damaged")
    return rows


def _lines_of_file(path: StrPath) -> list[str]:
    try:
        content = content_of(path)
    except InputError:
        content = None
    if content is None or content.kind is not Kind.RECORDING:
        return [line for line in read_text(path).split("\n") if line.strip()]
    recording = read_recording(Path(path), content.read(0, content.size) if content.layers else None)
    return [json.dumps(mark) for mark in recording.describe()["marks"]]


def _row(mark: dict[str, Any], name: str) -> Row:
    if mark.get("version", 1) > mark_file.VERSION:
        raise InputError(f"{name}: its marks are of a format that is unknown to this Lanefix; upgrade it")
    time_ns = GpsTime.of_week(int(mark["week"]), int(mark["tow_ms"]))
    return {
        "name": str(mark["name"]),
        **{key: _number(mark[key]) for key in ("latitude_deg", "longitude_deg", "ellipsoidal_height_m")},
        "height_above_geoid_m": _number(mark["height_above_geoid_m"]) if "geoid" in mark else None,
        "geoid": str(mark["geoid"]) if "geoid" in mark else None,
        **dict(zip(("x_m", "y_m", "z_m"), map(_number, mark["ecef_m"]), strict=True)),
        "rms_m": _number(mark["rms_m"]),
        "epochs": int(mark["epochs"]),
        "gps_time": times.to_datetime(time_ns).isoformat(timespec="milliseconds") if mark["week"] >= 0 else None,
        "version": TABLE_VERSION,
    }


def _number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value

"""RINEX clock files, versions 2.00 to 3.04."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lanefix.formats.products import text
from lanefix.gnss.samples import Samples, join, span_s

_RECORD = np.dtype([("name", "U3"), ("date", "i8", 3), ("time", "f8", 3), ("clock_s", "f8")])
_COLUMNS = (1, 2, 3, 4, 5, 6, 7, 9)
_EMPTY = "it holds no satellite clocks"
_MAX_CLOCK_S = 1.0  # navigation messages cannot even express more than 63 ms


@dataclass(frozen=True)
class PreciseClocks:
    """Satellites' clock errors, by satellite."""

    clocks_s: dict[int, Samples]
    spans_s: dict[Path, tuple[float, float]]  # the first and last time of each file


def read_clocks(paths: Iterable[Path]) -> PreciseClocks:
    """Read and join the satellite clocks of RINEX clock files."""
    files = {}
    for path in paths:
        with text.parsing(path, "RINEX clock"):
            files[path] = _parse(text.read_lines(path))
    return PreciseClocks(join(files.values()), {path: span_s(clocks) for path, clocks in files.items()})


def _parse(lines: list[str]) -> dict[int, Samples]:
    if "RINEX VERSION / TYPE" not in lines[0] or not lines[0][9:].lstrip().startswith("C"):
        raise ValueError("it does not begin with a RINEX clock header")
    start = next((index for index, line in enumerate(lines) if "END OF HEADER" in line), len(lines))
    scale = next((line[3:6].strip() for line in lines[:start] if "TIME SYSTEM ID" in line), "") or "GPS"
    # What follows the last line end may be a record cut short. Its number is whole only if its exponent is.
    stop = len(lines) if re.search(r"\d[ED][-+]\d\d", lines[-1]) else -1
    records = [line.replace("D", "E") for line in lines[start:stop] if line.startswith("AS ")]
    if not records:
        raise ValueError(_EMPTY)
    table = np.loadtxt(records, dtype=_RECORD, usecols=_COLUMNS, ndmin=1, comments=None)
    table = table[(np.abs(table["clock_s"]) < _MAX_CLOCK_S) & np.isfinite(table["time"]).all(axis=1)]
    _, first, day = np.unique(table["date"] @ (10_000, 100, 1), return_index=True, return_inverse=True)
    midnights_s = [text.calendar_time_s([*map(str, date), "0", "0", "0"]) for date in table["date"][first]]
    time_s = np.array([text.to_gps_time_s(midnight_s, scale) for midnight_s in midnights_s])[day]
    time_s += table["time"] @ (3600.0, 60.0, 1.0)
    names, name = np.unique(table["name"], return_inverse=True)
    clocks = {}
    for index, satellite in enumerate(map(text.satellite_named, names.tolist())):
        if satellite is not None:
            rows = name == index
            clocks[satellite] = Samples(time_s[rows], table["clock_s"][rows])
    if not clocks:
        raise ValueError(_EMPTY)
    return clocks

"""SP3 precise orbits, versions a to d."""

import datetime as dt
import re
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lanefix.errors import InputError
from lanefix.formats.products import text
from lanefix.gnss import times
from lanefix.gnss.samples import Samples, join, span_s

_NO_CLOCK_US = 999_999.0  # the format writes 999999.999999 for a missing clock
_POSITION_COLUMNS = 46  # a record without a clock ends here
_CLOCK_COLUMNS = 60


@dataclass(frozen=True)
class PreciseOrbits:
    """Satellites' centres of mass and clocks, by satellite."""

    positions_m: dict[int, Samples]  # ECEF
    clocks_s: dict[int, Samples]
    frame: str  # as the files name it, such as IGb14
    antenna_model: str  # the ANTEX that the orbits were made with, such as IGS14_2108, if the files say
    spans_s: dict[Path, tuple[float, float]] = field(default_factory=dict)  # the first and last time of each file

    @property
    def middle_day(self) -> dt.date:
        """The day in the middle of the orbits, which dates a stream that does not tell its week."""
        middle_s = statistics.median(time_s for span_s in self.spans_s.values() for time_s in span_s)
        return times.to_datetime(round(middle_s) * times.SECOND_NS).date()


def read_sp3(paths: Iterable[Path]) -> PreciseOrbits:
    """Read and join SP3 files. Positions that are missing, predicted or flagged as a manoeuvre are left out."""
    files = {}
    for path in paths:
        with text.parsing(path, "SP3"):
            files[path] = _parse(text.read_lines(path))
    if not files:
        raise InputError("no SP3 file was given")
    if len({orbits.frame[-2:] for orbits in files.values()}) > 1:
        named = ", ".join(f"{path} ({orbits.frame})" for path, orbits in files.items())
        raise InputError(f"the SP3 files are in different frames: {named}")
    last = list(files.values())[-1]
    return PreciseOrbits(
        join(orbits.positions_m for orbits in files.values()),
        join(orbits.clocks_s for orbits in files.values()),
        last.frame,
        last.antenna_model,
        {path: span_s(orbits.positions_m) for path, orbits in files.items()},
    )


def _parse(lines: list[str]) -> PreciseOrbits:
    if not re.match(r"#[a-d ][PV ]\d{4} ", lines[0]):
        raise ValueError("it does not begin with an SP3 header")
    scale = next((line[9:12] for line in lines if line.startswith("%c")), "ccc").replace("ccc", "GPS")
    positions: dict[int, list[tuple[float, ...]]] = {}
    clocks: dict[int, list[tuple[float, ...]]] = {}
    time_s = None
    for line in lines[:-1]:  # what follows the last line end is EOF, nothing, or a record cut short
        if line.startswith("* "):
            time_s = text.to_gps_time_s(text.calendar_time_s(line[1:].split()), scale)
        elif line.startswith("P") and time_s is not None and len(line) >= _POSITION_COLUMNS:
            satellite = text.satellite_named(line[1:4])
            position_km = [text.number(line[at : at + 14]) for at in (4, 18, 32)]
            if satellite is None or not any(position_km) or line[78:80].strip():  # manoeuvre, predicted
                continue
            positions.setdefault(satellite, []).append((time_s, *position_km))
            clock_us = text.number(line[46:60].strip() or "999999") if len(line) >= _CLOCK_COLUMNS else _NO_CLOCK_US
            if abs(clock_us) < _NO_CLOCK_US and not line[74:76].strip():  # event, predicted
                clocks.setdefault(satellite, []).append((time_s, clock_us))
    if not positions:
        raise ValueError("it holds no positions, or only predicted ones")
    model = re.search(r"PCV:(\S+)", "".join(line for line in lines if line.startswith("/*")))
    return PreciseOrbits(
        {
            satellite: Samples(np.array(rows)[:, 0], np.array(rows)[:, 1:] * 1e3)
            for satellite, rows in positions.items()
        },
        {satellite: Samples(np.array(rows)[:, 0], np.array(rows)[:, 1] * 1e-6) for satellite, rows in clocks.items()},
        lines[0][46:51].strip(),
        model[1] if model else "",
    )

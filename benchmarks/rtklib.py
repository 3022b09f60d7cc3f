"""RTKLIB's kinematic solution of a rover and a base, by its own converter and engine."""

import datetime as dt
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lanefix.formats.coordinates import Vector
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import enu_axes
from lanefix.simulate import Simulation

_OPTIONS = "out-timeform=tow\npos1-ionoopt=off\npos1-tropopt=saas\npos2-gloarmode=on\npos2-bdsarmode=on\n"


def convert(stream: Path, start: dt.datetime) -> tuple[Path, Path]:
    """RINEX observations and navigation from a .ubx or .rtcm3 file, beside it."""
    obs, nav = stream.with_suffix(".obs"), stream.with_suffix(".nav")
    command = ["convbin", "-r", stream.suffix[1:], "-tr", *start.strftime("%Y/%m/%d %H:%M:%S").split(), "-v", "3.04"]
    subprocess.run([*command, "-od", "-os", "-o", obs, "-n", nav, stream], check=True, capture_output=True)
    return obs, nav


def fixes(rover: Path, base: Path, nav: Path, base_m: Vector, options: Sequence[str] = ()) -> Floats:
    """A row for each fixed epoch: the second of the week, and X, Y and Z."""
    settings = base.with_suffix(".conf")
    settings.write_text(_OPTIONS, encoding="ascii")
    command = ["rnx2rtkp", "-k", str(settings), "-p", "2", "-m", "10", "-e", *options, "-r", *map(str, base_m)]
    text = subprocess.run([*command, rover, base, nav], check=True, capture_output=True, text=True).stdout
    rows = np.array([line.split()[:6] for line in text.splitlines() if not line.startswith("%")], dtype=float)
    return rows[rows[:, 5] == 1, 1:5]


def errors_m(simulation: Simulation, folder: Path, *options: str, rover_ephemerides: bool = True) -> Floats:
    """East, north and up errors of the fixes in a simulation's files. Ephemerides come from one stream only."""
    scenario = simulation.scenario
    (rover, rover_nav), (base, base_nav) = (convert(path, scenario.start) for path in simulation.write(folder)[:2])
    options = ("-sys", ",".join(scenario.systems), *options)
    rows = fixes(rover, base, rover_nav if rover_ephemerides else base_nav, scenario.base_ecef_m, options)
    time_s = simulation.rover.time_ns % (604_800 * 10**9) / 1e9
    truth_m = simulation.rover.position_m[np.abs(rows[:, :1] - time_s).argmin(axis=1)]
    return np.asarray(np.einsum("tij,tj->ti", enu_axes(truth_m), rows[:, 1:] - truth_m))

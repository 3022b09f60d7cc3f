"""Earth rotation parameters in the IGS ERP format, version 2."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.products import text
from lanefix.gnss.times import GPS_EPOCH_MJD

_MICROARCSECOND_RAD = math.radians(1e-6 / 3600)


@dataclass(frozen=True)
class EarthOrientation:
    """Polar motion and the Earth's angle, at increasing times."""

    time_s: NDArray[np.float64]
    pole_x_rad: NDArray[np.float64]
    pole_y_rad: NDArray[np.float64]
    ut1_minus_gps_s: NDArray[np.float64]  # unlike UT1-UTC, this has no step at a leap second


def read_erp(paths: Iterable[Path]) -> EarthOrientation:
    """Read and join ERP files."""
    rows = []
    for path in paths:
        with text.parsing(path, "ERP"):
            rows += _parse(text.read_lines(path))
    table = np.array(rows).reshape(-1, 4)
    time_s, first = np.unique(table[:, 0], return_index=True)
    return EarthOrientation(time_s, table[first, 1], table[first, 2], table[first, 3])


def _parse(lines: list[str]) -> list[tuple[float, float, float, float]]:
    if not re.match(r"\s*version\s+2", lines[0], re.IGNORECASE):
        raise ValueError("it does not begin with 'version 2'")
    against_tai = any(re.search(r"UT1R? ?- ?TAI", line) for line in lines)
    rows = []
    for line in lines:
        if re.match(r"\s*\d{5}\.\d+(\s+-?\d+){4}", line):
            mjd, x, y, ut1 = map(float, line.split()[:4])
            time_s = (mjd - GPS_EPOCH_MJD) * text.DAY_S
            ut1_minus_gps_s = ut1 * 1e-7 - text.to_gps_time_s(time_s, "TAI" if against_tai else "UTC") + time_s
            rows.append((time_s, x * _MICROARCSECOND_RAD, y * _MICROARCSECOND_RAD, ut1_minus_gps_s))
    if not rows:
        raise ValueError("it holds no values")
    return rows

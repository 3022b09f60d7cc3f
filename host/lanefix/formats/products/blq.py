"""Ocean loading coefficients in the BLQ format of the Onsala loading service."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.products import text

_TIDES = 11
_ROWS = 6


@dataclass(frozen=True)
class OceanLoading:
    """One site's response. Rows are up, west and south; columns M2, S2, N2, K2, K1, O1, P1, Q1, Mf, Mm and Ssa."""

    name: str
    amplitude_m: NDArray[np.float64]
    phase_lag_rad: NDArray[np.float64]
    longitude_latitude_deg: tuple[float, float] | None  # where the file says


def read_blq(path: Path) -> list[OceanLoading]:
    """Read every site of a BLQ file."""
    sites = []
    name, place, rows = "", None, list[list[float]]()
    lines = text.read_lines(path)
    with text.parsing(path, "BLQ"):
        for line in lines:
            words = line.split()
            if line.startswith("$$"):
                if found := re.search(r"lon/lat:\s*(\S+)\s+(\S+)", line):
                    place = text.number(found[1]), text.number(found[2])
            elif len(words) == _TIDES and name:
                rows.append([text.number(word) for word in words])
            elif words:
                name, place, rows = line.strip(), None, []
            if len(rows) == _ROWS:
                sites.append(OceanLoading(name, np.array(rows[:3]), np.radians(rows[3:]), place))
                name, rows = "", []
        if not sites:
            raise ValueError("it holds no site with six rows of eleven tides")
    return sites

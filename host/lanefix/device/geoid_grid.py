"""Cuts a board's geoid grid out of a published model. `lanefix_rover.app.geoid` defines the format."""

import struct
from pathlib import Path

import numpy as np

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix_rover.app import geoid as layout

_NODES_PER_DEGREE = 60  # the nodes of EGM96, and of any model on whole minutes, are among them
_REACH_DEG = 1
_DEGREE = 10**10
_HIGHEST_M = 120  # the geoid is nowhere 110 m from the ellipsoid


def make_grid(model: StrPath, latitude_deg: float, longitude_deg: float) -> bytes:
    """The grid for one degree each way from a place, out of a GTX or GeoTIFF model."""
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 360):
        raise InputError(f"{latitude_deg:g},{longitude_deg:g} is not a latitude and a longitude in degrees")
    reach = _REACH_DEG * _NODES_PER_DEGREE
    rows = round(latitude_deg * _NODES_PER_DEGREE) + np.arange(-reach, reach + 1)
    columns = round(longitude_deg * _NODES_PER_DEGREE) + np.arange(-reach, reach + 1)
    longitudes, latitudes = np.meshgrid(columns / _NODES_PER_DEGREE, rows / _NODES_PER_DEGREE)
    heights_m = _sample(Path(model), latitudes, (longitudes + 180) % 360 - 180)
    covered = np.abs(heights_m) < _HIGHEST_M
    if not covered[reach, reach]:
        raise InputError(f"{model}: has no geoid height at latitude {latitude_deg:g}, longitude {longitude_deg:g}")
    name = "".join(letter if " " < letter <= "~" else "_" for letter in Path(model).stem).encode()
    corner = (round(int(nodes[0]) * _DEGREE / _NODES_PER_DEGREE) for nodes in (rows, columns))
    step = round(_DEGREE / _NODES_PER_DEGREE)
    header = struct.pack(layout.HEADER, layout.MAGIC, layout.VERSION, name, *corner, step, len(rows), len(columns))
    return header + np.where(covered, np.rint(heights_m * 10_000), layout.NO_DATA).astype("<i4").tobytes()


def _sample(model: Path, latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if not model.is_file():
        raise InputError(f"{model}: no such file")
    path = str(model.resolve())
    if "," in path or '"' in path:
        raise InputError(f"{model}: PROJ cannot open a path with a comma or a quotation mark; rename it")
    try:
        shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{path}" +multiplier=1')
        return np.asarray(shift.transform(longitudes, latitudes, np.zeros_like(latitudes))[2])
    except ProjError:
        raise InputError(f"{model}: not a geoid model in GTX or GeoTIFF form") from None

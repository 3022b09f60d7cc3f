"""Cuts a board's geoid grid out of a published model. `lanefix_rover.app.geoid` defines the format."""

import struct
from pathlib import Path

import numpy as np

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.proj import GeoidModel
from lanefix_rover.app import geoid as layout

_NODES_PER_DEGREE = 60  # the nodes of EGM96, and of any model on whole minutes, are among them
_REACH_DEG = 1
_DEGREE = 10**10


def make_grid(model: StrPath, latitude_deg: float, longitude_deg: float) -> bytes:
    """The grid for one degree each way from a place, out of a GTX or GeoTIFF model."""
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 360):
        raise InputError(f"{latitude_deg:g},{longitude_deg:g} is not a latitude and a longitude in degrees")
    reach = _REACH_DEG * _NODES_PER_DEGREE
    rows = round(latitude_deg * _NODES_PER_DEGREE) + np.arange(-reach, reach + 1)
    columns = round(longitude_deg * _NODES_PER_DEGREE) + np.arange(-reach, reach + 1)
    longitudes, latitudes = np.meshgrid(columns / _NODES_PER_DEGREE, rows / _NODES_PER_DEGREE)
    geoid = GeoidModel(model)
    geoid.height_m(latitude_deg, longitude_deg)  # which refuses a model of somewhere else
    heights_m = geoid.heights_m(latitudes, longitudes)
    name = "".join(letter if " " < letter <= "~" else "_" for letter in Path(model).stem).encode()
    corner = (round(int(nodes[0]) * _DEGREE / _NODES_PER_DEGREE) for nodes in (rows, columns))
    step = round(_DEGREE / _NODES_PER_DEGREE)
    header = struct.pack(layout.HEADER, layout.MAGIC, layout.VERSION, name, *corner, step, len(rows), len(columns))
    return (
        header + np.where(np.isfinite(heights_m), np.rint(heights_m * 10_000), layout.NO_DATA).astype("<i4").tobytes()
    )

"""A geoid grid on the board's flash, version 1. Only the four nodes around the rover are ever in memory.

After `HEADER` come the heights of the geoid above the ellipsoid as 32-bit integers in 0.1 mm, row by row from the
south-west corner.
"""

import struct

MAGIC = b"LFXGEOID"
VERSION = 1
NO_DATA = -(1 << 30)  # a node that the model does not cover
# Magic, version, the model's name; south, west and the step in 1e-10 degree; rows and columns.
HEADER = "<8sH30sqqqHH"

_HEADER_BYTES = struct.calcsize(HEADER)
_TURN = 3_600_000_000_000
_DAMAGED = "the geoid grid is damaged or too new; install it again with lanefix flash --geoid"


class Grid:
    """Bilinear interpolation in a grid file. Raises OSError or ValueError if the file is not one."""

    def __init__(self, path: str) -> None:
        self._path = path
        with open(path, "rb") as file:
            header = file.read(_HEADER_BYTES)
            size = file.seek(0, 2)
        if len(header) < _HEADER_BYTES:
            raise ValueError(_DAMAGED)
        magic, version, name, self._south, self._west, self._step, self._rows, self._columns = struct.unpack(
            HEADER, header
        )
        if magic != MAGIC or version != VERSION or size != _HEADER_BYTES + 4 * self._rows * self._columns:
            raise ValueError(_DAMAGED)
        if self._step <= 0:
            raise ValueError(_DAMAGED)
        self.name: str = name.rstrip(b"\0").decode()
        self._cell = -1
        self._nodes = (0, 0, 0, 0)

    def separation_01mm(self, lat: int, lon: int) -> "int | None":
        """The geoid's height above the ellipsoid, or None outside the grid. Angles are in 1e-10 degree."""
        row, north = divmod(lat - self._south, self._step)
        column, east = divmod((lon - self._west) % _TURN, self._step)
        if not (0 <= row < self._rows - 1 and column < self._columns - 1):
            return None
        cell = row * self._columns + column
        if cell != self._cell:
            with open(self._path, "rb") as file:
                file.seek(_HEADER_BYTES + 4 * cell)
                lower = file.read(8)
                file.seek(_HEADER_BYTES + 4 * (cell + self._columns))
                self._cell, self._nodes = cell, struct.unpack("<4i", lower + file.read(8))
        if NO_DATA in self._nodes:
            return None
        a, b, c, d = self._nodes
        u, v = east / self._step, north / self._step
        return a + int(round((b - a) * u + (c - a) * v + (a - b - c + d) * u * v))

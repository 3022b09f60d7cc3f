"""Named points as a table: CSV or GeoJSON. The extension picks the format."""

import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, atomic_write, check_output
from lanefix.formats.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet would run a cell that begins with one

Row = dict[str, Any]  # it has latitude_deg, longitude_deg and ellipsoidal_height_m, which may be None


def check_table_path(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Raise InputError if writing the table would, so that the work is not done in vain."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: a table of points must end in {' or '.join(_WRITERS)}")
    check_output(path, inputs)


def write_table(path: StrPath, rows: Sequence[Row], inputs: Sequence[StrPath] = ()) -> None:
    """Write the table whole or not at all, and never over one of `inputs`."""
    check_table_path(path, inputs)
    with atomic_write(path, inputs=inputs) as file:
        _WRITERS[Path(path).suffix.lower()](file, rows)


def _csv(file: IO[str], rows: Sequence[Row]) -> None:
    writer = csv.DictWriter(file, list(rows[0]) if rows else [])
    writer.writeheader()
    for row in rows:
        texts = {key: printable(row[key]) for key in ("name", "geoid") if row.get(key)}
        guarded = {key: "'" * text.lstrip().startswith(_FORMULA_STARTS) + text for key, text in texts.items()}
        writer.writerow(row | guarded | {key: str(value).lower() for key, value in row.items() if type(value) is bool})


def _geojson(file: IO[str], rows: Sequence[Row]) -> None:
    features = []
    for row in rows:
        place = [row["longitude_deg"], row["latitude_deg"], row["ellipsoidal_height_m"]]
        geometry = None if place[0] is None else {"type": "Point", "coordinates": place}
        features.append({"type": "Feature", "geometry": geometry, "properties": row})
    file.write(json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n")


_WRITERS = {".csv": _csv, ".geojson": _geojson}

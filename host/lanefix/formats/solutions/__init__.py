"""Solution files. The extension picks the format."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, atomic_write, check_output
from lanefix.formats.solutions import maps, tables
from lanefix.formats.solutions.coordinates import Coordinates
from lanefix.formats.solutions.points import PPP, QUALITY_NAMES, Layout, Point, points_of, with_coordinates
from lanefix.formats.text import printable
from lanefix_rover.solution import Solution

__all__ = [
    "EXTENSIONS",
    "PPP",
    "QUALITY_NAMES",
    "Coordinates",
    "check_solution_path",
    "solution_text",
    "write_solutions",
]

# Each writer takes the points and their layout, and yields the file's text piece by piece.
_WRITERS: dict[str, Callable[[Iterable[Point], Layout], Iterator[str]]] = {
    ".pos": tables.pos,
    ".csv": tables.csv,
    ".nmea": tables.nmea,
    ".gpx": maps.gpx,
    ".kml": maps.kml,
    ".geojson": maps.geojson,
}
EXTENSIONS = tuple(_WRITERS)
_WITH_COLUMNS = (".csv", ".geojson")


def check_solution_path(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Raise InputError now if `write_solutions` would refuse this path."""
    check_output(path, inputs)
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the extension picks the format, and must be one of {', '.join(EXTENSIONS)}")


def solution_text(
    solutions: Iterable[Solution],
    extension: str = ".pos",
    name: str = "Lanefix",
    coordinates: Coordinates | None = None,
) -> Iterator[str]:
    """The text of a solution file in the format of one of `EXTENSIONS`, piece by piece."""
    if coordinates is None:
        return _WRITERS[extension](points_of(solutions), Layout(printable(name)))
    if coordinates.code and extension not in _WITH_COLUMNS:
        notices.warn(f"a {extension} file has no place for {coordinates.code}; {' and '.join(_WITH_COLUMNS)} have")
    points = (with_coordinates(point, coordinates) for point in points_of(solutions))
    return _WRITERS[extension](points, Layout(printable(name), coordinates.names))


def write_solutions(
    path: StrPath,
    solutions: Iterable[Solution],
    *,
    inputs: Iterable[StrPath] = (),
    name: str | None = None,
    comments: Iterable[str] = (),
    coordinates: Coordinates | None = None,
) -> None:
    """Write solutions, in flat memory, in the format of the path's extension.

    The file appears only once `solutions` has ended without an exception, and never replaces one of `inputs`.
    `name` titles the track on a map; the default is the file's own. `comments` go into the header of a .pos file.
    """
    check_solution_path(path, inputs)
    with atomic_write(path) as stream:
        extension = Path(path).suffix.lower()
        pieces = solution_text(solutions, extension, name or Path(path).stem, coordinates)
        if extension == ".pos":
            program, rest = next(pieces).split("\n", 1)
            stream.write("\n".join([program, *(f"% {printable(comment)}" for comment in comments), rest]))
        stream.writelines(pieces)

"""PROJ's grids and transformations: where the grids are, how good a transformation is, and what would be better."""

import math
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

_SYSTEM_PREFIXES = ("/usr", "/usr/local", "/opt/homebrew", "/opt/local", "C:/OSGeo4W")
_SWAPPED_AXES = " (with axis order normalized for visualization)"
_HIGHEST_GEOID_M = 120  # the geoid is nowhere 110 m from the ellipsoid


@cache
def grid_folders() -> tuple[Path, ...]:
    """Where PROJ looks for grids. pyproj's own PROJ knows nothing of the system's, so the first call adds those."""
    from pyproj import datadir

    named = [folder for name in ("PROJ_DATA", "PROJ_LIB") for folder in os.environ.get(name, "").split(os.pathsep)]
    prefixes = (os.environ.get("CONDA_PREFIX"), sys.base_prefix, *_SYSTEM_PREFIXES)
    for folder in dict.fromkeys([*named, *(os.path.join(prefix, "share", "proj") for prefix in prefixes if prefix)]):
        if os.path.isdir(folder) and folder not in datadir.get_data_dir().split(os.pathsep):
            datadir.append_data_dir(folder)
    own = datadir.get_user_data_dir()  # type: ignore[attr-defined]
    return tuple(map(Path, (own, *datadir.get_data_dir().split(os.pathsep))))


@dataclass(frozen=True)
class Operation:
    """The most accurate way between two systems at one place that PROJ can take with the grids that it has."""

    transformer: "Transformer"
    name: str
    accuracy_m: float | None  # as its publisher states it; 0 for a change of coordinates within one datum
    remedy: str  # the grid that a better way needs and where to put it, or nothing

    @property
    def stated(self) -> str:
        """Its name and accuracy."""
        accuracy = "unknown" if self.accuracy_m is None else f"{self.accuracy_m:g} m"
        return f"{self.name} ({'exact' if self.accuracy_m == 0 else f'stated accuracy {accuracy}'})"

    @property
    def needs_epoch(self) -> bool:
        """Whether it follows the motion of a plate, and so changes by centimetres a year."""
        return "t_epoch" in self.transformer.definition

    def is_within(self, limit_m: float) -> bool:
        """Whether its accuracy is known to be this good."""
        return (math.inf if self.accuracy_m is None else self.accuracy_m) <= limit_m

    def refusal(self, target: str, limit_m: float, other_remedy: str = "") -> InputError:
        """The error for a way that is worse than the coordinate that would take it."""
        accept = f"accept it with --accept-accuracy {self.accuracy_m or math.inf:g}"
        remedies = ", or ".join(filter(None, (self.remedy, other_remedy, accept)))
        return InputError(f"{target}: the best way there, {self.stated}, is worse than {limit_m:.2g} m; {remedies}")


def best_operation(
    source: "CRS", target: "CRS", place_deg: tuple[float, float], point: Sequence[float], always_xy: bool
) -> Operation:
    """For a point in `source`, at this latitude and longitude.

    Raises LookupError if there is none. Its text is the grid that one needs and where to put it, or nothing.
    """
    from pyproj.aoi import AreaOfInterest
    from pyproj.transformer import TransformerGroup

    folder = grid_folders()[0]
    here: Any = AreaOfInterest(*place_deg[::-1], *place_deg[::-1])
    with warnings.catch_warnings(action="ignore"):  # of the missing grids
        # A "ballpark" transformation skips a datum shift or a geoid, and is metres off without a word.
        group = TransformerGroup(source, target, always_xy=always_xy, area_of_interest=here, allow_ballpark=False)
    best = min(group.transformers, key=_accuracy_m, default=None)
    if best is None and (detour := _detour(source, target, point, always_xy)) and _covers(detour, *place_deg):
        best = detour
    # Some grids are only known by name, and PROJ's collection does not have them.
    wanted = min(
        group.unavailable_operations,
        key=lambda one: (not all(grid.url for grid in one.grids), _accuracy_m(one)),
        default=None,
    )
    remedy = ""
    if wanted and (best is None or _accuracy_m(wanted) < _accuracy_m(best)):
        grids = " and ".join(grid.short_name for grid in wanted.grids if not grid.available)
        gain = f" for {wanted.accuracy:g} m" if wanted.accuracy > 0 else ""
        remedy = f"put PROJ's grid {grids} into {folder}{gain}" if grids else ""
    if best is None:
        raise LookupError(remedy)
    name, accuracy_m = best.description.removesuffix(_SWAPPED_AXES), _accuracy_m(best)
    steps = [step for step in name.split(" + ") if not step.startswith("axis order change")]
    return Operation(best, " + ".join(steps) or "no change", accuracy_m if accuracy_m < math.inf else None, remedy)


def _detour(source: "CRS", target: "CRS", point: Sequence[float], always_xy: bool) -> "Transformer | None":
    """The way through a third frame that PROJ takes where every direct one lacks its grid."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        chooser = Transformer.from_crs(source, target, always_xy=always_xy, allow_ballpark=False)
        chooser.transform(point[0], point[1], point[2], errcheck=True)
        return chooser if chooser.accuracy >= 0 else chooser.get_last_used_operation()
    except ProjError:
        return None


def _covers(way: "Transformer", latitude_deg: float, longitude_deg: float) -> bool:
    """Whether a place is in a transformation's area of use. PROJ would apply Australia's in Europe."""
    area = way.area_of_use
    if area is None:
        return True
    span_deg = (area.east - area.west) % 360 or 360
    return area.south <= latitude_deg <= area.north and (longitude_deg - area.west) % 360 <= span_deg


def _accuracy_m(operation: Any) -> float:
    """Conversions are exact, though PROJ 9.8 states no accuracy for one whose axes it has swapped."""
    if operation.accuracy >= 0:
        return float(operation.accuracy)
    steps = operation.to_json_dict().get("steps")
    return 0.0 if steps and all(step["type"] == "Conversion" for step in steps) else math.inf


class GeoidModel:
    """A published geoid in GTX or GeoTIFF form. A bare file name is also sought among PROJ's grids."""

    def __init__(self, path: StrPath) -> None:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        self.path = Path(path)
        places = [self.path, *(folder / self.path for folder in grid_folders() if self.path.name == os.fspath(path))]
        found = next((str(place.resolve()) for place in places if place.is_file()), None)
        if found is None:
            raise InputError(f"{path}: no such file")
        if "," in found or '"' in found:
            raise InputError(f"{path}: PROJ cannot open a path with a comma or a quotation mark; rename it")
        try:
            self._shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{found}" +multiplier=1')
            self._shift.transform(0.0, 0.0, 0.0)
        except ProjError:
            raise InputError(f"{path}: not a geoid model in GTX or GeoTIFF form") from None

    def heights_m(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> NDArray[np.float64]:
        """The geoid's heights above the ellipsoid. NaN where the model has none."""
        latitudes, longitudes = np.asarray(latitude_deg, float), (np.asarray(longitude_deg, float) + 180) % 360 - 180
        heights_m = np.asarray(self._shift.transform(longitudes, latitudes, np.zeros_like(latitudes))[2])
        return np.where(np.abs(heights_m) < _HIGHEST_GEOID_M, heights_m, np.nan)

    def height_m(self, latitude_deg: float, longitude_deg: float) -> float:
        """The same at one place. Raises InputError if the model has none."""
        if math.isnan(height_m := float(self.heights_m([latitude_deg], [longitude_deg])[0])):
            raise InputError(
                f"{self.path}: has no geoid height at latitude {latitude_deg:g}, longitude {longitude_deg:g}"
            )
        return height_m

"""From the frame of the orbits to another, with PROJ's database of transformations."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from lanefix.errors import InputError
from lanefix.formats.coordinates import Vector, geodetic
from lanefix.formats.proj import best_operation

if TYPE_CHECKING:
    from pyproj import CRS

# The EPSG code of each ITRF, by the last two digits of a name such as IGb14. The IGS aligns its frames to them.
_ITRF_CODES = {"94": 4916, "96": 4917, "97": 4918, "00": 4919, "05": 4896, "08": 5332, "14": 7789, "20": 9988}


class Transformed(NamedTuple):
    """A point in another frame, at the same epoch."""

    frame: str
    operation: str  # PROJ's name for the steps it took
    accuracy_m: float | None  # that PROJ states for them
    ecef_m: Vector
    geodetic: Vector  # latitude and longitude in degrees, and height above that frame's ellipsoid
    projected: dict[str, float]  # by the name and unit of each axis; empty unless a projection was asked for


def target_frame(name: str) -> "CRS":
    """The coordinate system with this name or code, such as ETRF2000 or EPSG:25832. Raises InputError if none."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(name)
    except CRSError:
        raise InputError(
            f"{name!r} is not a frame that PROJ knows; give a name such as ETRF2000, or EPSG:25832"
        ) from None
    if crs.is_compound or crs.geodetic_crs is None:
        raise InputError(f"{name!r} has heights above a geoid, which are not supported; name its horizontal part")
    return crs


def transform(ecef_m: Vector, frame: str, epoch_year: float, target: str, accuracy_m: float = math.inf) -> Transformed:
    """Take a point from the frame that an SP3 file names to `target`.

    Raises InputError if PROJ knows no way, or none that is stated to be as good as `accuracy_m`.
    """
    from pyproj import CRS, Transformer

    crs = target_frame(target)
    if not frame.upper().startswith(("IG", "IT")) or frame[-2:] not in _ITRF_CODES:
        raise InputError(f"the orbits are in the frame {frame!r}, which is not a known ITRF, so --frame cannot be used")
    latitude, longitude, _ = geodetic(ecef_m)
    datum = (crs.geodetic_crs or crs).to_3d()
    try:
        way = best_operation(
            CRS.from_epsg(_ITRF_CODES[frame[-2:]]), datum, (latitude, longitude), ecef_m, always_xy=False
        )
    except LookupError as lack:
        remedy = f"; {lack}" if str(lack) else ""
        raise InputError(f"PROJ knows no transformation from {frame} to {crs.name} at this place{remedy}") from None
    moved: Any = way.transformer.transform(*ecef_m, epoch_year)[:3]
    if not all(map(math.isfinite, moved)) or datum.ellipsoid is None:
        raise InputError(f"PROJ knows no transformation from {frame} to {crs.name} at this place")
    if not way.is_within(accuracy_m):
        raise way.refusal(crs.name, accuracy_m)

    shape = f"+a={datum.ellipsoid.semi_major_metre} +b={datum.ellipsoid.semi_minor_metre}"
    geocentric, geographic = f"+proj=geocent {shape}", f"+proj=longlat {shape}"
    x, y, z = moved if datum.is_geocentric else Transformer.from_crs(datum, geocentric).transform(*moved)
    longitude, latitude, height_m = Transformer.from_crs(geocentric, geographic).transform(x, y, z)
    projected = {}
    if crs.is_projected:
        values = Transformer.from_crs(datum, crs).transform(*moved)
        projected = {
            f"{axis.name.lower()} ({axis.unit_name})": at for axis, at in zip(crs.axis_info, values, strict=False)
        }
    return Transformed(crs.name, way.name, way.accuracy_m, (x, y, z), (latitude, longitude, height_m), projected)

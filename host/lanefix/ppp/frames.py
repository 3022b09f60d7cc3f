"""From the frame of the orbits to another, with PROJ's database of transformations."""

import math
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

from lanefix.errors import InputError
from lanefix.formats.coordinates import Vector, geodetic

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


def transform(ecef_m: Vector, frame: str, epoch_year: float, target: str) -> Transformed:
    """Take a point from the frame that an SP3 file names to `target`. Raises InputError if PROJ knows no way."""
    from pyproj import Transformer
    from pyproj.aoi import AreaOfInterest
    from pyproj.transformer import TransformerGroup

    crs = target_frame(target)
    if not frame.upper().startswith(("IG", "IT")) or frame[-2:] not in _ITRF_CODES:
        raise InputError(f"the orbits are in the frame {frame!r}, which is not a known ITRF, so --frame cannot be used")
    latitude, longitude, _ = geodetic(ecef_m)
    datum = (crs.geodetic_crs or crs).to_3d()
    with warnings.catch_warnings(action="ignore"):  # of better transformations whose grids are not installed
        here: Any = AreaOfInterest(longitude, latitude, longitude, latitude)
        ways = TransformerGroup(
            _ITRF_CODES[frame[-2:]], datum, area_of_interest=here, allow_ballpark=False
        ).transformers
    moved: Any = ways[0].transform(*ecef_m, epoch_year)[:3] if ways else (math.inf,) * 3
    if not all(map(math.isfinite, moved)) or datum.ellipsoid is None:
        raise InputError(f"PROJ knows no transformation from {frame} to {crs.name} at this place")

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
    accuracy_m = ways[0].accuracy if ways[0].accuracy >= 0 else None
    return Transformed(crs.name, ways[0].description, accuracy_m, (x, y, z), (latitude, longitude, height_m), projected)

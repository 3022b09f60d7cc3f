"""A point on the Earth, for a program that measures from it. A board loads this only when a program asks for it.

A board's floats step half a metre in latitude. So a place is made from text and kept in integers, and floats appear
only after a difference has been taken.
"""

from lanefix_models import frames
from lanefix_models.fixedpoint import PI, sin_cos
from lanefix_rover.wire.decimals import format_decimal, parse_decimal

_latest: "list[tuple[int, int, int]]" = []  # the argument of `geodetic`, and its answer


class Place:
    """Latitude and longitude in degrees, as text such as "46.9001234", and the height above the ellipsoid in metres.

    `ecef_01mm`, `latitude_e10`, `longitude_e10` and `height_01mm` are as in a `Solution`.
    """

    def __init__(self, latitude_deg: str, longitude_deg: str, height_m: "str | float" = 0) -> None:
        if not (isinstance(latitude_deg, str) and isinstance(longitude_deg, str)):
            raise ValueError("write latitude and longitude in quotes, since a board's floats would round them")
        try:
            lat, lon = parse_decimal(latitude_deg, 10), parse_decimal(longitude_deg, 10)
            height = parse_decimal(height_m, 4) if isinstance(height_m, str) else round(10_000 * height_m)
        except ValueError:
            raise ValueError("a place is written in decimal degrees and metres, such as 46.9001234 7.5 550.2")
        if 2 * abs(lat) > frames.HALF_TURN or abs(lon) > 2 * frames.HALF_TURN:
            raise ValueError("a latitude lies within 90 degrees of 0, and a longitude within 360")
        self.latitude_e10, self.longitude_e10, self.height_01mm = lat, lon, height
        self.ecef_01mm = frames.ecef(lat, lon, height)
        self._turns = sin_cos(lon * PI // frames.HALF_TURN) + sin_cos(lat * PI // frames.HALF_TURN)

    @classmethod
    def from_ecef(cls, ecef_01mm: tuple[int, int, int]) -> "Place":
        """The place of a position such as `solution.ecef_01mm`."""
        place = cls(*_texts(geodetic(ecef_01mm)))
        place.ecef_01mm = ecef_01mm
        return place

    def offset_01mm(self, ecef_01mm: tuple[int, int, int]) -> tuple[int, int, int]:
        """How far a position lies east, north and up of this place, along the place's own axes."""
        (x, y, z), (x0, y0, z0), (sin_lon, cos_lon, sin_lat, cos_lat) = ecef_01mm, self.ecef_01mm, self._turns
        x, y, z = x - x0 << 4, y - y0 << 4, z - z0 << 4  # four more bits, so that only the last step rounds
        east, out = y * cos_lon - x * sin_lon >> 44, x * cos_lon + y * sin_lon >> 44
        north, up = z * cos_lat - out * sin_lat >> 44, out * cos_lat + z * sin_lat >> 44
        return east + 8 >> 4, north + 8 >> 4, up + 8 >> 4

    def __repr__(self) -> str:
        return 'Place("%s", "%s", "%s")' % _texts((self.latitude_e10, self.longitude_e10, self.height_01mm))


def geodetic(ecef_01mm: tuple[int, int, int]) -> tuple[int, int, int]:
    """`frames.geodetic`, which takes a board some milliseconds, so the latest answer is kept."""
    if not _latest or ecef_01mm != _latest[0]:
        _latest[:] = [ecef_01mm, frames.geodetic(ecef_01mm)]
    return _latest[1]


def describe(week: int, tow_ms: int, quality: int, ecef_01mm: tuple[int, int, int]) -> str:
    """The text of a `Solution`."""
    name = "none fixed float 3 differential single ppp".split()[quality]  # noqa: SIM905 (one string takes less heap)
    where = " at %s, %s, %s m" % _texts(geodetic(ecef_01mm)) if quality else ""
    return "<Solution %s%s, week %d, %s s>" % (name, where, week, format_decimal(tow_ms, 3))


def _texts(place: tuple[int, int, int]) -> tuple[str, str, str]:
    return format_decimal(place[0], 10), format_decimal(place[1], 10), format_decimal(place[2], 4)

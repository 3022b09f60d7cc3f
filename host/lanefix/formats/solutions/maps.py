"""Tracks for maps: GPX 1.1, KML 2.2 and GeoJSON (RFC 7946). Times are UTC."""

import json
from collections.abc import Iterable, Iterator
from html import escape
from itertools import groupby, islice

from lanefix.formats.solutions.points import PPP, QUALITY_NAMES, Layout, Point
from lanefix.formats.solutions.tables import sigmas_m
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_HEIGHTS = ("Heights are above the WGS 84 ellipsoid, not above sea level.", "Heights are above the geoid.")

# KML writes a colour as alpha, blue, green, red. The hues are those of RTKLIB's plots.
_KML_COLOURS = {FIXED: "ff00b000", FLOAT: "ff00a5ff", DIFFERENTIAL: "ffff4000", SINGLE: "ff0000ff", PPP: "ffb0b000"}
_KML_LINE_POINTS = 10_000  # Google Earth draws no line of more than 65,536 points
_GPX_LAST_STATION = 1023


def gpx(points: Iterable[Point], layout: Layout) -> Iterator[str]:
    """One track, with a new segment after each stretch that has no position. A point's type is its quality."""
    yield _XML + '<gpx version="1.1" creator="Lanefix" xmlns="http://www.topografix.com/GPX/1/1">\n'
    yield f"<trk><name>{escape(layout.name)}</name><desc>{_HEIGHTS[layout.has_geoid]}</desc>\n"
    for located, run in groupby(points, lambda point: point.located):
        if located:
            yield "<trkseg>\n"
            yield from map(_gpx_point, run)
            yield "</trkseg>\n"
    yield "</trk>\n</gpx>\n"


def kml(points: Iterable[Point], layout: Layout) -> Iterator[str]:
    """A line on the ground for each stretch of one quality, in that quality's colour."""
    yield _XML + '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
    yield f"<name>{escape(layout.name)}</name><description>{_HEIGHTS[layout.has_geoid]}</description>\n"
    for quality, colour in _KML_COLOURS.items():
        yield (
            f'<Style id="{QUALITY_NAMES[quality]}"><IconStyle><color>{colour}</color><scale>0.4</scale></IconStyle>'
            f"<LabelStyle><scale>0</scale></LabelStyle><LineStyle><color>{colour}</color><width>3</width></LineStyle>"
            "</Style>\n"
        )
    for quality, run in groupby(points, lambda point: point.solution.quality):
        line: list[Point] = []
        while quality != NONE and (more := list(islice(run, _KML_LINE_POINTS))):
            line = line[-1:] + more
            yield _kml_placemark(line, QUALITY_NAMES[quality])
    yield "</Document></kml>\n"


def geojson(points: Iterable[Point], layout: Layout) -> Iterator[str]:
    """A point feature for each position, with its time, quality and precision as properties."""
    yield f'{{"type": "FeatureCollection", "name": {json.dumps(layout.name)}, "features": ['
    separator = "\n"
    for point in points:
        if point.located:
            yield separator + json.dumps(_feature(point))
            separator = ",\n"
    yield "\n]}\n"


def _gpx_point(point: Point) -> str:
    solution = point.solution
    longitude_deg = -180.0 if round(point.longitude_deg, 9) == 180 else point.longitude_deg  # the schema excludes 180
    text = (
        f'<trkpt lat="{point.latitude_deg:.9f}" lon="{longitude_deg:.9f}"><ele>{point.stated_height_m:.4f}</ele>'
        f"<time>{point.utc}</time><type>{QUALITY_NAMES[solution.quality]}</type>"
        f"<fix>{'3d' if solution.quality in (SINGLE, PPP) else 'dgps'}</fix><sat>{len(solution.satellites)}</sat>"
    )
    if solution.hdop > 0:
        text += f"<hdop>{solution.hdop:.1f}</hdop>"
    if solution.age_ms is not None:
        text += f"<ageofdgpsdata>{abs(solution.age_ms) / 1000:.1f}</ageofdgpsdata>"
        if solution.station_id <= _GPX_LAST_STATION:
            text += f"<dgpsid>{solution.station_id}</dgpsid>"
    return text + "</trkpt>\n"


def _kml_placemark(line: list[Point], quality: str) -> str:
    shape = "LineString" if len(line) > 1 else "Point"
    coordinates = "\n".join(
        f"{each.longitude_deg:.9f},{each.latitude_deg:.9f},{each.stated_height_m:.4f}" for each in line
    )
    return (
        f"<Placemark><name>{quality}</name><TimeSpan><begin>{line[0].utc}</begin><end>{line[-1].utc}</end></TimeSpan>"
        f"<styleUrl>#{quality}</styleUrl><{shape}><coordinates>\n{coordinates}\n</coordinates></{shape}></Placemark>\n"
    )


def _feature(point: Point) -> dict[str, object]:
    solution = point.solution
    east, north, up = (round(sigma, 4) for sigma in sigmas_m(solution)[:3])
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [point.longitude_deg, point.latitude_deg, point.height_m]},
        "properties": {
            "time": point.utc,
            "quality": QUALITY_NAMES[solution.quality],
            "satellites": len(solution.satellites),
            "sigma_east_m": east,
            "sigma_north_m": north,
            "sigma_up_m": up,
            "age_s": None if solution.age_ms is None else solution.age_ms / 1000,
            **point.more,
        },
    }

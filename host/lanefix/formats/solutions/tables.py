"""Solutions as lines of text: RTKLIB's solution format, CSV and NMEA 0183."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from lanefix.formats.solutions.points import QUALITY_NAMES, Layout, Point
from lanefix_rover.solution import Solution

# RTKLIB's readers find the time system and the kind of coordinates in the last of these lines.
_POS_HEADER = (
    "% program   : Lanefix\n"
    "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,ns=# of satellites)\n"
    "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)"
    "  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio\n"
)
_CSV_HEADER = (
    "gps_time,week,tow_s,quality,reason,latitude_deg,longitude_deg,height_m,x_m,y_m,z_m,"
    "sigma_east_m,sigma_north_m,sigma_up_m,east_mps,north_mps,up_mps,satellites,hdop,age_s,station,"
    "protection_across_m,protection_up_m\n"
)
# With a second antenna: the members of a solution that follow the other columns, and their decimals.
HEADING_COLUMNS = {
    "heading_deg": 4,
    "heading_sigma_deg": 4,
    "pitch_deg": 4,
    "antenna_distance_m": 4,
    "pitch_sigma_deg": 4,
    "heading_reason": 0,
}


def sigmas_m(solution: Solution) -> list[float]:
    """The signed square roots of the covariances: ee, nn, uu, en, nu, ue."""
    return [math.copysign(math.sqrt(abs(value)), value) for value in solution.covariance_enu_m2]


def pos(points: Iterable[Point], layout: Layout) -> Iterator[str]:
    """A line for each position, in GPS time. The rover has no ratio test, so that column is zero."""
    yield _POS_HEADER.replace("ellipsoidal", "geodetic") if layout.has_geoid else _POS_HEADER
    for point in points:
        if point.located:
            solution = point.solution
            east, north, up, east_north, north_up, up_east = sigmas_m(solution)
            yield (
                f"{point.gps_time.isoformat(' ', 'milliseconds').replace('-', '/')} "
                f"{point.latitude_deg:14.9f} {point.longitude_deg:14.9f} {point.stated_height_m:10.4f} "
                f"{solution.quality:3d} {len(solution.satellites):3d} "
                f"{north:8.4f} {east:8.4f} {up:8.4f} {east_north:8.4f} {up_east:8.4f} {north_up:8.4f} "
                f"{(solution.age_ms or 0) / 1000:6.2f}    0.0\n"
            )


def csv(points: Iterable[Point], layout: Layout) -> Iterator[str]:
    """A row for every epoch, also those with no position. A value that is not known is an empty field."""
    first = list(islice(points := iter(points), 1))
    headings = HEADING_COLUMNS if first and first[0].solution.heading_reason is not None else {}
    yield ",".join([_CSV_HEADER.strip(), *layout.more, *headings]) + "\n"
    for point in chain(first, points):
        solution = point.solution
        fields = [point.gps_time.isoformat(timespec="milliseconds"), str(point.week), f"{solution.tow_ms / 1000:.3f}"]
        fields += [QUALITY_NAMES[solution.quality], str(solution.reason)]
        if point.located:
            velocity = solution.velocity_enu_mps
            fields += [f"{point.latitude_deg:.10f}", f"{point.longitude_deg:.10f}", f"{point.height_m:.4f}"]
            fields += [f"{value / 10_000:.4f}" for value in solution.ecef_01mm]
            fields += [f"{sigma:.4f}" for sigma in sigmas_m(solution)[:3]]
            fields += [f"{speed:.3f}" for speed in velocity] if velocity else [""] * 3
            fields += [str(len(solution.satellites)), f"{solution.hdop:.1f}" if solution.hdop else ""]
            fields += (
                ["", ""] if solution.age_ms is None else [f"{solution.age_ms / 1000:.3f}", str(solution.station_id)]
            )
            fields += [f"{level:.4f}" for level in solution.protection_m or ()]
        fields += [""] * (_CSV_HEADER.count(",") + 1 - len(fields))
        fields += ["" if value is None else str(value) for value in point.more.values()]
        yield ",".join(fields + [_heading_field(solution, *column) for column in headings.items()]) + "\n"


def _heading_field(solution: Solution, name: str, decimals: int) -> str:
    value = getattr(solution, name)
    if value is None:
        return ""
    return f"{round(value, decimals) % 360 if name == 'heading_deg' else value:.{decimals}f}"


def nmea(points: Iterable[Point], layout: Layout) -> Iterator[str]:
    """The sentences that a board would send, from the firmware's own code."""
    from lanefix_rover.wire import nmea as sentences

    names = (*sentences.ALL, "HDT", "THS")
    for point in points:
        separation_01mm = round(1e4 * (point.height_m - point.stated_height_m))
        yield sentences.sentences(point.solution, point.leap_seconds, names, separation_01mm).decode()

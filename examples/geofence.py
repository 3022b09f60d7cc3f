"""A geofence: a pin is high only while the rover is fixed and surely inside a polygon.

Write your own corners below, and install it with: lanefix flash --user examples/geofence.py
Give the pin a pull-down resistor, so that it is also low while the board starts or has no power.
"""

from machine import Pin

from lanefix_rover.place import Place
from lanefix_rover.solution import FIXED, Solution

PIN = 22  # GP22 on a Pico
MARGIN_M = 0.2  # to keep from the fence, beside the position's own protection level
HEIGHT_M = 950  # of the field above the ellipsoid, roughly
CORNERS = (  # latitude and longitude, in quotes, in order around the field
    ("46.8700000", "7.4600000"),
    ("46.8700000", "7.4900000"),
    ("46.8900000", "7.4900000"),
    ("46.8900000", "7.4600000"),
)

pin = Pin(PIN, Pin.OUT, value=0)
origin = Place(CORNERS[0][0], CORNERS[0][1], HEIGHT_M)
offsets_01mm = [origin.offset_01mm(Place(lat, lon, HEIGHT_M).ecef_01mm) for lat, lon in CORNERS]
corners_m = [(east / 10_000, north / 10_000) for east, north, _ in offsets_01mm]
clearance_m: "float | None" = None  # of the latest fix
is_safe = False


def clearance(east: float, north: float) -> float:
    """The distance to the fence in metres, negative outside it."""
    is_inside, least_m2 = False, 1e30
    x0, y0 = corners_m[-1]
    for x1, y1 in corners_m:
        dx, dy, px, py = x1 - x0, y1 - y0, east - x0, north - y0
        if (y0 > north) != (y1 > north) and px < dx * py / dy:  # a line due east crosses this side
            is_inside = not is_inside
        along = min(max((px * dx + py * dy) / (dx * dx + dy * dy or 1.0), 0.0), 1.0)
        px, py = px - along * dx, py - along * dy
        least_m2 = min(least_m2, px * px + py * py)
        x0, y0 = x1, y1
    return least_m2**0.5 if is_inside else -(least_m2**0.5)


def on_solution(solution: Solution) -> None:
    global clearance_m, is_safe
    clearance_m, is_safe = None, False
    try:
        offset_m = solution.offset_m(origin)
        if solution.quality == FIXED and offset_m and solution.protection_m:
            clearance_m = clearance(offset_m[0], offset_m[1])
            is_safe = clearance_m > MARGIN_M + solution.protection_m[0]
    finally:  # an error must not leave the pin high
        pin.value(is_safe)


def on_silence() -> None:
    global clearance_m, is_safe
    clearance_m, is_safe = None, False
    pin.value(0)


def fence(text: str) -> str:
    state = "the pin is high" if is_safe else "the pin is low"
    if clearance_m is None:
        return "no fix; " + state
    return "%.2f m %s the fence; %s" % (abs(clearance_m), "inside" if clearance_m > 0 else "outside", state)


COMMANDS = (("fence", "how far the fence is", fence),)

"""Charts of the solutions: track, east, north and up, success rate, satellites and correction age.

Their values are the timeline's columns, which the page holds once.
"""

from typing import Any

from lanefix.formats.coordinates import geodetic
from lanefix.report.blocks import Chart
from lanefix.report.history import Tables
from lanefix.report.timeline import origin_of
from lanefix_rover import solution

FIXED_COLOUR, FLOAT_COLOUR = "#009e73", "#e69f00"  # from Okabe and Ito's palette, which the colour-blind can read

# In the order of drawing.
_QUALITIES = {
    solution.SINGLE: ("single", "#d55e00"),
    solution.DIFFERENTIAL: ("differential", "#0072b2"),
    solution.FLOAT: ("float", FLOAT_COLOUR),
    solution.FIXED: ("fixed", FIXED_COLOUR),
}
_AXES = ("east", "north", "up")
_HEALTH_PANELS = {"failure": "1 − success rate", "count": "Satellites", "age": "Correction age, s"}


def position_charts(tables: Tables) -> list[Chart]:
    """The track, and its three components against time; nothing if no epoch has a position."""
    origin_m = origin_of(tables)
    if origin_m is None:
        return []
    qualities = [one for one in _QUALITIES if (tables.epochs["quality"] == one).any()]
    across = {"xaxis": {"title": {"text": "East, m"}}, "yaxis": {"title": {"text": "North, m"}, "scaleanchor": "x"}}
    origin = "From {:.8f}°, {:.8f}°, {:.3f} m above the ellipsoid.".format(*geodetic(origin_m.tolist()))
    track = Chart("Track", [_markers(one, x="east", y="north") for one in qualities], across, origin, 420, True)
    traces = [_markers(one, y=axis) | panel(at) for one in qualities for at, axis in enumerate(_AXES)]
    layout = stacked_layout(tuple(f"{axis.capitalize()}, m" for axis in _AXES))
    note = "Drag to zoom, double-click to return, or use the buttons above. Click a quality to hide it."
    return [track, Chart("East, north and up", traces, layout, note, 500)]


def health_chart() -> Chart:
    """Three panels: the chance that the integers are wrong, satellites in use, and the age of the corrections."""
    line = {"mode": "lines", "line": {"width": 1.5, "shape": "hv"}, "showlegend": False, "hoverinfo": "x+y"}
    traces = [{"columns": {"y": name}, **line, **panel(at)} for at, name in enumerate(_HEALTH_PANELS)]
    traces[0] |= {"hoverinfo": None, "hovertemplate": "10<sup>%{y:.1f}</sup><extra></extra>"}
    layout = stacked_layout(tuple(_HEALTH_PANELS.values()))
    powers = {"tickvals": [0, -2, -4, -6], "ticktext": ["1", "10⁻²", "10⁻⁴", "10⁻⁶"]}
    layout["yaxis"] |= {"range": [-7.5, 0.3], "fixedrange": True, **powers}
    layout["yaxis2"] |= {"rangemode": "tozero"}
    layout["yaxis3"] |= {"rangemode": "tozero"}
    note = "The success rate is that of bootstrapping the integers that were fixed, or all of them when none were."
    return Chart("Success rate, satellites and correction age", traces, layout, note, 460)


def stacked_layout(titles: tuple[str, ...]) -> dict[str, Any]:
    """Panels, top to bottom, over one time axis."""
    count = len(titles)
    layout: dict[str, Any] = {"xaxis": {"anchor": panel(count - 1)["yaxis"], "title": {"text": "GPS time"}}}
    for at, title in enumerate(titles):
        domain = [1 - (at + 1) / count + (0.04 if at + 1 < count else 0), 1 - at / count]
        layout[panel(at)["yaxis"].replace("y", "yaxis")] = {"title": {"text": title}, "domain": domain}
    return layout


def panel(index: int) -> dict[str, str]:
    """What puts a trace into one of those panels."""
    return {"yaxis": f"y{index + 1}" if index else "y"}


def _markers(quality: int, **columns: str) -> dict[str, Any]:
    name, colour = _QUALITIES[quality]
    style = {"mode": "markers", "marker": {"size": 4, "color": colour}, "name": name}
    return {"columns": {**columns, "where": ["quality", quality]}, **style}

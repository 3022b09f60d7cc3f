"""Charts of the solutions: track, east, north and up, success rate, satellites and correction age."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.coordinates import geodetic
from lanefix.reference.geometry import enu_axes
from lanefix.report.history import Tables
from lanefix.report.page import Chart
from lanefix.report.thinning import evenly, extremes
from lanefix_rover import solution

FIXED_COLOUR, FLOAT_COLOUR = "#009e73", "#e69f00"  # from Okabe and Ito's palette, which the colour-blind can read

# In the order of drawing.
_QUALITIES = {
    solution.SINGLE: ("single", "#d55e00"),
    solution.DIFFERENTIAL: ("differential", "#0072b2"),
    solution.FLOAT: ("float", FLOAT_COLOUR),
    solution.FIXED: ("fixed", FIXED_COLOUR),
}
_MOST_MARKERS = 3000  # in a trace: a day at 30 s is drawn whole, and zooming stays quick
_MOST_VERTICES = 8000
_LEAST_FAILURE_RATE = 1e-7  # the last step of a 32-bit float below 1
_AXES = ("East", "North", "Up")


def position_charts(tables: Tables) -> list[Chart]:
    """The track, and its three components against time; nothing if no epoch has a position."""
    quality = tables.epochs["quality"]
    rows = {one: np.flatnonzero(quality == one) for one in _QUALITIES if (quality == one).any()}
    if not rows:
        return []
    ecef_m = np.column_stack([tables.epochs[name] for name in ("x_m", "y_m", "z_m")])
    best = ecef_m[list(rows.values())[-1]]
    origin_m = best[np.linalg.norm(best - np.median(best, axis=0), axis=1).argmin()]
    enu_m = np.round((ecef_m - origin_m) @ enu_axes(origin_m).T, 4)
    return [_track(enu_m, rows, origin_m), _components(tables, enu_m, rows)]


def health_chart(tables: Tables) -> Chart:
    """Three panels: the chance that the integers are wrong, satellites in use, and the age of the corrections."""
    epochs = tables.epochs
    panels = {
        "1 − success rate": np.maximum(1 - epochs["success_rate"], _LEAST_FAILURE_RATE),
        "Satellites": epochs["satellites"],
        "Correction age, s": epochs["age_s"],
    }
    traces = []
    for panel, (name, values) in enumerate(panels.items()):
        kept = extremes(values, _MOST_VERTICES)
        line = {"mode": "lines", "line": {"width": 1.5, "shape": "hv"}, "name": name, "showlegend": False}
        traces.append({"x": tables.times[kept], "y": values[kept], "yaxis": f"y{panel + 1}", **line})
    layout = stacked_layout(tables, tuple(panels))
    layout["yaxis1"] |= {"type": "log", "exponentformat": "power", "range": [-7.5, 0.3]}
    layout["yaxis2"] |= {"rangemode": "tozero"}
    layout["yaxis3"] |= {"rangemode": "tozero"}
    note = "The success rate is that of bootstrapping the integers that were fixed, or all of them when none were."
    return Chart("Success rate, satellites and correction age", traces, layout, note, 480)


def stacked_layout(tables: Tables, titles: tuple[str, ...]) -> dict[str, Any]:
    """Panels, top to bottom, over one time axis that spans the run. Their traces name the axes y1, y2 and so on."""
    count, times = len(titles), tables.times
    margin = (times.max() - times.min()) // 100 + np.timedelta64(100, "ms")
    time_axis = {"type": "date", "range": [times.min() - margin, times.max() + margin], "anchor": f"y{count}"}
    layout: dict[str, Any] = {"xaxis": time_axis | {"title": {"text": "GPS time"}}}
    for panel, title in enumerate(titles):
        domain = [1 - (panel + 1) / count + (0.04 if panel + 1 < count else 0), 1 - panel / count]
        layout[f"yaxis{panel + 1}"] = {"title": {"text": title}, "domain": domain}
    return layout


def _markers(quality: int) -> dict[str, Any]:
    name, colour = _QUALITIES[quality]
    return {"mode": "markers", "marker": {"size": 4, "color": colour}, "name": name, "legendgroup": name}


def _track(enu_m: NDArray[np.float64], rows: dict[int, NDArray[np.intp]], origin_m: NDArray[np.float64]) -> Chart:
    traces = []
    for quality, index in rows.items():
        east_m, north_m, _ = enu_m[index].T
        kept = np.arange(len(index))[evenly(len(index), _MOST_MARKERS)]
        kept = np.unique(np.concatenate([kept, *(extremes(side, _MOST_MARKERS // 10) for side in (east_m, north_m))]))
        traces.append({"x": east_m[kept], "y": north_m[kept], **_markers(quality)})
    layout = {
        "xaxis": {"title": {"text": "East, m"}},
        "yaxis": {"title": {"text": "North, m"}, "scaleanchor": "x"},
        "showlegend": True,
    }
    note = "From {:.8f}°, {:.8f}°, {:.3f} m above the ellipsoid.".format(*geodetic(origin_m.tolist()))
    return Chart("Track", traces, layout, note, 460, half_width=True)


def _components(tables: Tables, enu_m: NDArray[np.float64], rows: dict[int, NDArray[np.intp]]) -> Chart:
    traces = []
    for quality, index in rows.items():
        for panel in range(len(_AXES)):
            kept = index[extremes(enu_m[index, panel], _MOST_MARKERS)]
            place = {"yaxis": f"y{panel + 1}", "showlegend": panel == 0}
            traces.append({"x": tables.times[kept], "y": enu_m[kept, panel], **place, **_markers(quality)})
    layout = stacked_layout(tables, tuple(f"{axis}, m" for axis in _AXES)) | {"showlegend": True}
    note = "Drag to zoom, double-click to return. Click a quality in the legend to hide it."
    return Chart("East, north and up", traces, layout, note, 520)

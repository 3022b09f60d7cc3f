"""Charts of the signals: the sky, a lane for each signal, and residuals."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lanefix.report.history import Rows, Tables
from lanefix.report.page import Chart
from lanefix.report.position_charts import FIXED_COLOUR, FLOAT_COLOUR, stacked_layout
from lanefix.report.thinning import evenly, extremes
from lanefix_models.signals import satellite_name, signal_code, system_of
from lanefix_rover import solution
from lanefix_rover.explanations import explain

# From worst to best, which is the order of their numbers.
_STATES = {
    solution.LEFT_OUT: ("left out", "#cbd2d9"),
    solution.CODE_ONLY: ("code only", "#56b4e9"),
    solution.FLOATING: ("float", FLOAT_COLOUR),
    solution.RESOLVED: ("fixed", FIXED_COLOUR),
}
_SLIP_COLOUR = "#c0152f"
_REASONS = 256  # a lane's code is state * _REASONS + reason

# What a browser draws in a second or two, and well under 3 MB once packed.
_MOST_SKY_MARKERS = 4000
_MOST_LANE_CELLS = 200_000
_MOST_SLIPS = 6000
_MOST_RESIDUALS = 80_000

_LANE_PX = 11
_RESIDUAL_PANELS = {"phase_m": ("Phase, mm", 1000, 1), "code_m": ("Code, m", 1, 2)}  # title, scale, decimals


def sky_chart(tables: Tables) -> Chart:
    """Where each satellite was, coloured by the best state of its signals."""
    rows = tables.signals[np.isfinite(tables.signals["elevation_deg"])]
    epochs = np.arange(len(tables.epochs))[evenly(len(rows) // 2, _MOST_SKY_MARKERS)]
    rows = rows[np.isin(rows["epoch"], epochs)]
    rows = rows[np.lexsort((rows["state"], rows["epoch"], rows["satellite"]))]
    rows = rows[_ends(rows["satellite"]) | _ends(rows["epoch"])]
    traces = [
        _sky_trace(rows[rows["state"] == state])
        | {"mode": "markers", "name": name, "marker": {"size": 5, "color": colour}}
        for state, (name, colour) in _STATES.items()
        if (rows["state"] == state).any()
    ]
    names = {"mode": "text", "textposition": "top center", "textfont": {"size": 10}, "showlegend": False}
    traces.append(_sky_trace(rows[_ends(rows["satellite"])]) | names)
    polar = {
        "radialaxis": {"range": [90, 0], "tickvals": [60, 30], "ticksuffix": "°", "showline": False},
        "angularaxis": {"direction": "clockwise", "tickvals": [0, 90, 180, 270], "ticktext": list("NESW")},
    }
    layout = {"polar": polar, "margin": {"l": 30, "r": 30, "b": 25}, "legend": {"y": 1.05}}
    return Chart("Sky", traces, layout, "Each name stands where the satellite was last seen.", 460, half_width=True)


def lane_chart(tables: Tables) -> Chart:
    """What became of each signal through the run, with its slips."""
    keys, lane = np.unique(_key(tables.signals), return_inverse=True)
    labels = [_label(key) for key in keys.tolist()]
    size = evenly(len(tables.epochs), max(_MOST_LANE_CELLS // len(keys), 1)).step
    edges = np.append(tables.times[::size], tables.times[-1] + _interval(tables))
    absent = len(_STATES) * _REASONS
    cells = np.full((len(keys), len(edges) + 1), absent)  # with an empty cell at each end
    state = tables.signals["state"].astype(int)
    codes = state * _REASONS + np.where(state < solution.FLOATING, tables.signals["reason"].astype(int), 0)
    np.minimum.at(cells, (lane, tables.signals["epoch"].astype(int) // size + 1), codes)
    traces = [_lane_trace(cells == code, edges, code) for code in np.unique(cells[cells != absent]).tolist()]
    groups = [trace["legendgroup"] for trace in traces]
    for index, trace in enumerate(traces):
        trace["showlegend"] = groups.index(trace["legendgroup"]) == index
    layout = stacked_layout(tables, ("",))
    layout["yaxis1"] |= {"tickvals": list(range(len(keys))), "ticktext": labels, "tickfont": {"size": 9}}
    layout["yaxis1"] |= {"range": [len(keys), -1], "showgrid": False, "zeroline": False, "fixedrange": True}
    note = "Point at the start or the end of a stretch for its reason."
    note += f" Each step spans {size} epochs, and shows the worst of them." if size > 1 else ""
    return Chart("Signals", [*traces, _slip_trace(tables, keys)], layout, note, 90 + _LANE_PX * len(keys))


def residual_chart(tables: Tables) -> Chart:
    """Each signal's phase and code residuals."""
    traces = []
    times, keys = tables.times, _key(tables.signals)
    order = np.argsort(keys, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    for panel, (column, (_, scale, decimals)) in enumerate(_RESIDUAL_PANELS.items()):
        total = int(np.isfinite(tables.signals[column]).sum())
        for group in groups:
            rows = tables.signals[group[np.isfinite(tables.signals[column][group])]]
            if len(rows):
                kept = extremes(rows[column], max(2, len(rows) * _MOST_RESIDUALS // (2 * total)))
                epochs, values = rows["epoch"].astype(int), np.round(scale * rows[column].astype(float), decimals)
                stride = -(-2 * len(rows) // len(kept))
                breaks = np.flatnonzero(np.diff(epochs[kept]) > 2 * stride) + 1
                x = times[np.insert(epochs[kept], breaks, epochs[kept][breaks])]
                style = {"mode": "lines", "line": {"width": 1}, "name": _label(keys[group[0]]), "showlegend": False}
                traces.append({"x": x, "y": np.insert(values[kept], breaks, np.nan), "yaxis": f"y{panel + 1}", **style})
    layout = stacked_layout(tables, tuple(title for title, _, _ in _RESIDUAL_PANELS.values()))
    return Chart("Residuals", traces, layout, "One line for each signal. Point at a line for its name.", 440)


def _key(rows: Rows) -> NDArray[np.int64]:
    return rows["satellite"].astype(np.int64) * 64 + rows["signal"].astype(np.int64)


def _label(key: int) -> str:
    satellite, signal = divmod(int(key), 64)
    return f"{satellite_name(satellite)} {signal_code(system_of(satellite), signal)}"


def _interval(tables: Tables) -> np.timedelta64:
    return np.timedelta64(int(np.median(np.diff(tables.epochs["time_ms"]))) if len(tables.epochs) > 1 else 1000, "ms")


def _ends(values: NDArray[Any]) -> NDArray[np.bool_]:
    """True at the last of each run of equal values."""
    return np.asarray(np.diff(values, append=np.inf) != 0)


def _sky_trace(rows: Rows) -> dict[str, Any]:
    return {
        "type": "scatterpolar",
        "r": np.round(rows["elevation_deg"].astype(float), 1),
        "theta": np.round(rows["azimuth_deg"].astype(float), 1),
        "text": [satellite_name(int(satellite)) for satellite in rows["satellite"]],
        "hovertemplate": "%{text}: azimuth %{theta}, elevation %{r}<extra></extra>",
    }


def _lane_trace(inside: NDArray[np.bool_], edges: NDArray[np.datetime64], code: int) -> dict[str, Any]:
    """A thick line for each stretch of cells that have this code."""
    lane, edge = np.nonzero(np.diff(inside, axis=1))
    state, reason = divmod(code, _REASONS)
    name, colour = _STATES[state]
    return {
        "x": edges[np.column_stack([edge[::2], edge[1::2], edge[1::2]]).ravel()],
        "y": np.column_stack([lane[::2], lane[::2], np.full(len(lane) // 2, np.nan)]).ravel(),
        "mode": "lines",
        "line": {"width": _LANE_PX - 3, "color": colour, "simplify": False},
        "name": name,
        "legendgroup": name,
        "text": f"{name}: {explain(reason)[0]} ({reason})" if reason else name,
        "hovertemplate": "%{y} %{text}<br>%{x}<extra></extra>",
    }


def _slip_trace(tables: Tables, keys: NDArray[np.int64]) -> dict[str, Any]:
    events = tables.events[np.isin(_key(tables.events), keys)]
    events = events[evenly(len(events), _MOST_SLIPS)]
    return {
        "x": tables.times[events["epoch"].astype(int)],
        "y": np.searchsorted(keys, _key(events)),
        "mode": "markers",
        "marker": {"symbol": "line-ns-open", "size": _LANE_PX - 4, "color": _SLIP_COLOUR, "line": {"width": 1.5}},
        "name": "slipped or reset",
        "text": [f"{explain(int(reason))[0]} ({reason:.0f})" for reason in events["reason"]],
        "hovertemplate": "%{y} %{text}<br>%{x}<extra></extra>",
    }

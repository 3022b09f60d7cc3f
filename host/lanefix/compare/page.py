"""A comparison as one HTML page: its tables, who fixed when, the differences over time and both ground tracks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lanefix.compare import summary
from lanefix.compare.comparison import BOTH, FIXED_BY, Comparison, stretches_of
from lanefix.compare.findings import AXES
from lanefix.compare.track import QUALITY_NAMES, Milliseconds, Track, usual_step_ms
from lanefix.formats.atomic import StrPath, check_page_path
from lanefix.formats.cadence import GAP_STEPS
from lanefix.formats.coordinates import geodetic
from lanefix.gnss import times
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import enu_axes
from lanefix.report.blocks import Column
from lanefix.report.page import Block, Chart, Notices, Paragraph, Table, Timeline, write_page
from lanefix.report.position_charts import FIXED_COLOUR, FLOAT_COLOUR, panel, stacked_layout
from lanefix.report.timeline import gap_spans, telling_epochs

_LISTED_STRETCHES = 1000
# Worst first: where a pixel of a lane covers several qualities, the lowest code shows.
_LANE_COLOURS = {
    "none": "#cbd2d9",
    "other": "#52606d",
    "single": "#d55e00",
    "differential": "#0072b2",
    "ppp": "#56b4e9",
    "float": FLOAT_COLOUR,
    "fixed": FIXED_COLOUR,
}
_QUALITY_WORDS = [*_LANE_COLOURS, "no epoch"]
_WHO_COLOURS = dict(zip(FIXED_BY, (FIXED_COLOUR, "#7b61a8", "#cc79a7", FLOAT_COLOUR), strict=True))
_TRACK_MARKERS = {"a": {"size": 7, "color": "#56b4e9"}, "b": {"size": 3, "color": "#1f2933"}}


def write_report(path: StrPath, comparison: Comparison) -> None:
    """Write one HTML page that works offline. It never replaces a file that was compared. Raises InputError."""
    check_page_path(path, comparison.inputs)
    found = summary.summary_json(comparison)
    of_a, of_b = summary.track_facts(found["a"]), summary.track_facts(found["b"])
    origin_m = comparison.a.ecef_m[~np.isnan(comparison.a.ecef_m[:, 0])][0]
    blocks: list[Block] = [
        Notices(comparison.warnings),
        Table("The tracks", ("", "A", "B"), [(label, of_a[label], of_b[label]) for label in of_a]),
        Table("Side by side", ("", ""), list(summary.common_facts(found).items())),
        *map(Paragraph, found["notes"]),
        *summary.difference_tables(found),
        _timeline(comparison, origin_m),
        _lane_chart(comparison),
        *_difference_charts(comparison),
        _ground_chart(origin_m),
        summary.stretch_table(found, _LISTED_STRETCHES),
    ]
    write_page(path, "Lanefix: two tracks compared", blocks, comparison.inputs)


def _timeline(comparison: Comparison, origin_m: Floats) -> Timeline:
    """A row for every epoch of either track. A common epoch has A's time."""
    a, b, pairs = comparison.a, comparison.b, comparison.pairs
    b_ms = b.time_ms.copy()
    b_ms[pairs.in_b] = comparison.time_ms
    time_ms = np.union1d(a.time_ms, b_ms)

    def spread(at_ms: Milliseconds, values: NDArray[Any], lacking: float = np.nan) -> Floats:
        column = np.full((len(time_ms), *values.shape[1:]), lacking)
        column[np.searchsorted(time_ms, at_ms)] = values
        return column

    enu_m, who = spread(comparison.time_ms, comparison.enu_m), spread(comparison.time_ms, comparison.fixed_by)
    kept = telling_epochs(enu_m, np.nan_to_num(who, nan=-1))
    columns = {axis: Column(enu_m[kept, at], 4) for at, axis in enumerate(AXES)} | {"who": Column(who[kept])}
    for key, track, at_ms in (("a", a, a.time_ms), ("b", b, b_ms)):
        ground_m = spread(at_ms, (track.ecef_m - origin_m) @ enu_axes(origin_m)[:2].T)[kept]
        codes = spread(at_ms, _lane_codes(track), len(_LANE_COLOURS))[kept]
        columns |= {f"east_{key}": Column(ground_m[:, 0], 3), f"north_{key}": Column(ground_m[:, 1], 3)}
        columns |= {key: Column(codes, words=_QUALITY_WORDS), f"has_{key}": Column(~np.isnan(ground_m[:, 0]))}
    fields = {"A": "{a}", "B": "{b}", "B minus A": "{east} m east, {north} m north, {up} m up"}
    step_ms = max(usual_step_ms(a.time_ms), usual_step_ms(b.time_ms))
    moments = times.to_datetime64(time_ms)
    gaps = gap_spans(moments, np.flatnonzero(np.diff(time_ms) > GAP_STEPS * step_ms), np.timedelta64(step_ms, "ms"))
    note = f"This page holds {len(kept):,} of the {len(time_ms):,} epochs, with each stretch's largest differences."
    return Timeline(moments[kept], columns, fields, gaps, note=note * (len(kept) < len(time_ms)))


def _lane_codes(track: Track) -> NDArray[np.int8]:
    codes = np.zeros(max(QUALITY_NAMES) + 1, np.int8)
    codes[list(QUALITY_NAMES)] = [_QUALITY_WORDS.index(name) for name in QUALITY_NAMES.values()]
    return codes[track.quality]


def _lane(track: Track) -> dict[str, Any]:
    """Each stretch of one quality, and nothing from its end to the next."""
    codes, half_ms = _lane_codes(track), usual_step_ms(track.time_ms) // 2
    first, last = stretches_of(track.time_ms, codes)
    edges_ms = np.column_stack([track.time_ms[first] - half_ms, track.time_ms[last] + half_ms]).ravel()
    between = np.column_stack([codes[first], np.full(len(first), -1)]).ravel()[:-1]
    return {"edges": times.to_datetime64(edges_ms), "codes": between}


def _lane_chart(comparison: Comparison) -> Chart:
    tracks, count = (comparison.a, comparison.b), len(_LANE_COLOURS)
    scale = [[(at + end) / count, colour] for at, colour in enumerate(_LANE_COLOURS.values()) for end in (0, 1)]
    lanes = {
        **{"type": "heatmap", "lanes": [_lane(track) for track in tracks]},
        **{"words": list(_LANE_COLOURS), "levels": list(range(count))},
        **{"colorscale": scale, "zmin": -0.5, "zmax": count - 0.5, "showscale": False, "ygap": 6},
        **{"hoverongaps": False, "hovertemplate": "%{y} %{text}<extra></extra>"},
    }
    present = [name for quality, name in QUALITY_NAMES.items() if any(quality in one.quality for one in tracks)]
    keys = [{"x": [], "y": [], "name": name, "marker": {"color": _LANE_COLOURS[name]}} for name in present]
    layout = stacked_layout(("",))
    layout["yaxis"] |= {"tickvals": [0, 1], "ticktext": ["A", "B"], "range": [1.5, -0.5]}
    layout["yaxis"] |= {"showgrid": False, "zeroline": False, "fixedrange": True}
    note = "A lane is blank where its track has no epoch. Drag to zoom, and double-click to return."
    return Chart("Who fixed when", [lanes, *keys], layout, note, 150)


def _difference_charts(comparison: Comparison) -> list[Chart]:
    """The fixes have a chart of their own, since metres of float error would flatten their centimetres."""
    present = np.unique(comparison.fixed_by[~np.isnan(comparison.enu_m[:, 0])]).tolist()
    layout = stacked_layout(tuple(f"{axis.capitalize()}, m" for axis in AXES))
    charts = []
    if BOTH in present:
        charts.append(Chart("B minus A where both are fixed", _difference_traces([BOTH]), layout, height_px=420))
    if set(present) - {BOTH}:
        traces = _difference_traces(present[::-1])
        charts.append(Chart("B minus A in all common epochs", traces, layout, "Click a key to hide it.", 420))
    return charts


def _difference_traces(states: list[int]) -> list[dict[str, Any]]:
    return [
        {
            "columns": {"y": axis, "where": ["who", state]},
            "name": f"fixed by {summary.WHO[FIXED_BY[state]]}",
            **{"mode": "markers", "marker": {"size": 4, "color": _WHO_COLOURS[FIXED_BY[state]]}, **panel(at)},
        }
        for state in states
        for at, axis in enumerate(AXES)
    ]


def _ground_chart(origin_m: Floats) -> Chart:
    traces = [
        {
            "columns": {"x": f"east_{key}", "y": f"north_{key}", "where": [f"has_{key}", 1]},
            **{"mode": "markers", "marker": marker, "name": key.upper()},
        }
        for key, marker in _TRACK_MARKERS.items()
    ]
    layout = {"xaxis": {"title": {"text": "East, m"}}, "yaxis": {"title": {"text": "North, m"}, "scaleanchor": "x"}}
    note = "From A's first position, {:.8f}°, {:.8f}°.".format(*geodetic(origin_m.tolist()))
    return Chart("Ground tracks", traces, layout, note, 480)

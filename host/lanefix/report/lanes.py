"""A lane for each signal: what became of it through the run, and where it slipped."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lanefix.report.blocks import Chart
from lanefix.report.history import Key, Rows, Tables
from lanefix.report.position_charts import FIXED_COLOUR, FLOAT_COLOUR, stacked_layout
from lanefix.report.thinning import evenly
from lanefix_models.signals import satellite_name, signal_code, system_of
from lanefix_rover import reasons, solution
from lanefix_rover.explanations import explain

# From worst to best, which is the order of their numbers.
STATES = {
    solution.LEFT_OUT: ("left out", "#cbd2d9"),
    solution.CODE_ONLY: ("code only", "#56b4e9"),
    solution.FLOATING: ("float", FLOAT_COLOUR),
    solution.RESOLVED: ("fixed", FIXED_COLOUR),
}
# An arc also ends when its satellite sets or gives way to another. That is no slip, and the lane shows it by itself.
ROVER_SLIPS = (reasons.LOCK_LOST, reasons.SLIP_DETECTED, reasons.SLIP_REPAIRED)
_SLIPS = {"slip": (ROVER_SLIPS, "#c0152f"), "slip at the base": ((reasons.BASE_LOCK_LOST,), "#1f2933")}

_REASONS = 256  # a lane's code is state * _REASONS + reason
_MOST_STRETCHES = 200_000  # in all the lanes: under 1 MB once packed
_MOST_SLIPS = 30_000
_LANE_PX = 11


def lane_chart(tables: Tables) -> Chart:
    """The lanes, with a mark at each slip."""
    size = 1
    while sum(len(_stretches(rows, size)[0]) for rows in tables.signals.values()) > _MOST_STRETCHES:
        size *= 2
    stretches = [_stretches(rows, size) for rows in tables.signals.values()]
    codes = np.unique(np.concatenate([code for *_, code in stretches]))
    states = (codes // _REASONS).tolist()
    colours = [[(state + end) / len(STATES), colour] for state, (_, colour) in STATES.items() for end in (0, 1)]
    lanes = {
        "type": "heatmap",
        "lanes": [_lane(tables, first, last, np.searchsorted(codes, code)) for first, last, code in stretches],
        "words": [_words(*divmod(code, _REASONS)) for code in codes.tolist()],
        "levels": states,
        **{"colorscale": colours, "zmin": -0.5, "zmax": len(STATES) - 0.5, "showscale": False, "ygap": 3},
        **{"hoverongaps": False, "hovertemplate": "%{y} %{text}<extra></extra>"},
    }
    keys = [
        {"x": [], "y": [], "name": STATES[one][0], "marker": {"color": STATES[one][1]}} for one in sorted({*states})
    ]
    slips, note = _slip_traces(tables)
    note += f" Each step spans {size} epochs, and shows the worst of them." if size > 1 else ""
    layout: dict[str, Any] = stacked_layout(("",)) | {"hoverdistance": 4}
    names = {"tickvals": list(range(len(stretches))), "ticktext": list(map(label_of, tables.signals))}
    layout["yaxis"] |= {**names, "tickfont": {"size": 9}, "range": [len(stretches), -1]}
    layout["yaxis"] |= {"showgrid": False, "zeroline": False, "fixedrange": True}
    height_px = 70 + _LANE_PX * len(stretches)
    return Chart("Signals", [lanes, *keys, *slips], layout, "Point at a lane for its reason." + note, height_px)


def label_of(key: Key) -> str:
    """A signal's name, such as G07 1C."""
    satellite, signal = key
    return f"{satellite_name(satellite)} {signal_code(system_of(satellite), signal) or f'#{signal}'}"


def _stretches(rows: Rows, size: int) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]:
    """The first epoch, the last epoch and the code of each stretch, in steps of so many epochs."""
    steps = np.flatnonzero(np.diff(rows["epoch"] // size, prepend=-1))
    code = np.minimum.reduceat(rows["state"].astype(np.int32) * _REASONS + rows["reason"], steps)
    begins = (np.diff(code, prepend=-1) != 0) | (np.diff(rows["epoch"][steps] // size, prepend=-2) > 1)
    first = steps[begins]
    return rows["epoch"][first], rows["epoch"][np.append(first[1:], len(rows)) - 1], code[begins]


def _lane(tables: Tables, first: NDArray[np.int32], last: NDArray[np.int32], code: NDArray[np.intp]) -> dict[str, Any]:
    """Edges and the codes between them. A stretch has an end of its own only where no other follows at once."""
    half = tables.interval // 2
    edges = np.column_stack([tables.times[first] - half, tables.times[last] + half])
    codes = np.column_stack([code, np.full(len(code), -1)])
    wanted = np.column_stack([np.ones(len(code), bool), np.append(first[1:] != last[:-1] + 1, True)])
    return {"edges": edges[wanted], "codes": codes[wanted][:-1]}


def _words(state: int, reason: int) -> str:
    return STATES[state][0] + (f": {explain(reason)[0]} ({reason})" if reason else "")


def _slip_traces(tables: Tables) -> tuple[list[dict[str, Any]], str]:
    """A trace for each end that had slips, and what to say if the page does not hold them all."""
    keys = np.array([64 * satellite + signal for satellite, signal in tables.signals])
    traces, note = [], ""
    for name, (codes, colour) in _SLIPS.items():
        events = tables.events[np.isin(tables.events["reason"], codes)]
        events = events[np.isin(64 * events["satellite"] + events["signal"], keys)]
        kept = events[evenly(len(events), _MOST_SLIPS)]
        note += f" This page holds {len(kept):,} of the {len(events):,} marks of a {name}." * (len(kept) < len(events))
        marker = {"symbol": "line-ns-open", "size": _LANE_PX - 4, "color": colour, "line": {"width": 1.5}}
        trace = {
            "x": tables.times[kept["epoch"]],
            "y": np.searchsorted(keys, 64 * kept["satellite"] + kept["signal"]),
            "text": np.searchsorted(codes, kept["reason"]),
            "words": [f"{explain(code)[0]} ({code})" for code in codes],
            **{"mode": "markers", "marker": marker, "name": name, "hovertemplate": "%{y} %{text}<extra></extra>"},
        }
        traces += [trace] if len(kept) else []
    return traces, note

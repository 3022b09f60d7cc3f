"""Charts of the signals: the sky, their strength, and their residuals."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np

from lanefix.report.blocks import Block, Chart, Paragraph
from lanefix.report.history import Key, Rows, Tables
from lanefix.report.lanes import STATES, label_of
from lanefix.report.position_charts import panel, stacked_layout
from lanefix.report.thinning import evenly, extremes, thinned_note
from lanefix_models.signals import SYSTEM_NAMES, satellite_name, signal_code, system_of

# What the page holds of each: together about 1.5 MB once packed.
_MOST_SAMPLES = 50_000
_MOST_VERTICES = 60_000  # in a panel

_Panels = Mapping[str, tuple[str, int, int]]  # by column: its title, scale and decimals
_RESIDUALS = {"phase_m": ("Phase, mm", 1000, 1), "code_m": ("Code, m", 1, 2)}
_STRENGTH = {"cn0_dbhz": ("C/N0, dB-Hz", 1, 1)}


def sky_chart(tables: Tables) -> Chart:
    """Where each satellite was, coloured by the best state of its signals."""
    samples, reach_ms, note = _samples(tables)
    best = {}
    for satellite, keys in groupby(samples, lambda key: key[0]):
        rows = np.concatenate([samples[key] for key in keys])
        rows = rows[np.lexsort((rows["state"], rows["epoch"]))]
        best[satellite] = rows[np.diff(rows["epoch"], append=-1) != 0]
    rows = np.concatenate(list(best.values()))
    name = np.repeat(np.arange(len(best)), list(map(len, best.values())))
    common = {"type": "scatterpolar", "words": list(map(satellite_name, best)), "reach_ms": reach_ms}
    common |= {"hovertemplate": "%{text}: azimuth %{theta}, elevation %{r}<extra></extra>"}

    def points(chosen: Any) -> dict[str, Any]:
        angles = {"r": _rounded(rows["elevation_deg"][chosen], 1), "theta": _rounded(rows["azimuth_deg"][chosen], 1)}
        return {"when": tables.times[rows["epoch"][chosen]], "text": name[chosen], **angles, **common}

    traces = [
        points(rows["state"] == state) | {"mode": "markers", "name": words, "marker": {"size": 5, "color": colour}}
        for state, (words, colour) in STATES.items()
        if (rows["state"] == state).any()
    ]
    names = {"mode": "text", "latest": True, "textposition": "top center", "textfont": {"size": 10}}
    polar = {
        "radialaxis": {"range": [90, 0], "tickvals": [60, 30], "ticksuffix": "°", "showline": False},
        "angularaxis": {"direction": "clockwise", "tickvals": [0, 90, 180, 270], "ticktext": list("NESW")},
    }
    layout = {"polar": polar, "margin": {"l": 28, "r": 28, "t": 28, "b": 28}, "dragmode": False}
    note = "Each name stands where the satellite was last seen." + note
    return Chart("Sky", [*traces, points(slice(None)) | names], layout, note, 420, half_width=True)


def strength_charts(tables: Tables) -> list[Block]:
    """C/N0 against time, and against elevation."""
    if not any(np.isfinite(rows["cn0_dbhz"]).any() for rows in tables.signals.values()):
        return [Paragraph("The rover's files give no C/N0.", "Signal strength")]
    samples, reach_ms, note = _samples(tables)
    traces = []
    for kind, group in groupby(sorted(samples, key=kind_of), kind_of):
        keys = list(group)
        rows = np.concatenate([samples[key] for key in keys])
        name = np.repeat(np.arange(len(keys)), [len(samples[key]) for key in keys])
        if (known := np.isfinite(rows["cn0_dbhz"])).any():
            rows, name = rows[known], name[known]
            trace = {"x": _rounded(rows["elevation_deg"], 1), "y": _rounded(rows["cn0_dbhz"], 1), "text": name}
            trace |= {"when": tables.times[rows["epoch"]], "reach_ms": reach_ms, "words": list(map(label_of, keys))}
            trace |= {"hovertemplate": "%{text}: %{y} dB-Hz at %{x}°<extra></extra>"}
            traces.append(trace | {"mode": "markers", "marker": {"size": 4}, "name": kind})
    layout = {
        "xaxis": {"title": {"text": "Elevation, °"}, "range": [0, 90]},
        "yaxis": {"title": {"text": "C/N0, dB-Hz"}},
    }
    note = "Points below the others of their colour are signals that something weakened." + note
    against_time = _lines(tables, "Signal strength", _STRENGTH, 320)
    return [against_time, Chart("Signal strength by elevation", traces, layout, note, 320)]


def residual_chart(tables: Tables) -> Chart:
    """Each signal's phase and code residuals."""
    return _lines(tables, "Residuals", _RESIDUALS, 420)


def kind_of(key: Key) -> str:
    """A signal's system and code, such as GPS 1C."""
    system = system_of(key[0])
    return f"{SYSTEM_NAMES[system]} {signal_code(system, key[1]) or f'#{key[1]}'}"


def _samples(tables: Tables) -> tuple[dict[Key, Rows], int, str]:
    """The rows that have an elevation, at equal steps; the time between those; and what to say of it."""
    step = evenly(sum(map(len, tables.signals.values())), _MOST_SAMPLES).step
    samples = {
        key: rows[(rows["epoch"] % step == 0) & np.isfinite(rows["elevation_deg"])]
        for key, rows in tables.signals.items()
    }
    reach_ms = (step - 1) * int(tables.interval.astype(int)) // 2
    return samples, reach_ms, f" This page holds one epoch in {step}." * (step > 1)


def _lines(tables: Tables, heading: str, panels: _Panels, height_px: int) -> Chart:
    """A line for each signal in each panel, broken where the signal has no value."""
    traces, held, total = [], 0, 0
    for at, (column, (_, scale, decimals)) in enumerate(panels.items()):
        count = sum(int(np.isfinite(rows[column]).sum()) for rows in tables.signals.values())
        for key, rows in tables.signals.items():
            if len(rows := rows[np.isfinite(rows[column])]):
                kept = extremes(rows[column], max(2, len(rows) * _MOST_VERTICES // count))
                epochs, values = rows["epoch"][kept], np.round(scale * rows[column][kept].astype(float), decimals)
                stride = 1 if len(kept) == len(rows) else 2 * -(-2 * len(rows) // len(kept))
                breaks = np.flatnonzero(np.diff(epochs) > stride) + 1
                x, y = tables.times[np.insert(epochs, breaks, epochs[breaks])], np.insert(values, breaks, np.nan)
                style = {"mode": "lines", "line": {"width": 1}, "name": label_of(key), "showlegend": False}
                traces.append({"x": x, "y": y, **panel(at), **style})
                held += len(kept)
        total += count
    note = "One line for each signal. Point at a line for its name." + thinned_note(held, total)
    return Chart(heading, traces, stacked_layout(tuple(title for title, _, _ in panels.values())), note, height_px)


def _rounded(values: Any, decimals: int) -> Any:
    return np.round(values.astype(float), decimals)

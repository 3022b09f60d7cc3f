"""A page's charts and timeline as compressed JSON, which `page_data.js` reads."""

import base64
import gzip
import html
import io
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lanefix.report.blocks import Chart, Column, Timeline

_DIGITS = 7  # significant digits of plotted numbers: a millimetre in 10 km


def packed(charts: Iterable[Chart], timeline: Timeline | None) -> str:
    """Each part is turned into Python's own types and written by itself, so that few of them exist at once."""
    buffer = io.BytesIO()
    with gzip.GzipFile(fileobj=buffer, mode="wb", compresslevel=6, mtime=0) as stream:
        stream.write(b'{"figures":[')
        for at, chart in enumerate(charts):
            stream.write(b"," * bool(at) + _json({"traces": _plain(chart.traces), "layout": _plain(chart.layout)}))
        stream.write(b'],"columns":{')
        for at, (name, column) in enumerate(timeline.columns.items() if timeline else ()):
            stream.write(b"," * bool(at) + _json(name) + b":" + _json(_column(column)))
        stream.write(b'},"timeline":' + _json(timeline and _timeline(timeline)) + b"}")
    return base64.b64encode(buffer.getvalue()).decode()


def packed_text(text: str) -> str:
    """Any text in the same form."""
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def _timeline(timeline: Timeline) -> dict[str, Any]:
    marks = {name: _plain(times) for name, times in timeline.marks.items()}
    gaps = _plain(timeline.gaps.ravel())
    return {"times": _plain(timeline.times), "fields": list(timeline.fields.items()), "gaps": gaps, "marks": marks}


def _column(column: Column) -> dict[str, Any]:
    """Steps between whole numbers pack far tighter than the numbers."""
    values = np.asarray(column.values, np.float64) * 10**column.decimals
    known = np.abs(values) < 2**52
    steps = np.full(len(values), None, object)
    steps[known] = np.diff(np.rint(values[known]).astype(np.int64), prepend=0).tolist()
    return {"steps": steps.tolist(), "decimals": column.decimals, "words": list(column.words)}


def _plain(value: Any) -> Any:
    """The value in JSON's types. Plotly reads a little HTML in any text, so text is escaped."""
    if isinstance(value, Mapping):
        return {key: item if key == "hovertemplate" else _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "iub":
            return value.tolist()
        if value.dtype.kind != "M":
            return _plain(value.tolist())
        if value.ndim == 0:
            return str(value.astype("datetime64[ms]"))
        return {"steps_ms": np.diff(value.astype("datetime64[ms]").astype(np.int64), prepend=0).tolist()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if value - value == 0 else None
    return html.escape(value, quote=False) if isinstance(value, str) else value

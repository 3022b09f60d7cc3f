"""One HTML file that works offline: paragraphs, tables, and charts that zoom.

All text is escaped here, so callers pass users' names as they are.
"""

import base64
import gzip
import html
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import numpy as np

from lanefix.formats.atomic import StrPath, atomic_write

_DIGITS = 7  # significant digits of plotted numbers: a millimetre in 10 km
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


@dataclass(frozen=True)
class Paragraph:
    """Plain text."""

    text: str
    heading: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of plain text. A long table scrolls."""

    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Chart:
    """A plotly.js figure, whose values may be arrays. Charts with datetime64 along x zoom together.

    Only a `hovertemplate` may hold markup, so keep users' text out of it. Neighbours with `half_width` share a row.
    """

    heading: str
    traces: Sequence[Mapping[str, Any]]
    layout: Mapping[str, Any] = field(default_factory=dict)
    note: str = ""
    height_px: int = 320
    half_width: bool = False


Block = Paragraph | Table | Chart


def write_page(path: StrPath, title: str, blocks: Iterable[Block], inputs: Iterable[StrPath] = ()) -> None:
    """Write the page whole or not at all, and never over one of `inputs`."""
    blocks = list(blocks)
    figures = [_figure(block) for block in blocks if isinstance(block, Chart)]
    packed = gzip.compress(json.dumps(figures, separators=(",", ":"), allow_nan=False).encode(), 6, mtime=0)
    parts = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{html.escape(title)}</title><style>{_asset('lanefix.report', 'page.css')}</style></head>",
        f"<body><main><h1>{html.escape(title)}</h1>",
        *map(_section, blocks),
        f'</main><script id="figures" type="text/plain">{base64.b64encode(packed).decode()}</script>',
        f"<script>{_asset('plotly', 'package_data/plotly.min.js')}</script>",
        f"<script>{_asset('lanefix.report', 'page.js')}</script></body></html>\n",
    )
    with atomic_write(path, inputs=inputs) as file:
        file.write("\n".join(parts))


def _asset(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def _section(block: Block) -> str:
    heading = f"<h2>{html.escape(block.heading)}</h2>" if block.heading else ""
    if isinstance(block, Paragraph):
        return f"<section>{heading}<p>{html.escape(block.text)}</p></section>"
    if isinstance(block, Table):
        head = f"<thead>{_row('th', block.columns)}</thead>" if any(block.columns) else ""
        body = "\n".join(_row("td", row) for row in block.rows)
        return f'<section>{heading}<div class="rows"><table>{head}<tbody>{body}</tbody></table></div></section>'
    note = f'<p class="note">{html.escape(block.note)}</p>' if block.note else ""
    chart = f'<div class="chart" style="height:{block.height_px:d}px"></div>'
    return f'<section class="{"half" if block.half_width else "full"}">{heading}{note}{chart}</section>'


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"


def _figure(chart: Chart) -> dict[str, Any]:
    timed = any(_is_time(trace.get("x")) for trace in chart.traces)
    return {"traces": _plain(chart.traces), "layout": _plain(chart.layout), "timed": timed}


def _is_time(value: object) -> bool:
    return isinstance(value, np.ndarray | np.generic) and value.dtype.kind == "M"


def _plain(value: Any) -> Any:
    """The value in JSON's types. Plotly reads a little HTML in any text, so text is escaped."""
    if isinstance(value, Mapping):
        return {key: item if key == "hovertemplate" else _plain(item) for key, item in value.items()}
    if _is_time(value):
        if value.ndim == 0:
            return str(value.astype("datetime64[ms]"))
        return {"steps_ms": np.diff(value.astype("datetime64[ms]").astype(np.int64), prepend=0).tolist()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if value - value == 0 else None
    return html.escape(value, quote=False) if isinstance(value, str) else value

"""One HTML file that works offline: paragraphs, tables, and charts that share a zoom and a cursor."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

import numpy as np

from lanefix.formats.atomic import StrPath, atomic_write
from lanefix.report.blocks import Block, Chart, Notices, Paragraph, Table, Timeline
from lanefix.report.packing import packed, packed_text

__all__ = ["Block", "Chart", "Notices", "Paragraph", "Table", "Timeline", "write_page"]

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_SCRIPTS = ("page_data.js", "page_traces.js", "page_cursor.js", "page.js")
_LONG_ROWS = 20  # a table with more scrolls
_BUTTONS = (
    ("earlier", "‹", "The epoch before"),
    ("later", "›", "The next epoch"),
    ("closer", "+", "Zoom in at the cursor"),
    ("farther", "−", "Zoom out"),
    ("whole", "All", "Show the whole run"),
)


def write_page(path: StrPath, title: str, blocks: Iterable[Block], inputs: Iterable[StrPath] = ()) -> None:
    """Write the page whole or not at all, and never over one of `inputs`. A timeline goes above the first chart."""
    blocks = list(blocks)
    timeline = next((block for block in blocks if isinstance(block, Timeline)), None)
    charts = [block for block in blocks if isinstance(block, Chart)]
    sections = [
        _readout(timeline) + _chart(block) if timeline and charts and block is charts[0] else _section(block)
        for block in blocks
    ]
    parts = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title><style>{_asset('lanefix.report', 'page.css')}</style></head>",
        f"<body><main><h1>{escape(title)}</h1>",
        *sections,
        f'</main><script id="figures" type="text/plain">{packed(charts, timeline)}</script>',
        f'<script id="plotly" type="text/plain">{packed_text(_asset("plotly", "package_data/plotly.min.js"))}</script>',
        f"<script>{''.join(_asset('lanefix.report', name) for name in _SCRIPTS)}</script></body></html>\n",
    )
    with atomic_write(path, inputs=inputs) as file:
        file.write("\n".join(parts))


def _asset(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def _section(block: Block) -> str:
    if isinstance(block, Paragraph):
        kind = ' class="alarm"' * block.is_alarm
        return f"<section{kind}>{_head(block.heading)}<p>{escape(block.text)}</p></section>"
    if isinstance(block, Notices):
        items = "".join(f"<li>{escape(warning)}</li>" for warning in block.warnings)
        return f'<section class="warnings"><h2>Warnings</h2><ul>{items}</ul></section>' if items else ""
    if isinstance(block, Table):
        return _table(block)
    return _chart(block) if isinstance(block, Chart) else ""


def _head(heading: str, note: str = "") -> str:
    return f"<h2>{escape(heading)}</h2>" * bool(heading) + f'<p class="note">{escape(note)}</p>' * bool(note)


def _chart(chart: Chart) -> str:
    plot = f'<div class="chart" style="height:{chart.height_px:d}px"></div><div class="over"></div>'
    body = f'<div class="legend"></div><div class="plot">{plot}</div><p class="note thinned"></p>'
    return (
        f'<section class="{"half" if chart.half_width else "full"}">{_head(chart.heading, chart.note)}{body}</section>'
    )


def _readout(timeline: Timeline) -> str:
    buttons = "".join(
        f'<button id="{name}" title="{hint}" aria-label="{hint}">{sign}</button>' for name, sign, hint in _BUTTONS
    )
    note = f'<p class="note">{escape(timeline.note)}</p>' * bool(timeline.note)
    return f'<section id="readout"><div class="buttons">{buttons}</div><div id="values"></div>{note}</section>'


def _table(table: Table) -> str:
    """On a phone, each row of a table with several columns becomes a card, whose cells `page.js` names."""
    head = f"<thead><tr>{_cells('th', table.columns)}</tr></thead>" if any(table.columns) else ""
    spans = [
        ' data-span="{},{}" tabindex="0"'.format(*np.array(span, "datetime64[ms]").astype(np.int64))
        for span in table.spans
    ]
    rows = zip(table.rows, spans or [""] * len(table.rows), strict=True)
    body = "\n".join(f"<tr{span}>{_cells('td', row)}</tr>" for row, span in rows)
    kinds = ["rows", "cards" if len(table.columns) > 2 or table.spans else "pairs"] + ["long"] * (
        bool(head) and len(table.rows) > _LONG_ROWS
    )
    listed = f'<div class="{" ".join(kinds)}"><table>{head}<tbody>{body}</tbody></table></div>'
    return f"<section>{_head(table.heading, table.note)}{listed}</section>"


def _cells(tag: str, cells: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells)

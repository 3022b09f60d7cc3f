"""What a page is made of. All text is shown as it is, so callers pass users' names unchanged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Times = NDArray[np.datetime64]


@dataclass(frozen=True)
class Paragraph:
    """Plain text, whose line ends are kept. An alarm stands out."""

    text: str
    heading: str = ""
    is_alarm: bool = False


@dataclass(frozen=True)
class Notices:
    """The warnings that the terminal showed. With none, the page has no such part."""

    warnings: Sequence[str]


@dataclass(frozen=True)
class Table:
    """Rows of plain text. A long table scrolls. With `spans`, a click on a row goes to its first and last time."""

    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    spans: Sequence[tuple[np.datetime64, np.datetime64]] = ()


@dataclass(frozen=True)
class Chart:
    """A plotly.js figure, whose values may be arrays. Neighbours with `half_width` share a row.

    Only a `hovertemplate` may hold markup, so keep users' text out of it. Traces with datetime64 along x show the time
    that the reader has chosen, and the page thins them to what it can draw. A trace may have these keys of ours:

    - `when`: the time of each point, which makes a chart with other axes follow that choice too;
    - `reach_ms`: how far outside it points still count, where they are samples;
    - `columns`: in place of arrays, the names of the timeline's columns for `x` and `y`, and in `where` a column and
      the value that it must have;
    - `words`: a list, into which `text` then holds indices; `latest` keeps only the last point of each word;
    - `lanes`: for each row of a heat map, the `edges` in time and the `codes` between them, -1 for nothing. A code
      indexes `words` and `levels`, and the lowest wins where several share a pixel.
    """

    heading: str
    traces: Sequence[Mapping[str, Any]]
    layout: Mapping[str, Any] = field(default_factory=dict)
    note: str = ""
    height_px: int = 320
    half_width: bool = False


@dataclass(frozen=True)
class Column:
    """A value for each epoch, NaN where there is none. With `words`, each value is the index of one."""

    values: ArrayLike
    decimals: int = 0
    words: Sequence[str] = ()


@dataclass(frozen=True)
class Timeline:
    """A run's epochs, for the cursor's readout and for the marks across every chart against time.

    Each of the `fields` is a label and a text in which `{name}` stands for a column.
    """

    times: Times  # in order
    columns: Mapping[str, Column]
    fields: Mapping[str, str]
    gaps: Times  # the first and the last moment of each stretch with no data
    marks: Mapping[str, Times] = field(default_factory=dict)  # by name, such as "restart"
    note: str = ""


Block = Paragraph | Notices | Table | Chart | Timeline

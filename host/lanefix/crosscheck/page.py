"""A cross-check's part of a report, from the figures of `Tally.as_json`."""

from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np

from lanefix.gnss import times
from lanefix.report.page import Block, Chart, Paragraph, Table
from lanefix.report.thinning import extremes, thinned_note

_MOST_MARKERS = 20_000  # in each trace of the chart


def verdict_of(found: Mapping[str, Any]) -> Paragraph:
    """The answer, for the top of the page."""
    fixed, contradicted = found["fixed"], found["contradicted"]
    rest = f"{found['confirmed']} are confirmed by the reference engine, and {found['unconfirmed']} are unconfirmed."
    if contradicted and found.get("heading", {}).get("contradicted"):
        text = f"{contradicted} epochs have a fix or a heading that is contradicted, and must not be trusted."
    elif contradicted:
        text = f"{contradicted} of the {fixed} fixes are contradicted, and must not be trusted. {rest}"
    else:
        text = f"None of the {fixed} fixes is contradicted. {rest}" if fixed else "There was no fix to check."
    if "heading" in found:
        text += " Of {proved} headings, {confirmed} are confirmed and {contradicted} contradicted.".format_map(
            found["heading"]
        )
    return Paragraph(text, "The cross-check's verdict", is_alarm=bool(contradicted))


def blocks_of(facts: Mapping[str, str], found: Mapping[str, Any], offsets: "array[float]") -> list[Block]:
    """The counts, the contradictions, and a chart of `offsets`: a time, then east, north and up, for each fix."""
    blocks: list[Block] = [Table("Cross-check", ("", ""), list(facts.items()))]
    if stretches := found["contradictions"]:
        rows = [(one["time"], str(one["epochs"]), "; ".join(one["objections"])) for one in stretches]
        listed = sum(one["epochs"] for one in stretches)
        note = "Click a row to go there." + f" These cover the first {listed:,} epochs." * (
            listed < found["contradicted"]
        )
        spans = [(np.datetime64(one["time"]),) * 2 for one in stretches]
        blocks.append(Table("Contradicted fixes", ("GPS time", "Epochs", "What disagrees"), rows, note, spans))
    if offsets:
        time_ms, *columns = np.array(offsets).reshape(-1, 4).T
        moments, traces, held = times.to_datetime64(time_ms), [], 0
        for name, column_m in zip(("East", "North", "Up"), columns, strict=True):
            held += len(kept := extremes(column_m, _MOST_MARKERS))
            marks = {"mode": "markers", "marker": {"size": 3}, "name": name}
            traces.append({"x": moments[kept], "y": np.round(1000 * column_m[kept], 1), **marks})
        note = "Only where both are fixed." + thinned_note(held, 3 * len(time_ms))
        blocks.append(Chart("Firmware less reference engine", traces, {"yaxis": {"title": {"text": "mm"}}}, note))
    return blocks

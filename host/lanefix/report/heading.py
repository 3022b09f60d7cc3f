"""A report's part on the heading, where there is a second antenna."""

import numpy as np

from lanefix.report.blocks import Block, Chart, Table
from lanefix.report.history import Tables
from lanefix.report.position_charts import FIXED_COLOUR, panel, stacked_layout
from lanefix_rover.explanations import explain

_PANELS = {
    "heading_deg": "Heading, °",
    "heading_sigma_deg": "Its σ, °",
    "pitch_deg": "Pitch, °",
    "antenna_distance_m": "Distance, m",
}


def heading_account(tables: Tables) -> list[Block]:
    """How many epochs have a heading, and why the others have none."""
    if not tables.has_second_antenna:
        return []
    reasons = tables.epochs["heading_reason"]
    codes, counts = np.unique(reasons[reasons > 0].astype(int), return_counts=True)
    rows = [
        (f"{explain(code)[0]} ({code})", str(count), *explain(code)[1:])
        for count, code in sorted(zip(counts.tolist(), codes.tolist(), strict=True), reverse=True)
    ]
    note = f"{np.count_nonzero(reasons == 0):,} of {len(reasons):,} epochs have a proved heading."
    return [Table("Heading", ("Why there is none", "Epochs", "Cause", "Remedy") if rows else ("", ""), rows, note)]


def heading_charts(tables: Tables) -> list[Block]:
    """One chart, if any epoch has a heading."""
    if not np.isfinite(tables.epochs["heading_deg"]).any():
        return []
    style = {"mode": "markers", "marker": {"size": 3, "color": FIXED_COLOUR}, "showlegend": False, "hoverinfo": "x+y"}
    traces = [{"columns": {"y": name}, **style, **panel(at)} for at, name in enumerate(_PANELS)]
    note = "The heading is clockwise from true north. The distance is that between the antennas, as measured."
    return [Chart("Heading and pitch", traces, stacked_layout(tuple(_PANELS.values())), note, 560)]

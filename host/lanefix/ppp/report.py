"""A run as an offline HTML page."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lanefix.formats.atomic import StrPath
from lanefix.formats.times import MILLISECOND_NS, to_datetime64
from lanefix.ppp.convergence import convergence_s
from lanefix.ppp.result import Result
from lanefix.ppp.summaries import summary
from lanefix.reference.arrays import Floats

if TYPE_CHECKING:  # `lanefix.report` brings the RTK replay with it, which a run without a report need not load
    from lanefix.report.page import Block, Chart

_AXES = ("East", "North", "Up")
_LIMITS_M = (0.5, 0.3, 0.2, 0.1, 0.05, 0.02)
_MOST_VERTICES = 6000


def write_report(path: StrPath, result: Result, frame: str | None = None) -> None:
    """Write the coordinate, its convergence, the zenith delay, the warnings and what was left out."""
    from lanefix.report.page import Table, write_page

    blocks: list[Block] = [Table("Result", ("", ""), summary(result, frame))]
    if result.warnings:
        blocks.append(Table("Warnings", ("",), [(warning,) for warning in result.warnings]))
    if result.options.kinematic:
        offsets_m = result.errors_enu_m(np.median(result.marker_m, axis=0))
        blocks.append(_chart("Position", result, _AXES, offsets_m, {"title": {"text": "From the median, m"}}))
    else:
        # With restarts, the middle of the starts' last positions.
        final_m = np.median(result.marker_m[np.diff(result.start, append=-1) != 0], axis=0)
        axis = {"title": {"text": "From the final coordinate, m"}, "range": [-0.3, 0.3]}
        heading = "Time until the position stays this near the final coordinate"
        blocks.append(_chart("Convergence", result, _AXES, result.errors_enu_m(final_m), axis))
        blocks.append(Table(heading, ("Within", *_AXES), _settling(result, final_m)))
    zenith_m = np.column_stack([result.zenith_m, result.wet_m])
    counts = np.array([[len(used)] for used in result.satellites], dtype=float)
    blocks += [
        _chart("Precision", result, _AXES, result.sigma_enu_m, {"title": {"text": "σ, m"}, "type": "log"}),
        _chart("Zenith delay", result, ("Total",), zenith_m, {"title": {"text": "m"}}),
        _chart("Satellites", result, ("In use",), counts, {"rangemode": "tozero"}),
        Table("Observations", ("Fate", "Satellites × epochs"), [(fate, str(n)) for fate, n in result.tally.items()]),
        Table("Inputs", ("",), [(str(file),) for file in result.inputs]),
    ]
    write_page(path, f"Precise point positioning: {result.station or 'one receiver'}", blocks, result.inputs)


def _chart(heading: str, result: Result, names: tuple[str, ...], columns: Floats, axis: dict[str, Any]) -> "Chart":
    from lanefix.report.page import Chart
    from lanefix.report.thinning import extremes

    when = to_datetime64(np.rint(result.time_ns / MILLISECOND_NS))
    traces = []
    for name, values in zip(names, columns.T, strict=False):
        kept = extremes(values, _MOST_VERTICES)
        traces.append({"x": when[kept], "y": values[kept], "name": name, "mode": "lines", "line": {"width": 1.5}})
    return Chart(heading, traces, {"xaxis": {"type": "date", "title": {"text": "GPS time"}}, "yaxis": axis})


def _settling(result: Result, final_m: Floats) -> list[tuple[str, ...]]:
    def text(times_s: Floats) -> str:
        settled_s = times_s[np.isfinite(times_s)]
        mean = f"{settled_s.mean() / 60:.1f} min" if len(settled_s) else "never"
        return mean if len(times_s) == 1 else f"{mean} ({len(settled_s)} of {len(times_s)} starts)"

    return [(f"{limit_m * 100:g} cm", *map(text, convergence_s(result, final_m, limit_m).T)) for limit_m in _LIMITS_M]

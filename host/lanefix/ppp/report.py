"""A run as an offline HTML page."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from lanefix.formats.atomic import StrPath
from lanefix.formats.cadence import gaps_in, usual_step_ms
from lanefix.gnss.arrays import Floats
from lanefix.gnss.times import MILLISECOND_NS, to_datetime, to_datetime64
from lanefix.ppp.convergence import convergence_s
from lanefix.ppp.result import Result
from lanefix.ppp.summaries import summary
from lanefix_models.signals import satellite_name

if TYPE_CHECKING:  # `lanefix.report` brings the RTK replay with it, which a run without a report need not load
    from lanefix.report.page import Block, Chart, Timeline

_AXES = ("East", "North", "Up")
_LIMITS_M = (0.5, 0.3, 0.2, 0.1, 0.05, 0.02)


def write_report(path: StrPath, result: Result, frame: str | None = None) -> None:
    """Write the coordinate, its convergence, the zenith delay, the warnings and what was left out."""
    from lanefix.report.page import Notices, Table, write_page

    blocks: list[Block] = [Table("Result", ("", ""), summary(result, frame)), Notices(result.warnings)]
    if result.options.kinematic:
        origin_m = np.median(result.marker_m, axis=0)
        blocks.append(_chart("Position", {axis: axis for axis in _AXES}, {"title": {"text": "From the median, m"}}))
    else:
        origin_m = np.median(result.marker_m[np.diff(result.start, append=-1) != 0], axis=0)
        origin = "final coordinate" if result.start[0] == result.start[-1] else "median of the starts' last positions"
        axis = {"title": {"text": "m"}, "range": [-0.3, 0.3]}
        blocks.append(_chart("Convergence", {axis: axis for axis in _AXES}, axis, f"From the {origin}."))
        heading = f"Time until the position stays this near the {origin}"
        blocks.append(Table(heading, ("Within", *_AXES), _settling(result, origin_m)))
    blocks += [
        _timeline(result, origin_m),
        _chart("Precision", {axis: f"sigma{axis}" for axis in _AXES}, {"title": {"text": "σ, m"}, "type": "log"}),
        _chart("Zenith delay", {"Total": "zenith"}, {"title": {"text": "m"}}),
        _chart("Satellites", {"In use": "count"}, {"rangemode": "tozero"}),
        Table("Observations", ("Fate", "Count"), [(fate, str(n)) for fate, n in result.tally.items()]),
        Table("Inputs", ("",), [(str(file),) for file in result.inputs]),
    ]
    names = [
        result.station,
        *(file.name for file in result.inputs[:1]),
        str(to_datetime(int(result.time_ns[0])).date()),
    ]
    write_page(path, f"Precise point positioning: {', '.join(filter(None, names))}", blocks, result.inputs)


def _timeline(result: Result, origin_m: Floats) -> "Timeline":
    from lanefix.report import timeline
    from lanefix.report.blocks import Column, Timeline

    time_ms, offsets_m = np.rint(result.time_ns / MILLISECOND_NS).astype(np.int64), result.errors_enu_m(origin_m)
    times, kept = to_datetime64(time_ms), timeline.telling_epochs(offsets_m, result.start)
    sigmas_m, skies = result.sigma_enu_m[kept], dict[tuple[int, ...], int]()
    sky = [skies.setdefault(result.satellites[at], len(skies)) for at in kept.tolist()]
    columns = {
        **timeline.position_columns(result.marker_m[kept], np.hypot(*sigmas_m.T[:2]), sigmas_m[:, 2]),
        **{axis: Column(offsets_m[kept, at], 4) for at, axis in enumerate(_AXES)},
        **{f"sigma{axis}": Column(sigmas_m[:, at], 5) for at, axis in enumerate(_AXES)},
        "zenith": Column(result.zenith_m[kept], 4),
        "count": Column([len(result.satellites[at]) for at in kept.tolist()]),
        "sky": Column(sky, words=[" ".join(map(satellite_name, one)) for one in skies]),
    }
    fields = timeline.POSITION_FIELDS | {"Zenith delay": "{zenith} m", "Satellites": "{count}: {sky}"}
    interval = np.timedelta64(usual_step_ms(Counter(np.diff(time_ms).tolist())), "ms")
    gaps, restarts = timeline.gap_spans(times, gaps_in(time_ms), interval), times[1:][np.diff(result.start) != 0]
    return Timeline(
        times[kept], columns, fields, gaps, {"restart": restarts}, timeline.kept_note(len(kept), len(times))
    )


def _chart(heading: str, columns: dict[str, str], axis: dict[str, Any], note: str = "") -> "Chart":
    """A line for each of some of the timeline's columns, by its name in the legend."""
    from lanefix.report.page import Chart

    traces = [
        {"columns": {"y": y}, "name": name, "mode": "lines", "line": {"width": 1.5}} for name, y in columns.items()
    ]
    return Chart(heading, traces, {"xaxis": {"title": {"text": "GPS time"}}, "yaxis": axis}, note)


def _settling(result: Result, final_m: Floats) -> list[tuple[str, ...]]:
    def text(times_s: Floats) -> str:
        settled_s = times_s[np.isfinite(times_s)]
        mean = f"{settled_s.mean() / 60:.1f} min" if len(settled_s) else "never"
        return mean if len(times_s) == 1 else f"{mean} ({len(settled_s)} of {len(times_s)} starts)"

    return [(f"{limit_m * 100:g} cm", *map(text, convergence_s(result, final_m, limit_m).T)) for limit_m in _LIMITS_M]

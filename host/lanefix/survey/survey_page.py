"""A survey as one HTML file that works offline."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from lanefix.formats.atomic import StrPath, paths_of
from lanefix.formats.proj import GeoidModel
from lanefix.formats.projection import Projection
from lanefix.gnss.geometry import enu_axes
from lanefix.replay import Dataset
from lanefix.replay.saving import input_facts, title_of
from lanefix.report.page import Block, Chart, Notices, Paragraph, Table, write_page
from lanefix.report.position_charts import FIXED_COLOUR, FLOAT_COLOUR
from lanefix.survey.point import Point
from lanefix.survey.summaries import point_rows, verdict_of


def write_survey(
    path: StrPath,
    dataset: Dataset,
    points: Sequence[Point],
    systems: tuple[Projection | None, GeoidModel | None],
    warnings: Sequence[str],
    inputs: Iterable[StrPath],
) -> None:
    """Write the verdicts, a plan of the points and the figures of each, and never over one of `inputs`."""
    base = dataset.base_position
    fixed = sum(point.fixed for point in points)
    verdict = f"{fixed} of {len(points)} points are fixed." if len(points) > 1 else verdict_of(points[0])
    blocks: list[Block] = [
        Paragraph(
            f"{verdict}\nBase position: {base.describe()}. {base.caveat * (base.caveat not in verdict)}", "How it went"
        ),
        Notices(warnings),
    ]
    if len(points) > 1:
        blocks.append(Table("Points", ("Point", "Verdict"), [(point.name, verdict_of(point)) for point in points]))
    blocks += _plan([point for point in points if point.ecef_m], dataset)
    for point in points:
        blocks.append(Table(f"Point {point.name}", ("", ""), [*point_rows(point, base, *systems)][1:]))
    facts: Mapping[str, str] = input_facts(dataset)
    write_page(path, title_of(dataset), [*blocks, Table("The run", ("", ""), list(facts.items()))], paths_of(inputs))


def _plan(points: Sequence[Point], dataset: Dataset) -> list[Chart]:
    """The points as they lie from the base."""
    base_m, axes = np.array(dataset.base_ecef_m), enu_axes(dataset.base_ecef_m)
    groups = [("base", "#52606d", [("", dataset.base_ecef_m)])]
    for name, colour, is_fixed in (("fixed", FIXED_COLOUR, True), ("not fixed", FLOAT_COLOUR, False)):
        groups.append(
            (name, colour, [(one.name, one.ecef_m) for one in points if one.fixed is is_fixed and one.ecef_m])
        )
    traces = []
    for name, colour, members in groups:
        if members:
            east_m, north_m, _ = axes @ (np.array([ecef_m for _, ecef_m in members]) - base_m).T
            style = {"mode": "markers", "marker": {"size": 9, "color": colour}, "name": name}
            traces.append({"x": east_m, "y": north_m, "text": [label for label, _ in members], **style})
    layout = {"xaxis": {"title": {"text": "East, m"}}, "yaxis": {"title": {"text": "North, m"}, "scaleanchor": "x"}}
    return [Chart("Plan", traces, layout, "From the base. Point at a mark for its name.", 380)] if points else []

"""A replay's results as a solution file, a report and a summary, in one pass."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, check_output, paths_of
from lanefix.formats.solutions import check_solution_path, write_solutions
from lanefix.replay.dataset import Dataset, Inputs
from lanefix.replay.results import EpochResult, Summary
from lanefix_rover.solution import Solution

if TYPE_CHECKING:
    from lanefix.report import Report


def check_outputs(inputs: Inputs, output: StrPath | None, report: StrPath | None, trace: StrPath | None = None) -> None:
    """Raise InputError now if `save` would refuse these paths, or a replay the last."""
    if output is not None:
        check_solution_path(output, inputs.paths)
    roles: dict[str, str] = {}
    for role, path in (("solutions", output), ("report", report), ("trace", trace)):
        if path is None:
            continue
        check_output(path, inputs.paths)
        if (other := roles.setdefault(os.path.realpath(path), role)) != role:
            raise InputError(f"{path}: is named for both the {other} and the {role}")


def save(
    results: Iterable[EpochResult],
    dataset: Dataset,
    output: StrPath | None = None,
    report: StrPath | None = None,
    facts: Mapping[str, str] | None = None,
) -> Summary:
    """Run through the results, and write the files that are named. Each appears whole or not at all.

    The extension of `output` picks its format. The report lists `facts`, and needs results with their signals.
    """
    check_outputs(dataset.inputs, output, report)
    summary = Summary()
    page = report_of(dataset, facts) if report is not None else None

    def solutions() -> Iterator[Solution]:
        for result in results:
            summary.add(result.solution)
            if page:
                page.add(result)
            yield result.solution

    if output is None:
        deque(solutions(), maxlen=0)
    else:
        write_solutions(output, solutions())
    if page and report is not None:
        page.write(report)
    return summary


def report_of(dataset: Dataset, facts: Mapping[str, str] | None = None) -> "Report":
    """An empty report, titled for the rover, that lists the inputs."""
    from lanefix.report import Report

    inputs = dataset.inputs
    roles = {"Rover": inputs.rover, "Base": inputs.base, "Navigation": inputs.nav}
    listed = {role: ", ".join(path.name for path in paths_of(paths)) for role, paths in roles.items() if paths}
    listed |= {
        f"{role} station": o.site.name for role, o in (("Rover", dataset.rover), ("Base", dataset.base)) if o.site.name
    }
    listed["Base position, ECEF"] = ", ".join(f"{value:.4f}" for value in dataset.base_ecef_m) + " m"
    if inputs.restart_every_s:
        listed["Restarted every"] = f"{inputs.restart_every_s} s"
    title = dataset.rover.site.name or paths_of(inputs.rover)[0].name
    return Report(f"Lanefix: {title}", listed | dict(facts or {}))

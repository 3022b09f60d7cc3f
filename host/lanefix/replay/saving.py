"""A replay's results as a solution file, a report and a summary, in one pass."""

import os
import textwrap
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, check_output, check_page_path, paths_of
from lanefix.formats.solutions import EXTENSIONS, Coordinates, check_solution_path, write_solutions
from lanefix.formats.solutions.results import EpochResult
from lanefix.gnss import times
from lanefix.replay.choices import choice_facts
from lanefix.replay.dataset import Dataset, Inputs
from lanefix.replay.results import Summary
from lanefix_rover.solution import Solution

if TYPE_CHECKING:
    from lanefix.report.run_report import RunReport

_TEXT_WIDTH = 106
_NO_BASE = "none, so the positions are standalone and metres off; name one with --base"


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
    if report is not None:
        check_page_path(report)
    if trace is not None and Path(trace).suffix.lower() in (*EXTENSIONS, ".html"):
        raise InputError(f"{trace}: a trace is JSON lines, so its name must not be another format's; end it in .jsonl")


def save(
    results: Iterable[EpochResult],
    dataset: Dataset,
    output: StrPath | None = None,
    report: StrPath | None = None,
    facts: Mapping[str, str] | None = None,
    coordinates: Coordinates | None = None,
) -> Summary:
    """Run through the results, and write the files that are named. Each appears whole or not at all.

    The extension of `output` picks its format. The report lists `facts`, and needs results with their signals.
    `coordinates` adds a geoid's heights or another system to the solution file.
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

    with notices.collected(page.warnings if page else list(dataset._warnings)):
        if output is None:
            deque(solutions(), maxlen=0)
        else:
            comments = dataset.base_position.pos_comments() if dataset.has_base else []
            comments += [f"{heading.lower():<10}: {text}" for heading, text in choice_facts(dataset.inputs).items()]
            write_solutions(output, solutions(), comments=comments, coordinates=coordinates)
    if page and report is not None:
        if not dataset.has_base:
            page.say_average(summary.facts())
        page.write(report, inputs=dataset.inputs.paths)
    return summary


def report_of(dataset: Dataset, facts: Mapping[str, str] | None = None) -> "RunReport":
    """An empty report, titled for the rover, that lists the inputs."""
    from lanefix.report.run_report import RunReport

    def all_facts() -> dict[str, str]:
        return input_facts(dataset) | dict(facts or {})

    base = "Base position: {}. {}".format(*_base_and_caveat(dataset)).strip()
    return RunReport(title_of(dataset), all_facts, base, dataset._warnings)


def title_of(dataset: Dataset) -> str:
    """The rover's file and its date."""
    first, *others = paths_of(dataset.inputs.rover)
    more = f" and {len(others)} more" if others else ""
    return f"Lanefix: {first.name}{more}, {times.to_datetime(dataset.start_ns).date()}"


def input_facts(dataset: Dataset) -> dict[str, str]:
    """The files, the stations, the base's position, and what was left out, by heading."""
    inputs = dataset.inputs
    roles = {
        "Rover": inputs.rover,
        "Second antenna": inputs.second_antenna,
        "Base": inputs.base,
        "Navigation": inputs.nav,
    }
    listed = {role: ", ".join(path.name for path in paths_of(paths)) for role, paths in roles.items() if paths}
    names = {"Rover": dataset.rover.site.name, "Base": dataset.base.site.name if dataset.has_base else ""}
    listed |= {f"{role} station": name for role, name in names.items() if name}
    listed["Base position"] = _base_and_caveat(dataset)[0]
    if inputs.restart_every_s:
        listed["Restarted every"] = f"{inputs.restart_every_s} s"
    listed |= choice_facts(inputs)
    if left_out := left_out_text(dataset):
        listed["Left out"] = left_out
    return listed


def left_out_text(dataset: Dataset) -> str:
    """What the receivers' files have that is not used, as far as they have been read."""
    sources = {"rover": dataset.rover_source, "second antenna": dataset.second_source, "base": dataset.base_source}
    counts = {role: source.left_out() for role, source in sources.items() if source}
    if dataset.has_base and (position := dataset.base_position).is_cut:
        astray = (one for one in dataset.base if not position.vouches_for(one) and one.time_ns >= dataset.start_ns)
        counts["base"] += Counter({"epochs at which its position is not known": sum(1 for _ in astray)})
    lists = {role: "; ".join(f"{count} {what}" for what, count in one.items()) for role, one in counts.items() if one}
    return " ".join(f"Of the {role}: {text}." for role, text in lists.items())


def input_lines(dataset: Dataset) -> list[str]:
    """What every command prints about its inputs, aligned as `Summary.lines`."""
    base, caveat = _base_and_caveat(dataset)
    rows = (("Base", base), ("", caveat), ("Left out", left_out_text(dataset)))
    return [line for label, text in rows for line in _wrapped(label, text)]


def _base_and_caveat(dataset: Dataset) -> tuple[str, str]:
    return (dataset.base_position.describe(), dataset.base_position.caveat) if dataset.has_base else (_NO_BASE, "")


def _wrapped(label: str, text: str) -> list[str]:
    lines = textwrap.wrap(text, _TEXT_WIDTH, break_long_words=False, break_on_hyphens=False)
    return [f"{'' if at else label:<14}{line}" for at, line in enumerate(lines)]

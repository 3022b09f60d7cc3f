"""A cross-check's verdicts as counts, as words, and as part of a report."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from lanefix import notices
from lanefix.crosscheck.verdicts import Outcome, Verdict
from lanefix.formats.atomic import StrPath
from lanefix.formats.solutions import Coordinates
from lanefix.gnss import times
from lanefix.replay import Dataset, Summary
from lanefix.replay.saving import check_outputs, report_of
from lanefix_models.gpstime import WEEK_MS
from lanefix_rover.explanations import explain
from lanefix_rover.solution import FIXED, Solution

_KEPT_STRETCHES = 1000
_PRINTED_STRETCHES = 10
_NAMED_REASONS = 3


@dataclass
class Stretch:
    """Contradicted epochs in a row, with the objections to the first."""

    time: str
    epochs: int
    objections: tuple[str, ...]


@dataclass
class Tally:
    """Counts a run's verdicts, in flat memory."""

    outcomes: Counter[Outcome] = field(default_factory=Counter)
    missed_reasons: Counter[int] = field(default_factory=Counter)  # the firmware's, for not fixing
    stretches: list[Stretch] = field(default_factory=list)  # the first thousand
    counts: Counter[str] = field(default_factory=Counter)
    _squares_m2: tuple[float, float] = (0.0, 0.0)
    _open: Stretch | None = None
    _summary: Summary = field(default_factory=Summary)

    @property
    def fixed(self) -> int:
        """The firmware's fixed epochs."""
        unfixed = self.outcomes[Outcome.MISSED] + self.outcomes[Outcome.NEITHER] + self.counts["only a heading"]
        return self.outcomes.total() - unfixed

    @property
    def contradicted(self) -> int:
        """How many epochs have a fix or a heading that is contradicted."""
        return self.outcomes[Outcome.CONTRADICTED]

    def add(self, verdict: Verdict) -> None:
        """Take the next verdict."""
        self.outcomes[verdict.outcome] += 1
        self._summary.add(verdict.result.solution)
        for level, finding in (("resolver", verdict.resolver), ("whole", verdict.whole)):
            self.counts[f"{level} integers"] += finding.compared
            self.counts[f"{level} contradicted"] += bool(finding.objections)
        self.counts["resolver missed"] += verdict.resolver.would_fix
        if (solution := verdict.result.solution).heading_reason is not None:
            is_wrong = bool(verdict.heading.objections)
            self.counts["second antenna"] += 1
            self.counts["heading proved"] += not solution.heading_reason
            self.counts["heading confirmed"] += verdict.heading.compared and not is_wrong
            self.counts["heading contradicted"] += is_wrong
            self.counts["only a heading"] += is_wrong and solution.quality != FIXED
        if verdict.outcome is Outcome.MISSED:
            self.missed_reasons[verdict.result.solution.reason] += 1
        if verdict.offset_enu_m:
            east, north, up = verdict.offset_enu_m
            self.counts["positions"] += 1
            self._squares_m2 = (self._squares_m2[0] + east**2 + north**2, self._squares_m2[1] + up**2)
        if verdict.outcome is not Outcome.CONTRADICTED:
            self._open = None
            return
        if self._open is None:
            self._open = Stretch(times.iso(_time_ms(verdict.result.solution) * 10**6), 0, verdict.objections)
            self.stretches += [self._open] if len(self.stretches) < _KEPT_STRETCHES else []
        self._open.epochs += 1

    def as_json(self) -> dict[str, Any]:
        """What `lanefix crosscheck --json` prints."""
        counts, positions = self.counts, self.counts["positions"]
        across_m, up_m = (round(math.sqrt(total / positions), 4) if positions else None for total in self._squares_m2)
        heading = {key: counts[f"heading {key}"] for key in ("proved", "confirmed", "contradicted")}
        return {
            "epochs": self.outcomes.total(),
            "fixed": self.fixed,
            **{outcome.value: self.outcomes[outcome] for outcome in Outcome if outcome is not Outcome.NEITHER},
            "resolver": {key: counts[f"resolver {key}"] for key in ("integers", "contradicted", "missed")},
            "whole": {key: counts[f"whole {key}"] for key in ("integers", "contradicted")}
            | {"rms_across_m": across_m, "rms_up_m": up_m},
            "contradictions": [vars(stretch) for stretch in self.stretches],
        } | ({"heading": heading} if counts["second antenna"] else {})

    def facts(self) -> dict[str, str]:
        """The counts in words, by heading."""
        found = self.as_json()
        resolver, whole = found["resolver"], found["whole"]
        gaps = {heading: text for heading, text in self._summary.facts().items() if heading == "Gaps"}
        facts = {"Epochs": str(found["epochs"]), **gaps, "Fixed": str(self.fixed)}
        for key in ("confirmed", "contradicted", "unconfirmed"):
            share = f" ({1000 * found[key] // self.fixed / 10}%)" if self.fixed else ""  # never rounded up to 100%
            facts[key.capitalize()] = f"{found[key]}{share}"
        why = ", ".join(f"{explain(code)[0]} ({n})" for code, n in self.missed_reasons.most_common(_NAMED_REASONS))
        facts["Missed"] = f"{found['missed']}" + (f": {why}" if why else "")
        facts["Resolver"] = (
            f"{resolver['integers']} integers compared with LAMBDA's; "
            f"epochs contradicted: {resolver['contradicted']}, missed: {resolver['missed']}"
        )
        facts["Whole"] = (
            f"{whole['integers']} integers compared with the reference engine's; "
            f"epochs contradicted: {whole['contradicted']}"
        )
        if whole["rms_up_m"] is not None:
            facts["Fixes differ"] = (
                f"{1000 * whole['rms_across_m']:.1f} mm across, {1000 * whole['rms_up_m']:.1f} mm up, RMS"
            )
        if "heading" in found:
            facts["Headings"] = (
                "{proved} proved, of which {confirmed} are confirmed and {contradicted} contradicted".format_map(
                    found["heading"]
                )
            )
        return facts

    def last_place(self, coordinates: Coordinates) -> dict[str, str]:
        """As `Summary.last_place`, of the firmware's solutions."""
        return self._summary.last_place(coordinates)

    def lines(self) -> list[str]:
        """The counts as aligned lines, and then the first contradictions."""
        lines = [f"{heading:<14}{text}" for heading, text in self.facts().items()]
        for stretch in self.stretches[:_PRINTED_STRETCHES]:
            length = f"{stretch.epochs} epoch{'s' * (stretch.epochs > 1)}"
            lines.append(f"{stretch.time}, {length}: {'; '.join(stretch.objections)}")
        if len(self.stretches) > _PRINTED_STRETCHES:
            lines.append("More contradictions follow; --json and --report list them.")
        return lines


def summarise(
    verdicts: Iterable[Verdict], dataset: Dataset, report: StrPath | None = None, facts: Mapping[str, str] | None = None
) -> Tally:
    """Run through the verdicts, and write the report if one is named. It needs verdicts with their signals."""
    check_outputs(dataset.inputs, None, report)
    tally, offsets = Tally(), array("d")
    page = report_of(dataset, facts) if report is not None else None
    with notices.collected(page.warnings if page else list(dataset._warnings)):
        for verdict in verdicts:
            tally.add(verdict)
            if page:
                page.add(verdict.result)
                if verdict.offset_enu_m:
                    offsets.extend((_time_ms(verdict.result.solution), *verdict.offset_enu_m))
    if page and report is not None:
        from lanefix.crosscheck.page import blocks_of, verdict_of

        page.verdict = verdict_of(tally.as_json())
        page.write(report, blocks_of(tally.facts(), tally.as_json(), offsets), dataset.inputs.paths)
    return tally


def _time_ms(solution: Solution) -> int:
    return max(solution.week, 0) * WEEK_MS + solution.tow_ms

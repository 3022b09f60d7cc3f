"""Whether the engine's results outlast changes to the recordings. Each wrong fix is listed on stderr."""

import argparse
import random
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from benchmarks import alterations
from benchmarks.alterations import SLIP_KINDS, Slip
from benchmarks.decoded import BASE, EPHEMERIS, ROVER, Run, Still, decode, solve, solving
from benchmarks.scoring import Score, Tally, percent, pooled
from benchmarks.study import arguments, for_each_set, publish
from benchmarks.targets import Figure, print_figures
from lanefix_models.ephemeris import SATELLITE
from lanefix_models.signals import SYSTEM_LETTERS, SYSTEM_NAMES
from lanefix_rover.engine.inspection import signals
from lanefix_rover.records import KEY
from lanefix_rover.solution import FIXED, FLOATING

PARTS = ("swapped", "moved", "removed", "alone", "thinned", "slips")
_OPEN_SKY_1HZ = ("sept-static-5km", "mosaic-drive-5km", "l1l5-shanghai-a", "m8p-l1-static", "stromlo-weekroll-70m")
_THINNED_S = 30
_SLIPS_EVERY = 20  # epochs
_MODES = ("unbroken", "restarts")


@dataclass
class Findings:
    """One set's tallies by variation and mode, and each planted slip with the fixed epochs that it cost."""

    tallies: dict[tuple[str, str], Tally] = field(default_factory=dict)
    slips: list[tuple[Slip, int]] = field(default_factory=list)

    def add(self, variation: str, run: Run, mode: str) -> Score:
        """Solve and score a run."""
        score = Score(run, solve(run.restarting() if mode == "restarts" else run))
        self.tallies[variation, mode] = score.tally
        for stretch in score.wrong_stretches():
            print(f"wrong: {run.name}, {variation}, {mode}: {stretch}", file=sys.stderr, flush=True)
        return score


def measure(parts: Sequence[str], name: str) -> Findings:
    """Every chosen variation that applies to a set."""
    run, found = decode(name), Findings()
    seen: dict[str, str] = {}  # the variation that has already left these systems on
    for variation, varied in _varied(run, parts):
        twin = seen.setdefault(varied.options.systems, variation) if varied.events is run.events else variation
        for mode in _MODES[: 2 if run.restart_s else 1]:
            if twin == variation:
                found.add(variation, varied, mode)
            else:
                found.tallies[variation, mode] = found.tallies[twin, mode]
    if "slips" in parts:
        _plant_slips(run, found)
    return found


def systems_of(run: Run) -> str:
    """The letters of the systems that both ends observe and that have ephemerides."""
    common = {record[SATELLITE] >> 6 for record in run.of_kind(EPHEMERIS)}
    for kind in (ROVER, BASE):
        common &= {key >> 11 for epoch in run.of_kind(kind)[::10] for key in alterations.rows_of(epoch)[:, KEY]}
    return "".join(SYSTEM_LETTERS[system] for system in sorted(common))


def _varied(run: Run, parts: Sequence[str]) -> Iterator[tuple[str, Run]]:
    if "swapped" in parts and isinstance(run.truth, Still):
        yield "swapped", decode(run.name, swapped=True)
    if "moved" in parts and isinstance(run.truth, Still):
        yield "moved", alterations.moved(run)
    if "thinned" in parts and run.name in _OPEN_SKY_1HZ:
        yield "thinned", alterations.thinned(run, _THINNED_S)
    present = systems_of(run)
    for letter, system in zip(SYSTEM_LETTERS, SYSTEM_NAMES, strict=True):
        if letter in present and len(present) > 1:
            if "removed" in parts:
                yield f"{system} removed", run.with_options(systems=present.replace(letter, ""))
            if "alone" in parts and system != "QZSS":  # it has four satellites
                yield f"{system} alone", run.with_options(systems=letter)


def _plant_slips(run: Run, found: Findings) -> None:
    """Slip phases that the unaltered run was using while fixed. A loss counts against the latest slip before it."""
    chance, slips, was_fixed = random.Random(run.name), [], []
    for at, (engine, solution) in enumerate(solving(run)):
        was_fixed.append(solution.quality == FIXED)
        if at % _SLIPS_EVERY == _SLIPS_EVERY // 2 and was_fixed[at]:
            used = [one for one in signals(engine) if one.state >= FLOATING]
            elevations_deg = {32 * one.satellite + one.signal - 1: one.elevation_deg or 0.0 for one in used}
            slips.append(alterations.draw_slip(at, elevations_deg, chance))
    lost = was_fixed & ~found.add("slips", alterations.slipped(run, slips), "unbroken").fixed
    ends = [*(slip.epoch for slip in slips[1:]), len(lost)]
    found.slips = [(slip, int(lost[slip.epoch : end].sum())) for slip, end in zip(slips, ends, strict=False)]


def _report_runs(part: str, found: dict[str, Findings], write: bool) -> Iterator[Figure]:
    """One row for each set, or for the variations of systems, one for each system."""
    groups: dict[str, list[tuple[str, Tally]]] = {}
    if part in ("removed", "alone"):
        groups = {f"{system} {part}": [] for system in SYSTEM_NAMES}
    for name, findings in found.items():
        for (variation, mode), tally in findings.tallies.items():
            if variation.split()[-1] == part:
                groups.setdefault(name if variation == part else variation, []).append((mode, tally))
    groups["**Pooled**"] = [one for group in groups.values() for one in group]
    rows = []
    for label, group in groups.items():
        totals = [pooled(tally for found_mode, tally in group if found_mode == mode) for mode in _MODES]
        if group:
            cells = [cell for total in totals for cell in (total.cells() if total.epochs else ["", ""])]
            rows.append([label, str(totals[0].epochs), *cells])
        if part == "thinned" and label in found:
            yield Figure(f"{label}, thinned: right fixes", totals[0].right_percent, "%", at_least=90)
    publish(
        part,
        ["", "Epochs", "Right, %", "Wrong", "Right with restarts, %", "Wrong"],
        rows,
        write,
    )
    total = pooled(tally for _, tally in groups["**Pooled**"])
    yield Figure(f"{part}: wrong fixes", total.wrong_percent, "%", at_most=0.1)


def _report_slips(found: dict[str, Findings], write: bool) -> Iterator[Figure]:
    def cells(slips: list[tuple[Slip, int]]) -> list[str]:
        costs = [cost for _, cost in slips]
        return [str(len(costs)), f"{percent(costs.count(0), len(costs)):.1f}", str(sum(costs))]

    every = [one for findings in found.values() for one in findings.slips]
    tallies = {name: findings.tallies["slips", "unbroken"] for name, findings in found.items()}
    total, heads = pooled(tallies.values()), ["Events", "Cost nothing, %", "Fixed epochs lost"]
    rows = [[name, *cells(findings.slips), *tallies[name].cells()] for name, findings in found.items()]
    rows.append(["**Pooled**", *cells(every), *total.cells()])
    publish("slips", ["Set", *heads, "Right, %", "Wrong"], rows, write)
    rows = [
        [f"{count} at once", *cells([one for one in every if len(one[0].cycles) == count])] for count in range(1, 5)
    ]
    rows += [[kind, *cells([one for one in every if one[0].kind == kind])] for kind in SLIP_KINDS]
    publish("slip kinds", ["Slips", *heads], rows, write)
    yield Figure("slips: wrong fixes", total.wrong, at_most=0)
    free = percent(sum(not cost for _, cost in every), len(every))
    yield Figure("slips: events that cost no fixed epoch", free, "%", at_least=95)


def main(words: Sequence[str] | None = None) -> int:
    """Print the tables, then the figures that have targets. Returns 1 if one is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    args = arguments(parser, words, PARTS)
    if args.write:
        parser.error("this study has no table on the page")
    found = for_each_set(partial(measure, args.only), args.sets, args.jobs)
    figures: list[Figure] = []
    for part in args.only:
        figures += _report_slips(found, args.write) if part == "slips" else _report_runs(part, found, args.write)
    return print_figures(figures)


if __name__ == "__main__":
    sys.exit(main())

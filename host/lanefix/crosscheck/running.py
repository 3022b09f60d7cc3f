"""Run the firmware and the reference engine side by side, and judge each epoch."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from typing import Generic, TypeVar

from lanefix.crosscheck.headings import HeadingCheck
from lanefix.crosscheck.positions import PositionCheck, offset_enu_m
from lanefix.crosscheck.resolver import ResolverCheck
from lanefix.crosscheck.verdicts import Finding, Outcome, Verdict
from lanefix.crosscheck.whole import WholeCheck
from lanefix.reference.datasets import solve_between_antennas, solve_dataset
from lanefix.reference.results import ReferenceEpoch
from lanefix.replay import Dataset, EpochResult, Inputs, feed, load, play
from lanefix.replay.choices import placement
from lanefix_models.gpstime import diff_ms
from lanefix_rover.solution import FIXED, Solution

_SAME_EPOCH_MS = 9  # under half the interval at 50 Hz

Item = TypeVar("Item")


def crosscheck(inputs: Inputs | Dataset, *, runtime: str = "cpython", signals: bool = False) -> Iterator[Verdict]:
    """One verdict for each of the firmware's epochs, as it is solved. Bad input raises InputError.

    `runtime` and `signals` are as for `replay`. Of a board's recording, the fixes that the board logged are judged too.
    """
    dataset = load(inputs)
    firmware = play(feed(dataset), runtime, signals, audit=True)
    verdicts = judge(firmware, solve_dataset(dataset), dataset.recording.solutions() if dataset.recording else ())
    if dataset.second_source:
        verdicts = _with_headings(verdicts, dataset)
    return _placed(verdicts, dataset.inputs)


def _with_headings(verdicts: Iterable[Verdict], dataset: Dataset) -> Iterator[Verdict]:
    headings = HeadingCheck(dataset.between_antennas.places[0][1])
    references = _Follower(solve_between_antennas(dataset), lambda epoch: epoch.solution)
    for verdict in verdicts:
        found = headings.check(verdict.result.solution, references.at(verdict.result.solution))
        yield replace(verdict, heading=found, outcome=Outcome.CONTRADICTED if found.objections else verdict.outcome)


def _placed(verdicts: Iterable[Verdict], inputs: Inputs) -> Iterator[Verdict]:
    """Both engines are judged at the antenna. The reference's position is then moved as the firmware's is."""
    placed = placement(inputs)
    for verdict in verdicts:
        if placed:
            antenna, theirs = verdict.result.solution, copy(verdict.reference)
            ours = placed(antenna)
            if theirs and theirs.quality:
                x, y, z = (
                    a + b - c for a, b, c in zip(theirs.ecef_01mm, ours.ecef_01mm, antenna.ecef_01mm, strict=True)
                )
                theirs.ecef_01mm = x, y, z
            verdict = replace(verdict, result=replace(verdict.result, solution=ours), reference=theirs)
        yield verdict


def judge(
    firmware: Iterable[EpochResult], reference: Iterable[ReferenceEpoch], logged: Iterable[Solution] = ()
) -> Iterator[Verdict]:
    """The verdicts on results that have their audits. All three arguments are in time order."""
    resolver, whole, in_field = ResolverCheck(), WholeCheck(), PositionCheck("the board's logged fix")

    def remembered() -> Iterator[ReferenceEpoch]:
        for epoch in reference:
            whole.remember(epoch)
            yield epoch

    references = _Follower(remembered(), lambda epoch: epoch.solution)
    board = _Follower((solution for solution in logged if solution.quality == FIXED), lambda solution: solution)
    for result in firmware:
        ours, theirs, on_board = result.solution, references.at(result.solution), board.at(result.solution)
        fixed, judge_fixed = ours.quality == FIXED, bool(theirs and theirs.solution.quality == FIXED)
        first = resolver.check(result.audit, fixed)
        second = whole.check(ours, result.audit, theirs) if fixed and theirs else Finding()
        if on_board and theirs and not second.objections:
            second = replace(second, objections=in_field.objections(on_board, theirs))
        if first.objections or second.objections:
            outcome = Outcome.CONTRADICTED
        elif fixed:
            outcome = Outcome.CONFIRMED if judge_fixed else Outcome.UNCONFIRMED
        else:
            outcome = Outcome.MISSED if judge_fixed else Outcome.NEITHER
        offset_m = offset_enu_m(ours, theirs.solution) if fixed and theirs and judge_fixed else None
        yield Verdict(result, theirs.solution if theirs else None, outcome, first, second, offset_m)


class _Follower(Generic[Item]):
    """Finds the items of one run at the times of another."""

    def __init__(self, items: Iterable[Item], solution_of: Callable[[Item], Solution]) -> None:
        self._items, self._solution_of = iter(items), solution_of
        self._next = next(self._items, None)

    def at(self, solution: Solution) -> Item | None:
        """The item at this solution's time. Earlier ones are passed over for good."""
        while self._next is not None:
            lead_ms = diff_ms(self._solution_of(self._next).tow_ms, solution.tow_ms)
            if lead_ms >= -_SAME_EPOCH_MS:
                return self._next if lead_ms <= _SAME_EPOCH_MS else None
            self._next = next(self._items, None)
        return None

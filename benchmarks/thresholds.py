"""The engine's main thresholds halved and doubled, on every seventh window between restarts of the recorded sets."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from types import ModuleType
from typing import Any
from unittest import mock

from benchmarks.alterations import windows
from benchmarks.decoded import Run, decode, solve
from benchmarks.scoring import Score, Tally, pooled
from benchmarks.study import arguments, for_each_set, publish
from lanefix_rover.engine import limits
from lanefix_rover.solution import Solution

# Those that decide a fix. `--only` takes any other of `limits` too.
NAMES = """
    TEST_SIGMAS MISBLAME_RATE AMPLE_RATE FAILURE_RATE PROVING_RATE KEEPING_RATE LEAST_VARIANCE_FACTOR CHI_SQUARE
    ACROSS_M UP_M PROTECTION_ACROSS_M PROTECTION_UP_M
""".split()  # noqa: SIM905
_FACTORS = (0.5, 2.0)
_SENSITIVE_POINTS = 5.0


def sample(run: Run) -> list[Run]:
    """Every seventh window from the third on, or the first where there are fewer."""
    every = windows(run)
    return every[2::7] or every[:1]


def solve_noting_thresholds(run: Run) -> tuple[list[Solution], set[str]]:
    """The solutions, and the thresholds that were read on the way. No other can change them."""
    read = set()

    class Watched(ModuleType):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    limits.__class__ = Watched
    try:
        return solve(run), read
    finally:
        limits.__class__ = ModuleType


def measure(names: Sequence[str], set_name: str) -> tuple[Tally, dict[tuple[str, float], Tally]]:
    """A set's tally as shipped, and with each threshold at each factor. Each window has a new engine."""
    runs = sample(decode(set_name))
    shipped = [solve_noting_thresholds(run) for run in runs]

    def tally(name: str, factor: float) -> Tally:
        value, solutions = getattr(limits, name), []
        with mock.patch.object(limits, name, type(value)(value * factor)):  # a count is rounded down
            for run, (unchanged, read) in zip(runs, shipped, strict=True):
                solutions += solve(run) if name in read else unchanged
        score = Score(runs[0], solutions)
        if score.tally.wrong:
            print(f"wrong: {set_name}, {name} x {factor}: {score.tally.wrong:.0f} fixes", file=sys.stderr, flush=True)
        return score.tally

    as_shipped = Score(runs[0], [solution for solutions, _ in shipped for solution in solutions]).tally
    return as_shipped, {(name, factor): tally(name, factor) for name in names for factor in _FACTORS}


def main(words: Sequence[str] | None = None) -> int:
    """Print the table. A threshold is in bold if it moves the share of right fixes by five points."""
    parser = argparse.ArgumentParser(description=__doc__)
    every = [name for name in vars(limits) if name.isupper()]
    args = arguments(parser, words, every)
    args.only = NAMES if args.only == every else args.only
    if args.write:
        parser.error("this study has no table on the page")
    found = for_each_set(partial(measure, args.only), args.sets, args.jobs).values()
    shipped = pooled(one for one, _ in found)
    rows = [[f"As shipped, {shipped.epochs} epochs", "", *shipped.cells(), *shipped.cells()]]
    for name in args.only:
        half, double = (pooled(varied[name, factor] for _, varied in found) for factor in _FACTORS)
        sensitive = any(abs(one.right_percent - shipped.right_percent) >= _SENSITIVE_POINTS for one in (half, double))
        label = f"**`{name}`**" if sensitive else f"`{name}`"
        rows.append([label, f"{getattr(limits, name):g}", *half.cells(), *double.cells()])
    heads = ["Threshold", "Value", "Halved: right, %", "Wrong", "Doubled: right, %", "Wrong"]
    publish("thresholds", heads, rows, args.write)
    return 0


if __name__ == "__main__":
    sys.exit(main())

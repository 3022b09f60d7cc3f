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

# Those that weigh, screen and fix. The rest of `limits` guard the arithmetic, or set the pace of the work.
NAMES = """
    DOWNWEIGHT_SIGMAS SLIP_SIGMAS SLIP_M CODE_OUTLIER_SIGMAS LEAST_UNBROKEN REPAIR_SIGMA_CYCLES CORRELATION_S
    CODE_BIAS_S AGEING_M_S FLOOR_SHARE MISFIT_SHARE LEAST_PHASE_FACTOR PRIOR_REDUNDANCY IONOSPHERE_FROM_M IONOSPHERE_S
    IONOSPHERE_PPM_PER_MM IONOSPHERE_STEEP_MM IONOSPHERE_FIRST_PPM IONOSPHERE_LEAST_PPM TROPOSPHERE_S TROPOSPHERE_PPM
    TROPOSPHERE_PER_HEIGHT FAILURE_RATE KEEPING_RATE LEAST_SCALE CHI_SQUARE LEAST_FIXED LEAST_SHARE ACROSS_M UP_M
    PARTIAL_LOSS PARTIAL_LOSS_UP MOST_MISFITS EXCLUDE_FROM EXCLUDE_CYCLES EXCLUDE_SIGMAS EXCLUDE_S NEAR_CYCLES
    TRIALS_FROM HOLD_TO_M HOLD_SIGMAS COMMIT_S COASTING_ARCS COASTING_SHARE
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
    args = arguments(parser, words, NAMES)
    if args.write and args.only != NAMES:
        parser.error("--write needs all the thresholds")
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

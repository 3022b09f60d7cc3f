"""Each of the engine's thresholds halved and doubled, on every fifth window between restarts of the recorded sets."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from unittest import mock

from benchmarks.alterations import windows
from benchmarks.decoded import Run, decode, solve
from benchmarks.scoring import Score, Tally, pooled
from benchmarks.study import arguments, for_each_set, publish
from lanefix_rover.engine import limits

NAMES = [name for name in vars(limits) if name.isupper()]
_FACTORS = (0.5, 2.0)
_SENSITIVE_POINTS = 5.0


def sample(run: Run) -> list[Run]:
    """Every fifth window from the third on, or the first where there are fewer."""
    every = windows(run)
    return every[2::5] or every[:1]


def tally(runs: Sequence[Run]) -> Tally:
    """One set's windows, each solved by a new engine, scored together."""
    return Score(runs[0], [solution for run in runs for solution in solve(run)]).tally


def tally_with(runs: Sequence[Run], name: str, factor: float) -> Tally:
    """The same with one threshold scaled. A count is rounded down."""
    value = getattr(limits, name)
    with mock.patch.object(limits, name, type(value)(value * factor)):
        return tally(runs)


def measure(names: Sequence[str], set_name: str) -> tuple[Tally, dict[tuple[str, float], Tally]]:
    """A set's tally as shipped, and with each threshold at each factor."""
    runs = sample(decode(set_name))
    return tally(runs), {(name, factor): tally_with(runs, name, factor) for name in names for factor in _FACTORS}


def main() -> int:
    """Print the table. A threshold is in bold if it moves the share of right fixes by five points."""
    parser = argparse.ArgumentParser(description=__doc__)
    args = arguments(parser, NAMES)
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

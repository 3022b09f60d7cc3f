"""What the studies behind docs/figures/fixes.md share: their arguments, their workers and their tables."""

import argparse
import os
import re
from collections.abc import Callable, Iterable, Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import TypeVar

from benchmarks.decoded import listing
from benchmarks.sets import DATA
from lanefix.formats.atomic import atomic_write

PAGE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "fixes.md"
Found = TypeVar("Found")


def arguments(
    parser: argparse.ArgumentParser, words: Sequence[str] | None, parts: Sequence[str] = ()
) -> argparse.Namespace:
    """Parse the command line. `sets` and `only`, the chosen ones of `parts`, are all of them unless given."""
    parser.add_argument("sets", nargs="*", metavar="SET", help="(default: all)")
    if parts:
        parser.add_argument("--only", action="append", choices=parts, metavar="PART", help=", ".join(parts))
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="worker processes")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/figures/fixes.md")
    args = parser.parse_args(words)
    if not (DATA / "sets.toml").is_file():
        parser.error(f"the recorded sets are not in {DATA}")
    if unknown := set(args.sets) - set(listing()):
        parser.error(f"no such set: {', '.join(unknown)}; there are {', '.join(listing())}")
    if args.write and args.sets:
        parser.error("--write needs all the sets")
    if args.jobs < 1:
        parser.error("--jobs must be at least 1")
    args.sets, args.only = args.sets or list(listing()), vars(args).get("only") or list(parts)
    return args


def for_each_set(work: Callable[[str], Found], names: Sequence[str], jobs: int) -> dict[str, Found]:
    """The work's result on each set. The longest sets start first."""
    sets = listing()
    order = sorted(names, key=lambda name: -sets[name]["epochs"])
    with Pool(min(jobs, len(order))) as pool:
        found = dict(zip(order, pool.map(work, order, chunksize=1), strict=True))
    return {name: found[name] for name in names}


def publish(section: str, heads: Sequence[str], rows: Iterable[Sequence[str]], write: bool) -> None:
    """Print a Markdown table, and with `write` put it in place of the one that follows its marker on the page."""
    lines = [heads, ["---", *["--:"] * (len(heads) - 1)], *rows]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    print(f"\n{section}\n{table}", flush=True)
    if write:
        block = re.compile(rf"(<!-- table: {section} -->\n)(\|.*\n)*")
        text, count = block.subn(lambda found: found[1] + table, PAGE.read_text(encoding="utf-8"))
        if not count:
            raise SystemExit(f"{PAGE} has no marker for the table {section}")
        with atomic_write(PAGE) as page:
            page.write(text)

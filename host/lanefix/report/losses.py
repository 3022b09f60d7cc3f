"""The account at the top of a report: each loss of fix, its cause, and what the user can do."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from lanefix.formats import times
from lanefix.report.history import Tables
from lanefix.report.page import Block, Paragraph, Table
from lanefix_models.signals import satellite_name
from lanefix_rover.explanations import explain
from lanefix_rover.solution import FIXED

_MOST_ROWS = 5000  # about 1 MB; a day with more losses than this is told by its causes
_NAMED_SATELLITES = 6


@dataclass(frozen=True)
class _Gap:
    """Epochs `first` to `end` - 1 were not fixed, mostly for `reason`."""

    first: int
    end: int
    seconds: float
    reason: int


def account(tables: Tables) -> list[Block]:
    """How the run went, the causes of its unfixed time with their remedies, and then each stretch of it."""
    gaps = _gaps(tables)
    blocks: list[Block] = [Paragraph(_headline(tables, gaps), "How it went")]
    if gaps:
        columns = ("Reason", "Epochs", "What happened", "What you can do")
        blocks.append(Table("Why there was no fix", columns, _causes(tables, gaps)))
        heading = "Each loss of fix" if len(gaps) <= _MOST_ROWS else f"The first {_MOST_ROWS} losses of fix"
        rows = [_loss(tables, gap) for gap in gaps[:_MOST_ROWS]]
        blocks.append(Table(heading, ("GPS time", "Lasted", "Began with", "Mostly"), rows))
    return blocks


def _gaps(tables: Tables) -> list[_Gap]:
    epochs = tables.epochs
    edges = np.flatnonzero(np.diff(epochs["quality"] != FIXED, prepend=False, append=False)).tolist()
    time_s = epochs["time_ms"] / 1000
    time_s = np.append(time_s, time_s[-1] + (np.median(np.diff(time_s)) if len(time_s) > 1 else 0))
    return [
        _Gap(
            first, end, time_s[end] - time_s[first], int(np.bincount(epochs["reason"][first:end].astype(int)).argmax())
        )
        for first, end in zip(edges[::2], edges[1::2], strict=True)
    ]


def _headline(tables: Tables, gaps: list[_Gap]) -> str:
    count, fixed = len(tables.epochs), int(np.count_nonzero(tables.epochs["quality"] == FIXED))
    if not fixed:
        return f"None of the {count} epochs was fixed."
    wait = f"after {_duration(gaps[0].seconds)}" if gaps and gaps[0].first == 0 else "in the first epoch"
    text = f"{fixed} of {count} epochs ({1000 * fixed // count / 10}%) were fixed. The first fix came {wait}"
    losses = [gap.seconds for gap in gaps if gap.first]
    if not losses:
        return f"{text}, and it was never lost."
    if len(losses) == 1:
        return f"{text}, and it was lost once, for {_duration(losses[0])}."
    often = "twice" if len(losses) == 2 else f"{len(losses)} times"
    return f"{text}, and it was lost {often}, for {_duration(max(losses))} at most."


def _causes(tables: Tables, gaps: list[_Gap]) -> list[tuple[str, ...]]:
    """The reasons of the unfixed epochs, commonest first, and then the resets that came as a fix was lost."""
    unfixed = Counter(tables.epochs["reason"][tables.epochs["quality"] != FIXED].astype(int).tolist())
    resets = Counter(reason for gap in gaps if gap.first for reason in _resets(tables, gap.first))
    rows: list[tuple[str, ...]] = []
    for reason, count in (*unfixed.most_common(), *resets.most_common()):
        name, cause, remedy = explain(reason)
        rows.append((f"{name} ({reason})", str(count), cause, remedy))
    return rows


def _loss(tables: Tables, gap: _Gap) -> tuple[str, ...]:
    epoch = tables.epochs[gap.first]
    began = [explain(int(epoch["reason"]))[0] if gap.first else "the start of the run"]
    for reason, names in _resets(tables, gap.first).items() if gap.first else ():
        more = f" and {len(names) - _NAMED_SATELLITES} more" if len(names) > _NAMED_SATELLITES else ""
        began.append(explain(reason)[0] + (f" on {', '.join(names[:_NAMED_SATELLITES])}{more}" if names else ""))
    lasted = _duration(gap.seconds) + (", to the end" if gap.end == len(tables.epochs) else "")
    moment = times.iso(int(epoch["time_ms"]) * times.MILLISECOND_NS).replace("T", " ")
    return moment, lasted, "; ".join(began), explain(gap.reason)[0]


def _resets(tables: Tables, epoch: int) -> dict[int, list[str]]:
    """The satellites that were reset in one epoch, by reason."""
    first, end = np.searchsorted(tables.events["epoch"], np.array((epoch, epoch + 1), np.float32))
    names: dict[int, set[str]] = {}
    for _, reason, satellite, _ in tables.events[first:end].tolist():
        names.setdefault(int(reason), set()).update([satellite_name(int(satellite))] if satellite >= 0 else [])
    return {reason: sorted(found) for reason, found in names.items()}


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{round(seconds, 1):g} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"

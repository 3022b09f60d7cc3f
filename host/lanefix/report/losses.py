"""The account at the top of a report: each loss of fix, gap and fresh start, its cause, and what the user can do."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lanefix.formats.cadence import Gaps, duration
from lanefix.gnss import times
from lanefix.report.blocks import Block, Table
from lanefix.report.history import Tables
from lanefix.report.timeline import FRESH_STARTS, fresh_starts
from lanefix_models.signals import satellite_name
from lanefix_rover.explanations import explain
from lanefix_rover.solution import FIXED

_MOST_LOSSES = 5000  # about 1 MB; a day with more losses than this is told by its causes
_MOST_BREAKS = 1000
_NAMED_SATELLITES = 6
_CLICK = "Click a row to go there."


@dataclass(frozen=True)
class _Stretch:
    """Epochs `first` to `end` - 1 were not fixed, mostly for `reason`. One that begins the run is no loss."""

    first: int
    end: int
    seconds: float
    reason: int


def headline(tables: Tables) -> str:
    """How the run went, in two or three sentences."""
    stretches, gaps = _unfixed(tables), Gaps.among(tables.steps_ms)
    count, fixed = len(tables.epochs), int(np.count_nonzero(tables.epochs["quality"] == FIXED))
    missing = f" There {'is' if gaps.number == 1 else 'are'} {gaps.text()}, and no position there." * bool(gaps.number)
    if not fixed:
        return f"None of the {count} epochs was fixed.{missing}"
    wait = f"after {duration(stretches[0].seconds)}" if stretches and stretches[0].first == 0 else "in the first epoch"
    text = f"{fixed} of {count} epochs ({gaps.shares(fixed, count)}) were fixed.{missing} The first fix came {wait}"
    losses = [one.seconds for one in stretches if one.first]
    if not losses:
        return f"{text}." if gaps.number else f"{text}, and it was never lost."
    if len(losses) == 1:
        return f"{text}, and it was lost once, for {duration(losses[0])}."
    often = "twice" if len(losses) == 2 else f"{len(losses)} times"
    return f"{text}, and it was lost {often}, for {duration(max(losses))} at most."


def account(tables: Tables) -> list[Block]:
    """The causes of the unfixed time with their remedies, each loss, and each break in the run."""
    losses = [one for one in _unfixed(tables) if one.first]
    unfixed = Counter(tables.epochs["reason"][tables.epochs["quality"] != FIXED].astype(int).tolist())
    resets = Counter(reason for loss in losses for reason in _resets(tables, loss.first))
    rows = [_loss(tables, loss) for loss in losses[:_MOST_LOSSES]]
    spans = [(tables.times[loss.first], tables.times[loss.end - 1]) for loss in losses[:_MOST_LOSSES]]
    columns = ("GPS time", "Lasted", "Began with", "Mostly")
    found = [
        _causes("Why there was no fix", "Epochs", unfixed),
        _causes("What was reset as a fix was lost", "Losses", resets),
        Table("Each loss of fix", columns, rows, _CLICK + _cut(len(losses), _MOST_LOSSES), spans),
        _breaks(tables),
    ]
    return [table for table in found if table.rows]


def _unfixed(tables: Tables) -> list[_Stretch]:
    epochs = tables.epochs
    edges = np.flatnonzero(np.diff(epochs["quality"] != FIXED, prepend=False, append=False)).tolist()
    time_s = np.append(epochs["time_ms"], epochs["time_ms"][-1] + tables.interval.astype(int)) / 1000
    return [
        _Stretch(
            first, end, time_s[end] - time_s[first], int(np.bincount(epochs["reason"][first:end].astype(int)).argmax())
        )
        for first, end in zip(edges[::2], edges[1::2], strict=True)
    ]


def _causes(heading: str, unit: str, counts: Counter[int]) -> Table:
    rows = [(f"{explain(code)[0]} ({code})", str(count), *explain(code)[1:]) for code, count in counts.most_common()]
    return Table(heading, ("Reason", unit, "What happened", "What you can do"), rows)


def _loss(tables: Tables, loss: _Stretch) -> Sequence[str]:
    began = [explain(int(tables.epochs["reason"][loss.first]))[0]]
    for reason, names in _resets(tables, loss.first).items():
        more = f" and {len(names) - _NAMED_SATELLITES} more" if len(names) > _NAMED_SATELLITES else ""
        began.append(explain(reason)[0] + (f" on {', '.join(names[:_NAMED_SATELLITES])}{more}" if names else ""))
    lasted = duration(loss.seconds) + (", to the end" if loss.end == len(tables.epochs) else "")
    return _moment(tables, loss.first), lasted, "; ".join(began), explain(loss.reason)[0]


def _breaks(tables: Tables) -> Table:
    """The gaps and the fresh starts in time order."""
    breaks = []
    for before in tables.gaps.tolist():
        seconds = float(np.diff(tables.epochs["time_ms"][before : before + 2])[0]) / 1000
        breaks.append((before, before + 1, f"gap: the next epoch came {duration(seconds)} later"))
    for name, codes in FRESH_STARTS.items():
        for code in codes:
            cause = f"{name}: {explain(code)[1]}"
            breaks += [(epoch, epoch, cause) for epoch in fresh_starts(tables, (code,)).tolist()]
    kept = sorted(breaks)[:_MOST_BREAKS]
    rows = [(_moment(tables, first), text) for first, _, text in kept]
    spans = [(tables.times[first], tables.times[last]) for first, last, _ in kept]
    note = _CLICK + _cut(len(breaks), _MOST_BREAKS)
    return Table("Gaps, restarts and base changes", ("GPS time", "What happened"), rows, note, spans)


def _cut(count: int, most: int) -> str:
    return f" These are the first {most:,} of {count:,}." if count > most else ""


def _moment(tables: Tables, epoch: int) -> str:
    return times.iso(int(tables.epochs["time_ms"][epoch]) * times.MILLISECOND_NS).replace("T", " ")


def _resets(tables: Tables, epoch: int) -> dict[int, list[str]]:
    """The satellites that were reset in one epoch, by reason."""
    first, end = tables.first_events[epoch : epoch + 2]
    names: dict[int, set[str]] = {}
    for _, reason, satellite, _ in tables.events[first:end].tolist():
        names.setdefault(reason, set()).update([satellite_name(satellite)] if satellite >= 0 else [])
    return {reason: sorted(found) for reason, found in names.items()}

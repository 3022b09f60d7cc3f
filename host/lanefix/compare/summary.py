"""A comparison's figures: as JSON, as tables for the report, and as lines for a terminal."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lanefix.compare import findings
from lanefix.compare.clocks import iso
from lanefix.compare.comparison import BOTH, FIXED_BY, Comparison, stretches_of
from lanefix.compare.matching import TOLERANCE_MS, Indices
from lanefix.compare.track import QUALITY_NAMES, Track, usual_step_ms
from lanefix.formats.text import printable
from lanefix.report.blocks import Table

Figures = Mapping[str, Any]

JSON_VERSION = 1
WHO = dict(zip(FIXED_BY, ("both", "only A", "only B", "neither"), strict=True))

_MOST_STRETCHES = 10_000  # in the JSON
_PRINTED_STRETCHES = 20
_WIDTH = 100
_DIFFERENCES = {"both_fixed": "where both are fixed", "all": "wherever both have a position"}


def summary_json(comparison: Comparison) -> dict[str, Any]:
    """The figures that `lanefix compare --json` prints."""
    pairs, enu_m = comparison.pairs, comparison.enu_m
    chosen = {"both_fixed": enu_m[comparison.fixed_by == BOTH], "all": enu_m[~np.isnan(enu_m[:, 0])]}
    offset_m = findings.constant_offset_m(chosen["both_fixed"])
    return {
        "version": JSON_VERSION,
        "a": _track_figures(comparison.a, pairs.in_a),
        "b": _track_figures(comparison.b, pairs.in_b),
        "common": len(enu_m),
        "fixed_by": dict(zip(FIXED_BY, np.bincount(comparison.fixed_by, minlength=4).tolist(), strict=True)),
        "fixed_apart": findings.count_apart(chosen["both_fixed"]),
        "offset_enu_m": None if offset_m is None else offset_m.round(4).tolist(),
        "differences": {name: {"epochs": len(rows), **findings.statistics(rows)} for name, rows in chosen.items()},
        "times": {
            "tolerance_ms": TOLERANCE_MS,
            "largest_lag_ms": int(np.abs(pairs.lag_ms).max()),
            "largest_carry_m": round(float(np.nan_to_num(pairs.carried_m).max()), 4),
            "rounded": pairs.is_rounding,
        },
        **_stretch_figures(comparison),
        "notes": findings.notes_on(comparison),
        "warnings": list(comparison.warnings),
    }


def summary_lines(comparison: Comparison) -> list[str]:
    """The lines that `lanefix compare` prints."""
    found = summary_json(comparison)
    lines = []
    for key in "ab":
        name, *facts = (f"{label:<10} {text}" for label, text in track_facts(found[key]).items())
        lines += [f"{key.upper()}  {name}", *(f"   {fact}" for fact in facts), ""]
    lines += _aligned(list(common_facts(found).items()))
    for table in (stretch_table(found, _PRINTED_STRETCHES), *difference_tables(found)):
        lines += ["", table.heading, *_aligned([table.columns, *table.rows], "  "), *filter(None, [table.note])]
    for note in found["notes"]:
        lines += ["", *textwrap.wrap(f"Note: {note}", _WIDTH)]
    return [printable(line) for line in lines]


def track_facts(track: Figures) -> dict[str, str]:
    """One track's figures in words."""
    return {
        "File": track["file"],
        "Format": track["format"],
        "Epochs": f"{track['epochs']}" + f", every {track['interval_s']:g} s" * (track["epochs"] > 1),
        "GPS time": f"{track['first']} to {track['last']}",
        "Quality": ", ".join(f"{count} {name}" for name, count in track["qualities"].items() if count),
        "Unmatched": f"{track['unmatched']} epochs that the other lacks, {track['unmatched_fixed']} of them fixed",
    }


def common_facts(found: Figures) -> dict[str, str]:
    """The figures of the common epochs in words."""
    times, fixed_by = found["times"], found["fixed_by"]
    lags = f"differ by up to {times['largest_lag_ms']} ms"
    if times["rounded"]:
        lags += ", which the positions show to be NMEA's rounding"
    else:
        lags += f"; B was carried to A's times, by up to {times['largest_carry_m']:.3f} m"
    apart = f"{found['fixed_apart']} of the {fixed_by['both']} fixed by both differ"
    return {
        "Common epochs": f"{found['common']}, matched within {times['tolerance_ms']} ms",
        "Times": lags if times["largest_lag_ms"] else "the same in both",
        "Fixed by": ", ".join(f"{WHO[who]} {count}" for who, count in fixed_by.items()),
        "Fixes apart": f"{apart} by more than {100 * findings.APART_M:.0f} cm",
    }


def stretch_table(found: Figures, most: int) -> Table:
    """The first `most` stretches of who fixed when."""
    listed, total = found["stretches"][:most], found["stretch_count"]
    rows = [(one["first"], one["last"], str(one["epochs"]), WHO[one["fixed_by"]]) for one in listed]
    spans = [(np.datetime64(one["first"]), np.datetime64(one["last"])) for one in listed]
    note = f"These are the first {len(listed)} of {total} stretches; the report's chart has them all."
    columns = ("From (GPS time)", "To", "Epochs", "Fixed by")
    return Table("Who fixed when, in the common epochs", columns, rows, note * (len(listed) < total), spans)


def difference_tables(found: Figures) -> list[Table]:
    """A table for each choice of epochs that has any."""
    tables = []
    for key, choice in _DIFFERENCES.items():
        axes = dict(found["differences"][key])
        if epochs := axes.pop("epochs"):
            rows = [(name.capitalize(), *(f"{size:z.3f}" for size in one.values())) for name, one in axes.items()]
            heading = f"B minus A in metres, {choice} ({epochs} epochs)"
            tables.append(Table(heading, ("", "Mean", "RMS", "95%", "Largest"), rows))
    return tables


def _track_figures(track: Track, matched: Indices) -> dict[str, Any]:
    qualities = {name: int((track.quality == quality).sum()) for quality, name in QUALITY_NAMES.items()}
    return {
        "file": track.name,
        "format": track.format,
        "epochs": len(track.time_ms),
        "fixed": qualities["fixed"],
        "qualities": qualities,
        "first": iso(track.time_ms[0]),
        "last": iso(track.time_ms[-1]),
        "interval_s": usual_step_ms(track.time_ms) / 1000,
        "unmatched": len(track.time_ms) - len(matched),
        "unmatched_fixed": qualities["fixed"] - int(track.is_fixed[matched].sum()),
    }


def _stretch_figures(comparison: Comparison) -> dict[str, Any]:
    time_ms, who = comparison.time_ms, comparison.fixed_by
    firsts, lasts = stretches_of(time_ms, who)
    listed = [
        {"first": iso(time_ms[at]), "last": iso(time_ms[to]), "epochs": to - at + 1, "fixed_by": FIXED_BY[who[at]]}
        for at, to in zip(firsts[:_MOST_STRETCHES].tolist(), lasts.tolist(), strict=False)
    ]
    return {"stretch_count": len(firsts), "stretches": listed}


def _aligned(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    """Columns of numbers go to the right, and the others to the left."""
    columns = []
    for cells in zip(*rows, strict=True):
        is_numbers = all(cell.lstrip("-").replace(".", "").isdigit() for cell in cells[1:])
        columns.append([f"{cell:{'>' if is_numbers else '<'}{max(map(len, cells))}}" for cell in cells])
    return [(indent + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]

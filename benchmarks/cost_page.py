"""The cost figures as the tables and the plot of docs/figures/cost.md."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.targets import Figure
from lanefix.formats.atomic import atomic_write

PAGE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "cost.md"
PLOT = PAGE.parents[1] / "images" / "cost.svg"

_TIMING = ("sent", "busy", "latency, median", "latency, 99%", "latency, worst", "fixed", "wrong fixes")
_BUDGET = ("mean", "worst", "heap in use between epochs", "smallest heap")

# A figure is named "case: quantity". These quantities of each section are shown.
_COLUMNS = {
    "pace": (*_TIMING, "error, worst"),
    "strain": ("longest gap", "rate", "error, worst", "wrong fixes"),
    "memory": ("free",),
    "hour": ("free",),
    "heading": (*_TIMING, "heading's error, worst", "free"),
    "shanghai": _BUDGET,
    "twins": ("mean",),
    "crowded": _BUDGET,
    "ionosphere": _BUDGET[:-1],
    "day": ("peak in use",),
    "host": ("rnx2rtkp", "firmware engine", "reference engine"),
}


def table(figures: Sequence[Figure], columns: Sequence[str]) -> str:
    """A row for each case. Every figure that misses its target is named below, whether it has a column or not."""
    rows: dict[str, dict[str, str]] = {}
    heads = {column: column.capitalize() for column in columns}
    for one in figures:
        case, _, quantity = one.name.rpartition(": ")
        if quantity in columns:
            rows.setdefault(case, {})[quantity] = f"{one.value:.3g}"
            heads[quantity] = ", ".join([quantity.capitalize(), *re.findall(r"^[\w%]+", one.unit)])
    lines = [["Case", *heads.values()], ["---", *["--:"] * len(columns)]]
    lines += [[case, *(cells.get(column, "") for column in columns)] for case, cells in rows.items()]
    text = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    misses = "".join(f"- {' '.join(str(one).split())}\n" for one in figures if one.missed)
    return f"{text}\n{misses}" if misses else text


def write(section: str, figures: Sequence[Figure]) -> None:
    """Replace what stands between the section's marks on the page, if it has a table."""
    if section not in _COLUMNS:
        return
    block = re.compile(rf"(<!-- bench: {section} -->\n).*?(\n<!-- end -->)", re.DOTALL)
    new = table(figures, _COLUMNS[section])
    text, count = block.subn(lambda found: found[1] + new + found[2], PAGE.read_text(encoding="utf-8"))
    if not count:
        raise SystemExit(f"{PAGE} has no marks for the section {section}")
    with atomic_write(PAGE) as page:
        page.write(text)


def draw(skies: Sequence[int], means: Mapping[str, Sequence[float]], target: float) -> None:
    """Plot each kind of kernel's instructions against the satellites in view."""
    from matplotlib import figure, rc_context

    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "lanefix", "font.family": "sans-serif"}):
        plot = figure.Figure(figsize=(7, 3.6), layout="constrained")
        axes = plot.subplots()
        for (label, values), colour in zip(means.items(), ("#009e73", "#e69f00"), strict=True):
            axes.plot(skies, values, "o-", color=colour, label=label)
        axes.axhline(target, color="#52606d", linestyle=":", label=f"target, {target} M")
        axes.set(xlabel="Satellites in view (simulated, two bands, 1 km)", ylabel="Million instructions an epoch")
        axes.set_ylim(bottom=0)
        axes.grid(color="#e4e7eb")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
        plot.savefig(PLOT, metadata={"Date": None})

"""The report of one run of the rover."""

from collections.abc import Iterable, Mapping

from lanefix.formats.atomic import StrPath
from lanefix.replay.results import EpochResult
from lanefix.report import position_charts, signal_charts
from lanefix.report.history import History, Tables
from lanefix.report.losses import account
from lanefix.report.page import Block, Paragraph, Table, write_page


class Report:
    """Collects a run's results, and writes them as one HTML file. `facts` are shown as they are, by name."""

    def __init__(self, title: str, facts: Mapping[str, str] | None = None) -> None:
        self._title = title
        self._facts = dict(facts or {})
        self._history = History()

    def add(self, result: EpochResult) -> None:
        """Take the next epoch. Without its signals there is no sky plot, no lanes and no residuals."""
        self._history.add(result)

    def write(self, path: StrPath, extra_blocks: Iterable[Block] = (), inputs: Iterable[StrPath] = ()) -> None:
        """Write the page, with `extra_blocks` after the account of lost fixes, and never over one of `inputs`."""
        tables = self._history.tables()
        if len(tables.epochs):
            blocks = [*account(tables), *extra_blocks, *_charts(tables)]
        else:
            blocks = [Paragraph("No epoch has a date, so there is nothing to plot.", "How it went"), *extra_blocks]
        if self._facts:
            blocks.append(Table("The run", ("", ""), list(self._facts.items())))
        write_page(path, self._title, blocks, inputs)


def _charts(tables: Tables) -> list[Block]:
    charts: list[Block] = [*position_charts.position_charts(tables)]
    if len(tables.signals):
        charts.insert(1, signal_charts.sky_chart(tables))
        charts += [signal_charts.lane_chart(tables), signal_charts.residual_chart(tables)]
    return [*charts, position_charts.health_chart(tables)]

"""The report of one run of the rover."""

from collections.abc import Callable, Iterable, Mapping

from lanefix.formats.atomic import StrPath
from lanefix.formats.solutions.results import EpochResult
from lanefix.report import position_charts, signal_charts
from lanefix.report.heading import heading_account, heading_charts
from lanefix.report.history import History, Tables
from lanefix.report.lanes import lane_chart
from lanefix.report.losses import account, headline
from lanefix.report.page import Block, Notices, Paragraph, Table, write_page
from lanefix.report.satellites import satellite_table
from lanefix.report.timeline import timeline_of


class Report:
    """Collects a run's results, and writes them as one HTML file. `facts` are shown as they are, by name."""

    def __init__(self, title: str, facts: Mapping[str, str] | None = None) -> None:
        self._title = title
        self._facts = dict(facts or {})
        self._history = History()

    def add(self, result: EpochResult) -> None:
        """Take the next epoch. Without its signals there is no sky plot, no lanes, no strengths and no residuals."""
        self._history.add(result)

    def write(self, path: StrPath, extra_blocks: Iterable[Block] = (), inputs: Iterable[StrPath] = ()) -> None:
        """Write the page, with `extra_blocks` after the account of lost fixes, and never over one of `inputs`."""
        tables, undated = self._history.tables(), self._history.undated
        if len(tables.epochs):
            unplaced = f" The first {undated} epochs came before the date was known, and are left out." * bool(undated)
            answer, body = (
                headline(tables) + unplaced,
                [*account(tables), *heading_account(tables), *extra_blocks, *_charts(tables)],
            )
        else:
            answer, body = "No epoch has a date, so there is nothing to plot.", list(extra_blocks)
        facts = [Table("The run", ("", ""), rows) for rows in [list(self._all_facts().items())] if rows]
        write_page(path, self._title, [*self._opening(answer), *body, *facts], inputs)

    def _opening(self, answer: str) -> list[Block]:
        return [Paragraph(answer, "How it went")]

    def _all_facts(self) -> Mapping[str, str]:
        return self._facts


class RunReport(Report):
    """A command's report. It opens with any `verdict`, the base's position and the `warnings`."""

    def __init__(self, title: str, facts: Callable[[], Mapping[str, str]], base: str, warnings: Iterable[str]) -> None:
        super().__init__(title)
        self.verdict: Paragraph | None = None
        self.warnings = list(warnings)
        self._late_facts, self._base = facts, base

    def say_average(self, summary: Mapping[str, str]) -> None:
        """Open with the mean of standalone positions, if the facts of a `Summary` have one."""
        if "Average" in summary:
            self.verdict = Paragraph("{Average}.\nScatter: {Scatter}.".format_map(summary), "Average position")

    def _opening(self, answer: str) -> list[Block]:
        verdicts = [self.verdict] if self.verdict else []
        return [*verdicts, *super()._opening(f"{answer}\n{self._base}"), Notices(self.warnings)]

    def _all_facts(self) -> Mapping[str, str]:
        return self._late_facts()


def _charts(tables: Tables) -> list[Block]:
    charts: list[Block] = [*position_charts.position_charts(tables)]
    charts += heading_charts(tables)
    if tables.signals:
        charts.insert(1, signal_charts.sky_chart(tables))
        charts += [lane_chart(tables), *signal_charts.strength_charts(tables), satellite_table(tables)]
        charts.append(signal_charts.residual_chart(tables))
    return [timeline_of(tables), *charts, position_charts.health_chart()]

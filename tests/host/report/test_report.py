"""What a report says, read from its text."""

import html
import re

import pytest
from benchmarks.report import made_up
from tests.host.report.conftest import written
from tests.host.sites import body, event, facts, rinex, shifted, sites
from tests.host.sites import written as written_file

from lanefix.replay import EpochResult, Summary
from lanefix_rover import reasons, solution
from lanefix_rover.explanations import explain


def text_of(path):
    return html.unescape(path.read_text(encoding="utf-8").partition("</main>")[0])


def table(text, heading):
    """Its rows, the names of the columns first."""
    section = text.partition(f"<h2>{heading}</h2>")[2].partition("</section>")[0]
    return [re.findall(r"<t[hd]>(.*?)</t[hd]>", row) for row in section.split("</tr>")[:-1]]


def test_each_loss_is_told_with_its_cause_and_remedy_before_any_plot(tmp_path):
    run = made_up(100, 1, 4, lambda epoch: epoch < 3 or 40 <= epoch < 47)
    top = text_of(written(tmp_path / "report.html", run)).split('class="chart"')[0]
    assert "90 of 100 epochs (90.0%) were fixed. The first fix came after 3 s, and it was lost once, for 7 s." in top
    (loss,) = table(top, "Each loss of fix")[1:]
    assert loss == ["2024-02-04 00:00:40", "7 s", "too few phases; lock lost on G03", "too few phases"]
    (names, cause), (units, reset) = table(top, "Why there was no fix"), table(top, "What was reset as a fix was lost")
    assert (names[1], cause) == ("Epochs", ["too few phases (8)", "10", *explain(reasons.TOO_FEW_PHASES)[1:]])
    assert (units[1], reset[:2]) == ("Losses", ["lock lost (40)", "1"])


def test_missing_data_are_not_called_fixed(tmp_path):
    run = [result for at, result in enumerate(made_up(540, 5, 4, lambda epoch: False)) if not 180 <= at < 360]
    summary = Summary()
    for result in run:
        summary.add(result.solution)
    for text in ("\n".join(summary.lines()), text_of(written(tmp_path / "report.html", run))):
        assert "66.6% of the time" in text and "1 gap, with 15 min of the rover's data missing" in text
        assert "never lost" not in text


def test_a_run_without_a_position_still_gets_a_report(tmp_path):
    lost = solution.Solution(2300, 0)
    lost.reason = reasons.TOO_FEW_SATELLITES
    assert "None of the 1 epochs was fixed." in text_of(written(tmp_path / "report.html", [EpochResult(lost)]))


def test_the_weakest_satellite_and_the_one_that_slips_lead_the_table_and_one_that_sets_does_not(tmp_path):
    run = list(made_up(60, 1, 12, lambda epoch: epoch % 10 == 5))
    for at, result in enumerate(run):
        for status in result.signals:
            status.cn0_dbhz -= 15 * (status.satellite == 7)
        if at >= 30:
            result.signals[:] = [status for status in result.signals if status.satellite != 5]
    run[35].solution.events += ((reasons.SIGNAL_LOST, 5, 2), (reasons.SIGNAL_CHANGED, 5, 16))
    names, *rows = table(text_of(written(tmp_path / "report.html", run)), "Satellites")
    found = {row[0]: dict(zip(names, row, strict=True)) for row in rows}
    assert set(list(found)[:2]) == {"G03", "G08"}
    assert (found["G03"]["Slips"], found["G06"]["Slips"], found["G06"]["Seen for"]) == ("6", "0", "30 s")
    assert float(found["G08"]["Shortfall"].split()[0]) == pytest.approx(15, abs=1.5)


def test_a_bad_day_stays_under_ten_megabytes_and_says_what_it_left_out(tmp_path):
    path = written(tmp_path / "day.html", made_up(17280, 5, 30, lambda epoch: epoch % 3 == 0))
    text = text_of(path)
    assert path.stat().st_size < 10_000_000
    assert re.search(r"Residuals</h2>.{0,120}This page holds [\d,]+ of the 2,073,600 values", text)
    assert "Each step spans" in text and "the first 5,000 of 5,759" in text and "holds one epoch in 21" in text


def test_marks_and_epochs_that_the_page_does_not_hold_are_counted(tmp_path, monkeypatch):
    monkeypatch.setattr("lanefix.report.lanes._MOST_SLIPS", 10)
    monkeypatch.setattr("lanefix.report.timeline.MOST_EPOCHS", 80)
    text = text_of(written(tmp_path / "report.html", made_up(300, 1, 4, lambda epoch: epoch % 3 == 0)))
    assert "holds 10 of the 100 marks of a slip" in text and re.search(r"holds \d\d of the 300 epochs", text)


@pytest.mark.parametrize("command", ["replay", "crosscheck", "static"])
def test_the_title_the_base_and_the_terminals_warnings_are_in_the_report(lanefix, tmp_path, command):
    here = sites()
    lines = rinex(here.base[:12], facts("A", here.base_m)) + event(3, facts("B", shifted(here.base_m, (2, 0, 0))))
    base = written_file(tmp_path / "base.obs", lines + body(here.moved(here.base[12:], here.base_m, (2, 0, 0))))
    rover = written_file(tmp_path / "walk.obs", rinex(here.rover)[:-3])
    restarts = ("--restart-every", 20) * (command != "static")
    words = (rover, "--base", base, "--nav", here.nav(tmp_path), *restarts, "--report", tmp_path / "out.html")
    warnings = [line.removeprefix("warning: ") for line in lanefix(command, *words)[2].splitlines()]
    text = text_of(tmp_path / "out.html")
    assert len(warnings) == 2 and re.findall("<li>(.*?)</li>", text) == warnings
    assert "<h1>Lanefix: walk.obs, 2025-06-04</h1>" in text and "from the base's RINEX header" in text
    if restarts:
        rows = table(text, "Gaps, restarts and base changes")[1:]
        assert [(row[0][-8:], row[1].split(":")[0]) for row in rows] == [
            ("12:10:12", "base change"),
            ("12:10:20", "restart"),
        ]


@pytest.mark.parametrize("command", ["replay", "crosscheck", "static", "demo", "ppp"])
@pytest.mark.parametrize("name", ["walk.csv", "notes"])
def test_a_report_never_replaces_a_file_of_another_kind(lanefix, tmp_path, command, name):
    (tmp_path / name).write_text("yesterday")
    inputs = {"demo": (), "ppp": ("a.obs", "--sp3", "a.sp3")}.get(command, ("a.ubx", "--base", "b.rtcm3"))
    status, _, err = lanefix(command, *inputs, "--report", tmp_path / name)
    assert (status, (tmp_path / name).read_text()) == (2, "yesterday") and "must end in .html" in err

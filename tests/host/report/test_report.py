import html
import random
import re
import shutil
import subprocess

import pytest

from lanefix.cli import main
from lanefix.replay import EpochResult
from lanefix.report import Report
from lanefix_rover import reasons, solution
from lanefix_rover.explanations import explain

HOSTILE = "<script>document.title='taken'</script>"


def opened(path):
    """The page after Chromium has run it, and what its scripts wrote to the console."""
    browser = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    offline = ("--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking")
    flags = ("--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr", "--virtual-time-budget=120000")
    command = [browser, *flags, *offline, f"--user-data-dir={path.parent / 'profile'}", "--dump-dom", path.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=True)
    return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line]


def results(epochs, step_s, satellites, unfixed):
    """A noisy run in which the epochs that `unfixed` picks are float, each with a slip on G03."""
    noise = random.Random(1)
    for epoch in range(epochs):
        one = solution.Solution(2300, 1000 * step_s * epoch)
        one.quality, one.age_ms, one.ambiguities, one.success_rate = solution.FIXED, 1000, 20, 1 - noise.random() / 1e4
        one.ecef_01mm = tuple(round(noise.gauss(1e4 * metres, 80)) for metres in (4331297, 567556, 4633134))
        if unfixed(epoch):
            one.quality, one.reason, one.events = solution.FLOAT, reasons.TOO_FEW_PHASES, ((reasons.LOCK_LOST, 2, 2),)
        statuses = []
        for satellite in range(satellites):
            for signal in (2, 16):
                status = solution.SignalStatus(satellite, signal, noise.choice((2, 3, 3, 3)), 0)
                status.azimuth_deg, status.elevation_deg = (11 * satellite + epoch / 240) % 360, 10 + 2 * satellite
                status.code_residual_m, status.phase_residual_m = noise.random() - 0.5, noise.random() / 100
                statuses.append(status)
        yield EpochResult(one, statuses)


def written(path, run, title="A run"):
    report = Report(title)
    for result in run:
        report.add(result)
    report.write(path)
    return path


def test_chromium_draws_every_plot_without_error_and_markup_stays_text(tmp_path):
    path = written(tmp_path / "report.html", results(60, 1, 6, lambda epoch: 20 <= epoch < 25), HOSTILE)
    page, console = opened(path)
    assert console == []
    assert '<body data-state="drawn">' in page
    assert f"<title>{html.escape(HOSTILE, quote=False)}</title>" in page
    charts = page[: page.index("</main>")].split('class="chart js-plotly-plot"')[1:]
    assert len(charts) == 6
    assert all(re.search(r'<path class="(point|js-line)"[^>]* d="M', chart) for chart in charts)


def test_a_station_named_script_stays_text(data, tmp_path):
    folder = data / "sept-static-5km"
    rover = re.sub(r".{60}(?=MARKER NAME)", HOSTILE.ljust(60), (folder / "rover.obs").read_text())
    (tmp_path / "<img src=x>.obs").write_text(rover)
    words = [tmp_path / "<img src=x>.obs", "--base", folder / "base.obs", "--nav", folder / "nav.nav"]
    assert main(["replay", *map(str, words), "--report", str(tmp_path / "report.html")]) == 0
    page, console = opened(tmp_path / "report.html")
    assert console == [] and '<body data-state="drawn">' in page
    assert f"<h1>Lanefix: {html.escape(HOSTILE, quote=False)}</h1>" in page
    assert "<td>&lt;img src=x&gt;.obs</td>" in page


def test_each_loss_is_told_with_its_cause_and_remedy_before_any_plot(tmp_path):
    run = results(100, 1, 4, lambda epoch: epoch < 3 or 40 <= epoch < 47)
    top = html.unescape(written(tmp_path / "report.html", run).read_text().split('class="chart"')[0])
    assert "90 of 100 epochs (90.0%) were fixed. The first fix came after 3 s, and it was lost once, for 7 s." in top
    assert "<td>2024-02-04 00:00:40</td><td>7 s</td>" in top
    assert f"{explain(reasons.LOCK_LOST)[0]} on G03" in top
    assert all(words in top for words in explain(reasons.TOO_FEW_PHASES))


def test_a_run_without_a_position_still_gets_a_report(tmp_path):
    lost = solution.Solution(2300, 0)
    lost.reason = reasons.TOO_FEW_SATELLITES
    assert "None of the 1 epochs was fixed." in written(tmp_path / "report.html", [EpochResult(lost)]).read_text()


def test_a_bad_day_stays_under_ten_megabytes(tmp_path):
    # At 5 s, with 60 signals and a loss in every third epoch, each chart and table is at its cap.
    path = written(tmp_path / "day.html", results(17280, 5, 30, lambda epoch: epoch % 3 == 0))
    assert path.stat().st_size < 10_000_000

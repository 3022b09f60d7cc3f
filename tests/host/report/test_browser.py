"""A report as an instrument, in Chromium."""

import contextlib
import io

import pytest
from benchmarks.report import made_up
from PIL import Image
from tests.host.ppp.test_command import simulated
from tests.host.report.conftest import drawn, written
from tests.host.sites import facts, rinex, sites
from tests.host.sites import written as written_file

from lanefix.cli import main
from lanefix.formats.coordinates import geodetic, to_metres
from lanefix_rover import reasons, solution

HOSTILE = "<script>document.title='taken'</script>"
GREEN = (0, 0x9E, 0x73)
GAP, LOSS, WEAK = range(300, 450), range(150, 170), range(40, 120)

# What sticks out of the screen, out of its box or out of its chart, and what lies over a legend.
CLIPPED = """() => {
  const found = [], wide = document.documentElement.clientWidth;
  const name = (one) => `${one.tagName} ${one.textContent.slice(0, 40)}`;
  if (document.documentElement.scrollWidth > wide) found.push("the page");
  for (const one of document.querySelectorAll("main *:not(.plot *)")) {
    const box = one.getBoundingClientRect();
    if (box.width && (box.left < 0 || box.right > wide || one.scrollWidth > one.clientWidth + 1 && one.clientWidth))
      found.push(name(one));
  }
  for (const chart of document.querySelectorAll(".chart")) {
    const outer = chart.getBoundingClientRect();
    for (const text of chart.querySelectorAll("text")) {
      const box = text.getBoundingClientRect();
      const across = Math.max(outer.left - box.left, box.right - outer.right);
      const out = Math.max(across, outer.top - box.top, box.bottom - outer.bottom);
      if (box.width && getComputedStyle(text).opacity !== "0" && out > 1) found.push(name(text));
    }
  }
  for (const key of document.querySelectorAll(".legend > *")) {
    key.scrollIntoView({ block: "center" });
    const box = key.getBoundingClientRect();
    if (!key.contains(document.elementFromPoint(box.right - 2, box.top + box.height / 2))) found.push(name(key));
  }
  return found;
}"""


@pytest.fixture(scope="module")
def run():
    """Ten minutes, with one loss of fix, a gap, a restart after it, and a stretch in which G02's L1 is too weak."""
    results = list(made_up(600, 1, 6, LOSS.__contains__))
    for at, result in enumerate(results):
        for status in result.signals:
            is_weak = at in WEAK and (status.satellite, status.signal) == (1, 2)
            status.state, status.reason = (
                (solution.LEFT_OUT, reasons.WEAK_SIGNAL) if is_weak else (solution.RESOLVED, 0)
            )
    results[GAP.stop].solution.events = ((reasons.TIME_JUMP, -1, 0),)
    return {at: result for at, result in enumerate(results) if at not in GAP}


@pytest.fixture(scope="module")
def report(run, tmp_path_factory):
    return written(tmp_path_factory.mktemp("report") / "run.html", run.values())


def chart(page, heading):
    return page.locator("section", has=page.get_by_role("heading", name=heading, exact=True)).locator(".chart")


def span_s(page, heading="Signals"):
    """The chart's time axis, in seconds from the start of the run."""
    to_seconds = "(text) => (Date.parse(text.replace(' ', 'T') + 'Z') - Date.UTC(2024, 1, 4)) / 1000"
    return chart(page, heading).evaluate(f"(chart) => chart.layout.xaxis.range.map({to_seconds})")


def point_of(page, heading, second, share_down=0.5):
    """The pixel at a time, once the chart is on the screen."""
    chart(page, heading).evaluate("(chart) => chart.scrollIntoView({block: 'center'})")
    box, (first, last) = chart(page, heading).locator(".nsewdrag").first.bounding_box(), span_s(page, heading)
    return box["x"] + box["width"] * (second - first) / (last - first), box["y"] + box["height"] * share_down


def readout(page):
    return dict(
        page.evaluate(
            "[...document.querySelectorAll('#values span')].map((s) => [...s.childNodes].map((n) => n.textContent))"
        )
    )


def points_in(page, heading):
    return chart(page, heading).locator("path.point").count()


def test_pointing_anywhere_in_a_lane_gives_its_reason(opened, report):
    page = opened(report)
    x, _ = point_of(page, "Signals", 80)
    label = chart(page, "Signals").locator(".ytick", has_text="G02 1C").bounding_box()
    page.mouse.move(x, label["y"] + label["height"] / 2)
    assert chart(page, "Signals").locator(".hovertext").text_content() == "G02 1C left out: weak signal (21)"


def test_the_cursor_reads_one_epoch_and_stands_in_every_chart(opened, report, run):
    page = opened(report)
    page.mouse.move(*point_of(page, "Residuals", 159))
    page.click("#later")
    one, found = run[160].solution, readout(page)
    assert found["GPS time"] == "2024-02-04 00:02:40.000"
    assert (found["Quality"], found["Reason"]) == ("float", "too few phases (8)")
    place = [float(word.strip("°,")) for word in found["Position"].split()[:3]]
    expected = geodetic(to_metres(one.ecef_01mm))
    assert place[:2] == pytest.approx(expected[:2], abs=1e-8) and place[2] == pytest.approx(expected[2], abs=0.001)
    assert found["Protection level"] == "{:.3f} m across, {:.3f} m up".format(*one.protection_m)
    assert found["σ"].endswith(f"{one.covariance_enu_m2[2] ** 0.5:.3f} m up")
    assert found["Satellites"] == f"{len(one.satellites)}: " + " ".join(f"G{at + 1:02d}" for at in one.satellites)
    assert (page.locator(".over .cursor").count(), page.locator(".over .ring").count()) == (5, 1)


@pytest.mark.parametrize("width", [390, 1280])
def test_a_click_on_a_loss_goes_there_and_the_other_charts_follow(opened, report, width):
    page = opened(report, width)
    east_range = "(chart) => chart._fullLayout.yaxis.range[1] - chart._fullLayout.yaxis.range[0]"
    before = points_in(page, "Sky"), chart(page, "East, north and up").evaluate(east_range)
    page.get_by_text("2024-02-04 00:02:30", exact=True).click()
    first, last = span_s(drawn(page))
    assert LOSS.start - 15 < first < LOSS.start and LOSS.stop < last < LOSS.stop + 15
    assert span_s(page, "Residuals") == [first, last] and readout(page)["GPS time"].endswith("00:02:30.000")
    assert 0 < chart(page, "Signals").bounding_box()["y"] < 500
    assert points_in(page, "Track") == pytest.approx(last - first, abs=1.5) and points_in(page, "Sky") < before[0] / 5
    assert chart(page, "East, north and up").evaluate(east_range) < before[1] / 2
    page.click("#whole")
    assert points_in(drawn(page), "Track") == 450


def test_a_drag_zooms_and_a_double_click_returns(opened, report):
    page = opened(report)
    page.mouse.move(*point_of(page, "Signal strength", 100))
    page.mouse.down()
    page.mouse.move(*point_of(page, "Signal strength", 200), steps=4)
    page.mouse.up()
    page.wait_for_function("document.querySelectorAll('.chart')[0].querySelectorAll('path.point').length < 110")
    assert span_s(drawn(page)) == pytest.approx([100, 200], abs=1.5)
    page.wait_for_timeout(400)  # or Plotly counts the drag as the first click
    page.mouse.dblclick(*point_of(page, "Signal strength", 150), delay=20)
    page.wait_for_function("document.querySelectorAll('.chart')[0].querySelectorAll('path.point').length == 450")


def test_a_gap_is_drawn_as_a_gap(opened, report):
    page = opened(report)
    for second, is_green in ((250, True), (375, False), (500, True)):
        x, y = point_of(page, "Signals", second)
        strip = Image.open(io.BytesIO(page.screenshot(clip={"x": x - 10, "y": y - 30, "width": 20, "height": 60})))
        assert (GREEN in {colour for _, colour in strip.convert("RGB").getcolors(9999)}) == is_green
    for heading in ("Signal strength", "Residuals", "Success rate, satellites and correction age"):
        lines = chart(page, heading).locator(".trace").first.locator(".js-line")
        left, right = (point_of(page, heading, second)[0] for second in (GAP.start + 2, GAP.stop - 2))
        boxes = [line.bounding_box() for line in lines.all()]
        assert len(boxes) == 2 and boxes[0]["x"] + boxes[0]["width"] < left and boxes[1]["x"] > right
    page.mouse.move(*point_of(page, "Signals", 375))
    assert readout(page) == {"No data": "between 2024-02-04 00:04:59.000 and 2024-02-04 00:07:30.000"}
    over = chart(page, "Signals").locator("xpath=..")
    assert over.locator(".gap").bounding_box()["x"] == pytest.approx(point_of(page, "Signals", 299.5)[0], abs=2)
    assert over.locator(".mark").bounding_box()["x"] == pytest.approx(point_of(page, "Signals", 450)[0], abs=2)


@pytest.mark.parametrize("heading", ["Track", "Sky", "East, north and up", "Signals"])
def test_on_a_phone_a_swipe_over_a_chart_scrolls_and_does_not_zoom(opened, report, heading):
    page = opened(report, 390)
    chart(page, heading).evaluate("(chart) => chart.scrollIntoView({block: 'center'})")
    state = "(chart) => JSON.stringify([chart._fullLayout.xaxis?.range, chart._fullLayout.polar?.radialaxis.range])"
    before, top = chart(page, heading).evaluate(state), page.evaluate("scrollY")
    touch = page.context.new_cdp_session(page)
    touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": 230, "y": 430}]})
    for step in range(1, 11):
        place = {"x": 230 - 5 * step, "y": 430 - 20 * step}
        touch.send("Input.dispatchTouchEvent", {"type": "touchMove", "touchPoints": [place]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function(f"scrollY > {top + 100}", timeout=20_000)
    assert chart(drawn(page), heading).evaluate(state) == before


def test_on_a_phone_a_tap_sets_the_cursor_and_a_button_zooms_there(opened, report):
    page = opened(report, 390)
    page.touchscreen.tap(*point_of(page, "East, north and up", 160))
    page.wait_for_function("document.getElementById('values').textContent.includes('float')")
    page.tap("#closer")
    first, last = span_s(drawn(page))
    assert (first + last) / 2 == pytest.approx(160, abs=4) and last - first < 210


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Makes a page of each kind, from files and markers with long or hostile names."""
    folder, here = tmp_path_factory.mktemp("pages"), sites(duration_s=8)
    rover = written_file(folder / ("<img src=x>" + "long" * 25 + ".obs"), rinex(here.rover, facts(HOSTILE))[:-2])
    base = written_file(folder / "base.obs", rinex(here.base, facts("A", here.base_m)))
    pair = (rover, "--base", base, "--nav", here.nav(folder))

    def ppp():
        simulation, orbits = simulated(folder)
        return "ppp", simulation.write(folder)[0], "--sp3", orbits, "--restart-every", 600, "--frame", "ETRF2000"

    commands = {
        "replay": lambda: ("replay", *pair, "--restart-every", 4),
        "crosscheck": lambda: ("crosscheck", *pair),
        "static": lambda: ("static", *pair, "--epsg", 32632),
        "demo": lambda: ("demo",),
        "ppp": ppp,
        "plan": lambda: (
            "plan",
            pair[-1],
            "--at=46.9,7.5,950",
            "--baseline=1",
            "--from=2025-06-04T12:10",
            "--hours=0.5",
        ),
    }

    def page(kind):
        path = folder / f"{kind}.html"
        if not path.exists():
            with contextlib.redirect_stdout(io.StringIO()):
                assert main([*map(str, commands[kind]()), "-o" if kind == "plan" else "--report", str(path)]) == 0
        return path

    return page


@pytest.mark.parametrize("kind", ["run", "replay", "crosscheck", "static", "demo", "ppp", "plan"])
def test_nothing_is_clipped_on_a_phone_or_a_desktop_and_every_chart_has_data(opened, pages, report, kind):
    for width in (390, 1280):
        page = opened(report if kind == "run" else pages(kind), width)
        assert page.evaluate(CLIPPED) == []
        charts = page.locator(".chart").all()
        assert charts and all(one.locator("path.point, path.js-line, image").count() for one in charts)


def test_the_search_for_clipping_finds_some(opened, report):
    page = opened(report, 390)
    page.add_style_tag(content="td { white-space: nowrap }")
    assert page.evaluate(CLIPPED) != []


@pytest.mark.parametrize("width", [390, 1280])
def test_the_cross_checks_verdict_is_on_the_first_screen(opened, pages, width):
    box = opened(pages("crosscheck"), width).get_by_text("fixes is contradicted").bounding_box()
    assert box["y"] + box["height"] < 600


@pytest.mark.parametrize("kind", ["replay", "static"])
def test_markup_in_a_name_stays_text(opened, pages, kind):
    page = opened(pages(kind))
    assert page.title().startswith("Lanefix: <img src=x>long") and page.locator("main img, main script").count() == 0
    assert page.get_by_text(HOSTILE, exact=True).count() == 1

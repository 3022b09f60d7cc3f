import json
from dataclasses import replace

import numpy as np
import pytest
from tests.host.report.conftest import browser, opened  # noqa: F401

from lanefix.survey import Outlook, Settings, plan, survey


@pytest.fixture
def forecast(field):
    """Gives the forecast for the simulated occupation, or for a change to it."""
    outlook = Outlook(ecef_m=tuple(field.truth_m), baseline_m=1000, start=field.scenario.start, hours=0.25)
    return lambda **changes: next(plan(field.base, replace(outlook, **changes)))


@pytest.fixture
def command(lanefix, field):
    place = "--at=" + ",".join(map(str, field.truth_m))
    return lambda *words: lanefix("plan", field.base, place, "--baseline", 1, "--from", "2025-06-04T12:10", *words)


def test_precision_is_what_a_survey_with_the_same_weights_reports(field, forecast):
    def without_strength(_, epoch):
        return replace(epoch, cn0_dbhz=np.full(len(epoch.signal), np.nan))

    settings = Settings(variance_components=False, ionosphere_ppm=Outlook.ionosphere_ppm)
    (point,), expected = survey(field.dataset(without_strength), settings=settings), forecast()
    assert expected.satellites == point.satellites
    assert expected.fixed_sigma_m == pytest.approx(np.linalg.norm(point.sigma_enu_m), rel=0.15)
    assert expected.float_sigma_m > 20 * expected.fixed_sigma_m
    assert point.fixed and expected.time_to_fix_s <= 60


def test_dop_is_that_of_the_simulated_ranges(field, forecast):
    """Moving a simulated receiver by a kilometre along each axis gives the lines of sight."""
    faultless = replace(field.scenario, noise=0, multipath=0, ionosphere_ppm=0)

    def ranges_m(*step_m):
        rover = type(field.simulation)(replace(faultless, baseline_enu_m=step_m)).rover
        epoch = next(iter(rover))
        return epoch.code_m[np.unique(epoch.satellite, return_index=True)[1]]

    lines = np.array([ranges_m(*step_m) - ranges_m(0, 0, 0) for step_m in 1000 * np.eye(3)]).T / 1000
    lines = lines[-lines[:, 2] > np.sin(np.radians(20))]
    design = np.column_stack([lines, np.ones(len(lines))])
    variances, found = np.linalg.inv(design.T @ design).diagonal(), forecast(elevation_mask_deg=20)
    assert found.satellites == len(lines)
    assert (found.gdop, found.pdop) == pytest.approx(np.sqrt([variances.sum(), variances[:3].sum()]), rel=0.02)


@pytest.mark.parametrize("change", [{"bands": "L1"}, {"baseline_m": 60_000}, {"elevation_mask_deg": 35}])
def test_a_weaker_setting_takes_longer(forecast, change):
    usual, weaker = forecast(systems="G"), forecast(systems="G", **change)
    assert (weaker.time_to_fix_s or np.inf) > usual.time_to_fix_s
    assert weaker.fixed_sigma_m is None or weaker.fixed_sigma_m > usual.fixed_sigma_m


def test_a_longer_stay_detects_a_smaller_bias(forecast):
    short, long = forecast(), forecast(seconds=900)
    assert 0.5 < long.code_bias_m < short.code_bias_m < 10
    assert 0.005 < long.phase_bias_m < short.phase_bias_m < 0.19


def test_a_closed_sky_has_no_values(command):
    (row,) = json.loads(command("--mask", 85, "--hours", 0.25, "--json")[1])["forecasts"]
    assert row["satellites"] < 4 and row["gdop"] is row["fixed_sigma_m"] is row["time_to_fix_s"] is None


def test_table_and_page(command, tmp_path, opened):  # noqa: F811
    status, out, _ = command("--hours", 0.5, "--step", 10, "-o", tmp_path / "plan.html")
    heading, *rows, summary = out.splitlines()
    assert status == 0 and "Time to fix" in heading and summary.startswith("A reliable fix takes")
    assert [row.split()[0][11:] for row in rows] == ["12:10:00", "12:20:00", "12:30:00"]
    assert opened(tmp_path / "plan.html").locator("main .chart.js-plotly-plot").count() == 5


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--baseline", 5000), "baseline in km"),
        (("--hours", 1e6), "number of steps"),
        (("--systems", "R"), "base.rtcm3: has no ephemeris"),
        (("-o", "plan.csv"), "must end in .html"),
    ],
)
def test_bad_input_is_one_line(command, words, cause):
    status, out, err = command(*words)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err

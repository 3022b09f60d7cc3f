"""A rover whose files tell of several set-ups."""

import json

import numpy as np
import pytest
from tests.host.sites import body, event, facts, rinex, shifted, sites, written
from tests.host.survey.test_antennas import antex  # noqa: F401

GATE_M, WELL_M = (0, 0, -1.5), (20, 5, -0.4)  # from the simulated antenna


@pytest.fixture
def here():
    return sites(duration_s=30)


@pytest.fixture
def static(lanefix, here, tmp_path):
    def points(rover_lines, *words, base_lines=None):
        base = written(tmp_path / "base.obs", base_lines or rinex(here.base, facts("BASE", here.base_m, 0, "TALL")))
        inputs = (written(tmp_path / "rover.obs", rover_lines), "--base", base, "--nav", here.nav(tmp_path))
        status, out, err = lanefix("static", *inputs, *words, "--json")
        assert status == 0, err
        return json.loads(out)["points"], err

    return points


def assert_at(point, place_m):
    assert point["fixed"] and np.linalg.norm(point["ecef"] - place_m) < 0.02


def stop_and_go(here, second_name="WELL"):
    """Twelve seconds on a pole of 1.5 m, a walk of six, and twelve on a pole of 2 m."""
    walk = [here.moved([epoch], here.rover_m, (3 * at, at, 0))[0] for at, epoch in enumerate(here.rover[12:18], 1)]
    well = here.moved(here.rover[18:], here.rover_m, np.add(WELL_M, (0, 0, 2)))
    lines = rinex(here.rover[:12], facts("GATE", height_m=1.5)) + event(2) + body(walk)
    return lines + event(3, facts(second_name, height_m=2)) + body(well)


@pytest.mark.parametrize(("stated", "name"), [("WELL", "WELL"), (None, "point 2")])
def test_each_occupation_is_a_point_under_its_own_pole(static, here, stated, name):
    (gate, well), _ = static(stop_and_go(here, stated))
    assert [(one["name"], one["epochs"]) for one in (gate, well)] == [("GATE", 12), (name, 12)]
    assert_at(gate, shifted(here.rover_m, GATE_M))
    assert_at(well, shifted(here.rover_m, WELL_M))


def test_a_visit_that_spans_a_walk_leaves_it_out(static, here):
    (gate, well), _ = static(stop_and_go(here), "--from", "2025-06-04T12:10:02", "--antenna-height", 1.5)
    assert (gate["epochs"], well["epochs"]) == (10, 12)
    assert_at(well, shifted(here.rover_m, WELL_M))


@pytest.mark.parametrize("is_joined", [False, True])
def test_a_pole_that_is_raised_stays_on_its_point(static, here, is_joined):
    raised, news = here.moved(here.rover[15:], here.rover_m, (0, 0, 0.5)), facts("GATE", height_m=2)
    later = rinex(raised, news) if is_joined else event(4, news) + body(raised)
    (gate,), _ = static(rinex(here.rover[:15], facts("GATE", height_m=1.5)) + later)
    assert len(gate["visits"]) == 2
    assert_at(gate, shifted(here.rover_m, GATE_M))


def test_one_set_up_gives_the_antenna_and_says_that_its_height_is_not_applied(static, here):
    (point,), err = static(rinex(here.rover, facts("GATE", height_m=1.5)))
    assert_at(point, here.rover_m)
    assert "height of 1.500 m is not applied" in err


@pytest.mark.parametrize("end", ["rover", "base"])
def test_each_antenna_has_its_own_calibration(static, here, antex, end):  # noqa: F811
    text = antex.read_text()
    start = text.index(" " * 60 + "START OF ANTENNA")
    antex.write_text(text + text[start:].replace("TALL", "HUGE").replace(" 80.00", "380.00"))
    lines = {}
    for role, epochs, place_m in (("rover", here.rover, here.rover_m), ("base", here.base, here.base_m)):
        later = here.moved(epochs[15:], place_m, (0, 0, 0.3 * (role == end)))
        swap = event(4, facts(antenna="HUGE")) * (role == end)
        lines[role] = rinex(epochs[:15], facts("A", place_m, 0, "TALL")) + swap + body(later)
    (point,), _ = static(lines["rover"], "--antex", antex, base_lines=lines["base"])
    assert_at(point, here.rover_m)


def test_visits_that_the_user_cuts_get_each_occupations_height(static, here):
    (gate, well), _ = static(
        stop_and_go(here), "--from=2025-06-04T12:10:00", "--from=2025-06-04T12:10:20", "--seconds=9"
    )
    assert_at(gate, shifted(here.rover_m, GATE_M))
    assert_at(well, shifted(here.rover_m, WELL_M))


def test_a_given_height_is_that_of_the_first_set_up(static, here):
    raised = here.moved(here.rover[15:], here.rover_m, (0, 0, 0.5))
    lines = rinex(here.rover[:15], facts("GATE", height_m=1)) + event(4, facts(height_m=1.5)) + body(raised)
    (gate,), _ = static(lines, "--antenna-height", 1.5)
    assert_at(gate, shifted(here.rover_m, GATE_M))

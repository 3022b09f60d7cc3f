"""An antenna whose height or marker changes within the files."""

import numpy as np
import pytest
from tests.host.ppp.test_command import simulated
from tests.host.sites import Sites, body, event, facts, rinex, written

from lanefix import ppp
from lanefix.errors import InputError
from lanefix.gnss.geometry import enu_axes

SCENARIO = {"systems": "GE", "satellites": 14, "duration_s": 1200, "rover_hz": 0.1, "base_hz": 0.1}


@pytest.fixture(scope="module")
def here():
    return Sites(**SCENARIO)


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ppp")
    simulated(folder)
    products = ppp.read_products(next(folder.glob("*.sp3")))
    return lambda lines, **options: ppp.solve(written(folder / "site.obs", lines), products, ppp.Options(**options))


def offset_m(result, other):
    return enu_axes(other.marker_m[-1]) @ (result.marker_m[-1] - other.marker_m[-1])


def test_an_event_before_the_first_epoch_outranks_the_header(solve, here):
    plain, lines = solve(rinex(here.rover, facts("A", height_m=0))), rinex(here.rover, facts("A", height_m=0))
    at = next(at for at, line in enumerate(lines) if line.startswith(">"))
    raised = solve(lines[:at] + event(3, facts("B", height_m=1.8)) + lines[at:])
    assert raised.station == "B" and offset_m(raised, plain) == pytest.approx([0, 0, -1.8], abs=1e-4)


@pytest.mark.parametrize("mode", ["static", "kinematic"])
@pytest.mark.parametrize("given_m", [None, 1.0])
def test_an_antenna_that_is_raised_leaves_the_marker_where_it_is(solve, here, mode, given_m):
    def result(rise_m):
        later = here.moved(here.rover[60:], here.rover_m, (0, 0, rise_m), relock=True)
        lines = rinex(here.rover[:60], facts("A", height_m=0.2)) + event(4, facts(height_m=0.2 + rise_m)) + body(later)
        return solve(lines, mode=mode, antenna_height_m=given_m)

    raised, plain = result(1.8), result(0)
    assert offset_m(raised, plain) == pytest.approx([0, 0, 0], abs=0.01)
    assert np.linalg.norm(raised.antenna_m[-1] - plain.antenna_m[-1]) == pytest.approx(1.8, abs=0.01)
    assert any("height changes from 0.200 to 2.000 m" in warning for warning in raised.warnings)


def test_a_static_run_refuses_a_second_marker(solve, here):
    lines = rinex(here.rover[:60], facts("A")) + event(3, facts("B")) + body(here.rover[60:])
    with pytest.raises(InputError, match=r"site.obs: at 2025-06-04T12:20:00, the marker is now 'B'.*--mode kinematic"):
        solve(lines)


def test_with_restarts_the_summary_says_whose_coordinate_it_is_and_it_tells_of_gaps(solve, here):
    lines = dict(ppp.summary(solve(rinex(here.rover[:20] + here.rover[50:]), restart_every_s=600)))
    assert lines["restarts"] == "1; the coordinate is the last start's alone, with 60 epochs from 2025-06-04T12:20:00"
    assert lines["gaps"] == "1 gap, with no position for 5 min"


def test_a_static_run_leaves_out_the_walk_from_the_marker(solve, here):
    walk = here.moved(here.rover[-2:], here.rover_m, (8, 0, 0))
    result = solve(rinex(here.rover[:-2], facts("A")) + event(2) + body(walk))
    assert offset_m(result, solve(rinex(here.rover[:-2]))) == pytest.approx([0, 0, 0], abs=1e-4)
    assert result.tally["left out: epochs in which the antenna was carried"] == 2


def test_a_converters_other_name_and_estimate_are_the_same_marker(solve, here):
    lines = rinex(here.rover[:60], facts("a", here.rover_m)) + rinex(here.rover[60:], facts("b", here.rover_m + 1))
    assert offset_m(solve(lines), solve(rinex(here.rover))) == pytest.approx([0, 0, 0], abs=1e-4)

"""A rover with no base."""

import math

import pytest

from lanefix.errors import InputError
from lanefix.replay import Inputs, load, replay
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.solution import SINGLE


@pytest.fixture(scope="module")
def still(tmp_path_factory):
    simulation = Simulation(Scenario(duration_s=30, satellites=16))
    return simulation.write(tmp_path_factory.mktemp("still"))[0], simulation.rover.position_m[0]


def test_it_gets_standalone_positions_their_average_and_a_report(still, lanefix, tmp_path):
    status, said, _ = lanefix("replay", still[0], "-o", tmp_path / "a.pos", "--report", tmp_path / "a.html")
    facts = {line[:14].strip(): line[14:] for line in said.splitlines()}
    assert (status, facts["Single"]) == (0, "30 (100.0%)") and facts["Base"].startswith("none")
    average_m = [float(part) for part in facts["Average"].split()[-2].split(",")]
    positions_m = [[part / 1e4 for part in one.solution.ecef_01mm] for one in replay(Inputs(still[0]))]
    assert average_m == pytest.approx([sum(parts) / 30 for parts in zip(*positions_m, strict=True)], abs=0.006)
    assert math.dist(average_m, still[1]) < 3
    rows = [line.split() for line in (tmp_path / "a.pos").read_text().splitlines() if not line.startswith("%")]
    assert [row[5] for row in rows] == [str(SINGLE)] * 30
    page = (tmp_path / "a.html").read_text()
    assert all(words in page for words in ("Average position", "Sky", "Signal strength"))


def test_what_needs_a_base_still_says_so(still, lanefix):
    for words in (
        ["crosscheck"],
        ["static"],
        ["replay", "--engine", "reference"],
        ["replay", "--base-ecef", "47,8,500"],
    ):
        status, _, cause = lanefix(words[0], still[0], *words[1:])
        assert status == 2 and "rover.ubx: needs a base" in cause
    with pytest.raises(InputError, match="needs a base"):
        list(load(Inputs(still[0]), needs_base=False).base)

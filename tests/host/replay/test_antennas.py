"""`replay --antex`."""

from functools import partial

import numpy as np
import pytest

from lanefix.ppk import ppk
from lanefix.replay import Inputs, replay
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.solution import FIXED


@pytest.fixture(scope="module")
def unlike(tmp_path_factory):
    simulation = Simulation(Scenario(duration_s=40, motion="circuit", rover_antenna="patch", base_antenna="choke-ring"))
    folder = tmp_path_factory.mktemp("unlike")
    simulation.write(folder)
    return simulation, folder


def mean_error_m(unlike, engine=replay, **antennas):
    simulation, folder = unlike
    solutions = [one.solution for one in engine(Inputs(folder / "rover.ubx", folder / "base.rtcm3", **antennas))]
    assert sum(one.quality == FIXED for one in solutions) >= 38
    return np.mean([simulation.error_enu_m(one) for one in solutions if one.quality == FIXED], axis=0)


def test_calibrations_take_the_error_of_unlike_antennas_out_of_the_height(unlike):
    assert mean_error_m(unlike)[2] == pytest.approx(((14 + 22) - (91 + 120)) / 2000, abs=0.01)
    assert abs(mean_error_m(unlike, antex=unlike[1] / "antennas.atx", rover_antenna="simpatch")).max() < 0.005


@pytest.mark.parametrize("engine", [ppk, partial(replay, engine="reference")])
def test_the_hosts_own_engines_allow_for_the_antennas_too(unlike, engine):
    assert mean_error_m(unlike, engine)[2] < -0.07
    assert abs(mean_error_m(unlike, engine, antex=unlike[1] / "antennas.atx", rover_antenna="simpatch")).max() < 0.005


def test_leaving_out_the_bases_antenna_moves_the_height_by_its_offset(data):
    folder = data / "paris-2018"
    files = folder / "mlvl021v.18d.gz", folder / "smne021v.18d.gz", folder / "smne021v.18n"
    both, rovers = (
        np.array([one.solution.ecef_01mm for one in replay(Inputs(*files, antex=antex, base_antenna=name))]) / 1e4
        for antex in [folder / "igs08_rcv_trim.atx.gz"]
        for name in (None, "none")
    )
    rise_m = np.median(np.linalg.norm(both, axis=1) - np.linalg.norm(rovers, axis=1))
    assert 0.0667 < rise_m < 2.546 * 0.0667 - 1.546 * 0.0577  # TRM55971.00 on L1, and free of the ionosphere


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--antex", "antennas.atx"], "the rover's files name no antenna"),
        (["--antex", "antennas.atx", "--rover-antenna", "OTHER"], "has no antenna 'OTHER'"),
        (["--rover-antenna", "SIMPATCH"], "name a file with --antex"),
        (["--antex", "truth.pos"], "truth.pos"),
    ],
)
def test_antennas_that_cannot_be_allowed_for_are_refused(unlike, lanefix, monkeypatch, words, complaint):
    monkeypatch.chdir(unlike[1])
    status, _, error = lanefix("replay", "rover.ubx", "--base", "base.rtcm3", *words)
    assert status == 2 and complaint in error

"""Altered real recordings on which wrong integers fit well. The truth is each set's own."""

import pytest
from benchmarks import alterations
from benchmarks.alterations import RANDOM, Slip
from benchmarks.decoded import decode, listing, solve
from benchmarks.scoring import Score

L1_CA = 1  # the place of that signal in a satellite's 32 keys


@pytest.fixture(scope="module")
def one_band(data):
    return decode("m8p-l1-static")


@pytest.mark.parametrize(
    ("epoch", "cycles"),
    [
        (330, {84: -12, 70: -80, 77: -20}),  # four phases are left, and fit any position
        (390, {2: 1, 13: 5, 10: -1}),  # every arc starts again
        (490, {71: 40, 84: -1}),  # the small one hides in the position
    ],
)
def test_unflagged_slips_among_few_phases_give_no_wrong_fix(one_band, epoch, cycles):
    slip = Slip(epoch, RANDOM, {32 * satellite + L1_CA: size for satellite, size in cycles.items()})
    score = Score(run := alterations.slipped(one_band, [slip]), solve(run))
    assert score.fixed[epoch - 1] and score.fixed[epoch:].any()
    assert score.wrong_stretches() == []


@pytest.mark.parametrize(
    ("name", "systems", "restarts", "least_percent"),
    [
        pytest.param("forest-static-560m", "REC", True, 20, id="integers fit better than a forest allows"),
        pytest.param("lg69t-walk", "C", True, 20, id="a poor first fit is followed by a fair one"),
        pytest.param("l1l5-shanghai-a", "GRCJ", False, 90, id="half the phases agree on a jump"),
    ],
)
def test_fewer_systems_give_no_wrong_fix(data, name, systems, restarts, least_percent):
    run = decode(name).with_options(systems=systems)
    score = Score(run, solve(run.restarting() if restarts else run))
    assert score.tally.right_percent > least_percent and score.wrong_stretches() == []


def test_strong_phases_outlive_slips_while_the_receiver_keeps_flagging_the_weak(data):
    run = decode("lg69t-walk")
    score = Score(run, solve(run))
    assert score.tally.right_percent > listing("rtklib.toml")["lg69t-walk"]["run"]["right"]
    assert score.wrong_stretches() == []

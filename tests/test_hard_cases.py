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


def test_integers_that_fit_better_than_a_forest_allows_are_not_taken(data):
    run = decode("forest-static-560m").with_options(systems="REC").restarting()
    score = Score(run, solve(run))
    assert score.tally.right_percent > 20 and score.wrong_stretches() == []


def test_strong_phases_outlive_slips_while_the_receiver_keeps_flagging_the_weak(data):
    run = decode("lg69t-walk")
    score = Score(run, solve(run))
    assert score.tally.right_percent > listing("rtklib.toml")["lg69t-walk"]["run"]["right"]
    assert score.wrong_stretches() == []


def test_a_poor_first_fit_after_a_restart_raises_the_bar_for_the_second(data):
    run = decode("lg69t-walk").with_options(systems="C").restarting()
    score = Score(run, solve(run))
    assert score.tally.right_percent > 20 and score.wrong_stretches() == []


def test_half_the_phases_agreeing_on_a_jump_are_not_believed(data):
    run = decode("l1l5-shanghai-a").with_options(systems="GRCJ")
    score = Score(run, solve(run))
    assert score.tally.right_percent > 90 and score.wrong_stretches() == []

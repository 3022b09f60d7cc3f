from benchmarks.drive import DRIVE

from lanefix.simulate import run


def test_twenty_kilometres_at_thirty_metres_a_second_are_fixed_through_turns_and_slips():
    score = run(DRIVE)
    assert score.wrong == 0
    assert score.fixed >= 0.99 * score.epochs > 650

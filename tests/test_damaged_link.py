"""A real recording through a damaged link: a sample of `benchmarks.faults`."""

import pytest
from benchmarks.fault_kinds import END, is_msm
from benchmarks.faults import LONGEST_WAIT_S, Recorded
from pyrtcm import RTCMReader, parse_msm


@pytest.fixture(scope="module")
def recorded(data):
    return Recorded("l1l5-shanghai-a", END)


@pytest.mark.parametrize(
    "fault",
    [
        "1 bit in 10,000 flipped, both",
        "20% of frames lost, both",
        "frames repeated, both",
        "bursts of noise, both",
        "corrections 60 s late",
        "new base, position 10 s late",
        "restart, rover",
        "clock step, base",
    ],
)
def test_no_fix_is_wrong_and_the_fix_is_soon_back(recorded, fault):
    outcome = recorded.trial(fault, 0)
    assert outcome.wrong == 0 and outcome.wait_s <= LONGEST_WAIT_S


def test_arcs_that_were_absent_while_the_position_was_loose_are_not_repaired_to_wrong_integers(data):
    outcome = Recorded("stromlo-weekroll-70m", END).trial("1 bit in 1,000 flipped, base", 0)
    assert outcome.wrong == 0 and outcome.fixes_during > 0


def test_fewer_than_five_satellites_are_no_fix_though_absent_arcs_keep_their_integers(data):
    outcome = Recorded("mosaic-drive-5km", END).trial("1 bit in 10,000 flipped, both", 0)
    assert outcome.wrong == 0 and outcome.fixes_during > 0


def test_a_new_station_under_the_old_number_is_noticed_though_it_brings_new_satellites(recorded):
    outcome = recorded.trial("new base, same ID, position 10 s late", 0)
    assert outcome.wrong == 0 and outcome.wait_s <= LONGEST_WAIT_S


def test_a_rover_cut_to_one_band_is_soon_back_after_a_restart(data):
    recorded = Recorded("l1l5-shanghai-a", END, one_band=True)
    messages = [RTCMReader.parse(frame) for frame in recorded.rover[-1] if is_msm(frame)]
    cells = [cell for message in messages for cell in parse_msm(message)[2]]
    measured = {cell["CELLSIG"] for cell in cells if cell.get("DF405", cell.get("DF400")) != -(2**-10)}
    assert measured == {"1C", "1X", "2I"} < {cell["CELLSIG"] for cell in cells}  # BeiDou's 2I is B1
    outcome = recorded.trial("restart, rover", 0)
    assert outcome.wrong == 0 and outcome.wait_s <= LONGEST_WAIT_S

"""A real recording through a damaged link: a sample of `benchmarks.faults`."""

import pytest
from benchmarks.fault_kinds import END
from benchmarks.faults import LONGEST_WAIT_S, Recorded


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

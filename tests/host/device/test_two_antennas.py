"""The emulated board with a second receiver."""

import pytest
from tests.host.device.boards import heading_of_two_antennas


def test_it_sets_up_both_receivers_and_gives_a_heading_with_no_base():
    status = heading_of_two_antennas()
    assert float(status["heading"].split()[0]) == pytest.approx(200, abs=0.5)
    assert (status["second receiver"], status["errors"]) == ("u-blox, set up at 460800 baud", "0")

import pytest
from tests.firmware.kernels.thumb_board import Board


@pytest.fixture(params=["unicorn", "qemu"])
def arm(request):
    """Each of the two places where the Arm assembly runs. `mutants` runs every test that needs no other fixture."""
    return Board() if request.param == "unicorn" else request.getfixturevalue("qemu")

import os
from pathlib import Path
from typing import NamedTuple

import pytest
from tests.host.device.conftest import lanefix

__all__ = ["lanefix"]

VARIABLES = {"rpi_pico2": "LANEFIX_CHIP_IMAGE", "rpi_pico2_w": "LANEFIX_CHIP_W_IMAGE"}


class Pico(NamedTuple):
    board: str
    image: Path


def named_pico(board):
    if not os.environ.get(VARIABLES[board]):
        pytest.skip(f"{VARIABLES[board]} names no MicroPython image for {board}")
    return Pico(board, Path(os.environ[VARIABLES[board]]).resolve())


@pytest.fixture(params=VARIABLES)
def pico(request):
    """Each board in turn, with its image, which is the user's to supply."""
    return named_pico(request.param)


@pytest.fixture
def pico2():
    return named_pico("rpi_pico2")


@pytest.fixture
def pico2_w():
    return named_pico("rpi_pico2_w")

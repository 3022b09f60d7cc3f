"""The receive buffers that each board asks of MicroPython, whose default of 256 bytes holds no whole epoch."""

import runpy
import sys
from importlib.util import find_spec
from unittest.mock import MagicMock

import pytest

from lanefix.device.boards import board_names, load_board
from lanefix_rover.app import output  # noqa: F401 (loaded first, so that it keeps the real modules)

RAWX_BYTES = 8 + 16 + 32 * 60  # a frame with 60 signals
MSM7_BYTES = 4 * 28 + (30 * 36 + 60 * 81) // 8  # four systems, 30 satellites and 60 signals


@pytest.mark.parametrize("name", board_names())
def test_each_uart_is_opened_with_room_for_several_epochs(monkeypatch, name):
    machine = MagicMock()
    with monkeypatch.context() as patch:
        for module, stand_in in (("machine", machine), ("select", MagicMock()), ("time", MagicMock())):
            patch.setitem(sys.modules, module, stand_in)
        runpy.run_path(find_spec("lanefix_rover.app.hardware").origin)["Hardware"](load_board(name).firmware)
    receiver, link = (call.kwargs["rxbuf"] for call in machine.UART.call_args_list)
    assert receiver >= 4 * RAWX_BYTES and link >= 3 * MSM7_BYTES

"""Build the firmware, put it on a board, talk to it, and bring its recordings home. Or emulate the board."""

from lanefix.device.boards import board_names
from lanefix.device.building import build
from lanefix.device.console import Console
from lanefix.device.emulator.board import Emulator
from lanefix.device.flashing import FlashReport, flash
from lanefix.device.recordings import export_streams, record

__all__ = ["Console", "Emulator", "FlashReport", "board_names", "build", "export_streams", "flash", "record"]

"""Build the firmware, put it on a board, talk to it, and bring its recordings home. Or do without the board."""

from lanefix.device.boards import board_names
from lanefix.device.building import build
from lanefix.device.computer.rover import ComputerRover
from lanefix.device.console import Console
from lanefix.device.emulator.board import Emulator
from lanefix.device.flashing import FlashReport, flash
from lanefix.device.marks import export_marks
from lanefix.device.recordings import export_streams, record

__all__ = [
    "ComputerRover",
    "Console",
    "Emulator",
    "FlashReport",
    "board_names",
    "build",
    "export_marks",
    "export_streams",
    "flash",
    "record",
]

"""A base with no board: the board's own code on this computer, with a caster, pushes to others, and daily logs."""

from lanefix.base.computer import ComputerBase

__all__ = ["ComputerBase"]

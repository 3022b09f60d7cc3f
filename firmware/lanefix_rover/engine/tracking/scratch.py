"""Working space that the tracker's parts share."""

from lanefix_rover.kernels.arrays import integers, zeros
from lanefix_rover.kernels.layout import SLOTS


class Scratch:
    """Vectors over the slots. What a function leaves in them means nothing once it has returned."""

    def __init__(self) -> None:
        self.vectors = zeros(SLOTS), zeros(SLOTS), zeros(SLOTS)
        self.words = integers(SLOTS)

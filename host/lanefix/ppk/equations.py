"""Measurements as linear equations."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanefix.gnss.arrays import Flags, Floats, Ints


class Equations(NamedTuple):
    """One epoch's phases, then its pseudoranges. The columns are its own unknowns, the values, and a node's states."""

    matrix: Floats
    row: Ints  # of the table
    phases: int
    variance_m2: Floats
    trust: Floats
    memory: Floats  # the share of each one's weight that is news to the other epochs


class EquationSet(NamedTuple):
    """The equations of many epochs, with only the entries that are not zero. The last is the ambiguity's."""

    bounds: Ints
    width: Ints
    columns: NDArray[np.int16]
    values: Floats
    row: Ints
    is_phase: Flags
    variance_m2: Floats
    trust: Floats
    memory: Floats

    def biases_m(self, at: int, unknowns: Floats) -> Floats:
        """What the ambiguity and its group's delay add to each of an epoch's equations."""
        own = slice(self.bounds[at], self.bounds[at + 1])
        return np.asarray((self.values[own, -2:] * unknowns[self.columns[own, -2:]]).sum(axis=1))

    def of(self, at: int) -> Equations:
        """Of the epoch with this place in the set."""
        own = slice(self.bounds[at], self.bounds[at + 1])
        matrix = np.zeros((own.stop - own.start, self.width[at]))
        matrix[np.arange(len(matrix))[:, None], self.columns[own]] = self.values[own]
        phases = int(np.count_nonzero(self.is_phase[own]))
        return Equations(matrix, self.row[own], phases, self.variance_m2[own], self.trust[own], self.memory[own])

"""Which arcs are tied to each other by whole cycles."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from lanefix.gnss.arrays import Flags, Ints
from lanefix.gnss.grouping import firsts, numbered


class Integers:
    """Each arc's ambiguity is that of its `root` and so many `cycles`. An arc that is tied to none is its own root."""

    def __init__(self, arcs: int) -> None:
        self.root: Ints = np.arange(arcs)
        self.cycles: Ints = np.zeros(arcs, dtype=np.int64)

    def copy(self) -> "Integers":
        """One that can be changed by itself."""
        other = Integers(0)
        other.root, other.cycles = self.root.copy(), self.cycles.copy()
        return other

    @property
    def is_tied(self) -> Flags:
        """For each arc."""
        return np.asarray(np.bincount(self.root, minlength=len(self.root))[self.root] > 1)

    def tie(self, arc: int, other: int, cycles: int) -> bool:
        """Take one arc's ambiguity to be so much more than another's. Returns False if it is known not to be."""
        step = self.cycles[other] + cycles - self.cycles[arc]
        if self.root[arc] == self.root[other]:
            return not step
        members = self.root == self.root[arc]
        self.root[members] = self.root[other]
        self.cycles[members] += step
        return True

    def untie(self, arcs: Flags) -> None:
        """Set some arcs free. The others stay tied to each other."""
        heir = np.arange(len(arcs))
        heir[self.root[~arcs]] = np.flatnonzero(~arcs)
        self.root = np.where(arcs, np.arange(len(arcs)), heir[self.root])
        self.cycles = np.where(arcs, 0, self.cycles - self.cycles[self.root])


def reconcile(one: Integers, other: Integers, skies: Iterable[Ints]) -> tuple[Integers, Flags]:
    """What two directions have found, and the arcs on which they disagree. A sky is the arcs of one node.

    Under a sky with a disagreement, only what both have found is kept.
    """
    skies, joined = list(skies), Integers(len(one.root))
    agreed = numbered(one.root, other.root, one.cycles - other.cycles)
    joined.root = firsts(agreed)[agreed]
    joined.cycles = one.cycles - one.cycles[joined.root]
    disputed, doubted = np.zeros(len(agreed), dtype=bool), np.zeros(len(agreed), dtype=bool)
    for arcs in skies:
        if odd := _out_of_step(one, other, arcs):
            disputed[odd] = doubted[arcs] = True
    for arcs in skies:
        arcs = arcs[~doubted[arcs]]
        for source in (one, other):
            _, first, member = np.unique(source.root[arcs], return_index=True, return_inverse=True)
            pivots = arcs[first][member]
            steps = source.cycles[arcs] - source.cycles[pivots]
            new = (joined.root[arcs] != joined.root[pivots]) | (joined.cycles[arcs] - joined.cycles[pivots] != steps)
            for arc, pivot, step in zip(arcs[new].tolist(), pivots[new].tolist(), steps[new].tolist(), strict=True):
                if not joined.tie(arc, pivot, step):
                    disputed[[arc, pivot]] = True
    return joined, disputed


def _out_of_step(one: Integers, other: Integers, arcs: Ints) -> list[int]:
    """Among arcs that both have tied together, those that do not differ between the two as most do."""
    pairs = list(zip(one.root[arcs].tolist(), other.root[arcs].tolist(), strict=True))
    steps = list(zip(pairs, (one.cycles[arcs] - other.cycles[arcs]).tolist(), strict=True))
    sizes, votes = Counter(pairs), Counter(steps)
    return [arc for arc, step in zip(arcs.tolist(), steps, strict=True) if 2 * votes[step] <= sizes[step[0]]]

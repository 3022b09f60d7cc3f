"""The unknowns that last from epoch to epoch, and which of them each node has.

Every state is scaled to a prior of zero mean and unit variance, and is a Gauss-Markov process. So the model reads the
same in both directions of time. An ambiguity is such a state that never changes. The states are carried only through
*nodes*: epochs about a second apart while arcs come and go, and fewer while they do not.
"""

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.grouping import numbered
from lanefix.ppk.table import Table
from lanefix_rover.engine import limits

AMBIGUITY_M = 30.0  # the scale of an ambiguity's state

# The first labels. Each group's delay follows, then each pass's ionosphere, each ambiguity and each arc's multipath.
TROPOSPHERE, THICKNESS, REFLECTED, DELAYS = 0, 1, 2, 5

_THICKNESS_S, _REFLECTED_S = 20_000.0, 120.0  # correlation times
_DELAY_S = 200_000.0  # so that a delay drifts by a fifth of its sigma in an hour
_PASS_GAP_S = 1800.0  # a satellite that was away this long gets a new ionosphere


def choose_nodes(table: Table, arc: Ints) -> Ints:
    """The epochs through which the states are carried."""
    phased = np.flatnonzero(arc >= 0)
    changes = np.zeros(len(table), dtype=bool)
    for rows in (phased, phased[::-1]):
        changes[table.epoch[rows[np.unique(arc[rows], return_index=True)[1]]]] = True
    nodes, last_s = [], -np.inf
    for at, (time_s, is_change) in enumerate(zip(table.time_s.tolist(), changes.tolist(), strict=True)):
        if time_s - last_s >= (limits.UPDATE_S if is_change else limits.COMMIT_S - 0.1):
            nodes.append(at)
            last_s = time_s
    return np.array(nodes, dtype=np.int64)


def add_difference(information: Floats, states: Ints, step_m: float, sigma_m: float) -> None:
    """Add that the first of two ambiguities is the larger by so much."""
    at, equation = np.array([0, *(states + 1)]), np.array([step_m, AMBIGUITY_M, -AMBIGUITY_M]) / sigma_m
    information[at[:, None], at] += np.outer(equation, equation)


class States:
    """Each state has a label. It lasts from the first node that measures it to the last.

    `unknown` numbers each row's ambiguity, and `path` its multipath; either may be -1. Each pair of rows in `linked`
    has both its ambiguities at the first node that is not before the later row.
    """

    def __init__(self, table: Table, nodes: Ints, unknown: Ints, path: Ints, linked: Ints) -> None:
        self.nodes, self.time_s = nodes, table.time_s[nodes]
        self.node_of: Ints = np.searchsorted((self.time_s[1:] + self.time_s[:-1]) / 2, table.time_s)  # the nearest
        self._first_ionosphere = DELAYS + int(table.group.max()) + 1
        self.ionosphere = self._first_ionosphere + _passes(table)  # these three are labels for each row, or -1
        self._first_ambiguity = int(self.ionosphere.max()) + 1
        self.ambiguity: Ints = np.where(unknown < 0, -1, self._first_ambiguity + unknown)
        first_path = self._first_ambiguity + int(unknown.max()) + 1
        self.path: Ints = np.where(path < 0, -1, first_path + path)
        self.link_node: Ints = np.searchsorted(nodes, table.epoch[linked].max(axis=1)).clip(max=len(nodes) - 1)

        self.rate_per_s = np.zeros(first_path + int(path.max()) + 1)  # by label: one over the correlation time
        self.rate_per_s[:DELAYS] = 1 / np.array([limits.TROPOSPHERE_S, _THICKNESS_S, *[_REFLECTED_S] * 3])
        self.rate_per_s[DELAYS : self._first_ionosphere] = 1 / _DELAY_S
        self.rate_per_s[self._first_ionosphere : self._first_ambiguity] = 1 / limits.IONOSPHERE_S
        self.rate_per_s[first_path:] = 1 / limits.CORRELATION_S

        node = self.node_of[table.epoch]
        at_node = np.where(nodes[node] == table.epoch, self.ambiguity, -1)
        uses = [(node, self.ionosphere), (node, at_node), (node, self.path)]
        self._keys = self._alive([*uses, (np.repeat(self.link_node, 2), self.ambiguity[linked].ravel())])
        self._starts: Ints = np.searchsorted(self._keys, np.arange(len(nodes) + 1) * len(self.rate_per_s))
        self.counts: Ints = np.diff(self._starts)

    def labels(self, node: int) -> Ints:
        """Those of a node, in ascending order."""
        return self._keys[self._starts[node] : self._starts[node + 1]] - node * len(self.rate_per_s)

    def places(self, node: Ints, label: Ints) -> Ints:
        """Of each label among its node's, or -1 if the node does not have it."""
        keys = node * len(self.rate_per_s) + label
        at = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where((self._keys[at] == keys) & (label >= 0), at - self._starts[node], -1)

    def ionosphere_places(self, node: int) -> Ints:
        """Where a node's states for the satellites' ionosphere begin and end."""
        return np.searchsorted(self.labels(node), [self._first_ionosphere, self._first_ambiguity])

    def _alive(self, uses: list[tuple[Ints, Ints]]) -> Ints:
        """A key for each node and each state that it has, in order."""
        labels = len(self.rate_per_s)
        first, last = np.full(labels, len(self.nodes)), np.full(labels, -1)
        first[: self._first_ionosphere], last[: self._first_ionosphere] = 0, len(self.nodes) - 1
        for node, label in uses:
            np.minimum.at(first, label[label >= 0], node[label >= 0])
            np.maximum.at(last, label[label >= 0], node[label >= 0])
        count = np.maximum(last - first + 1, 0)
        label = np.repeat(np.arange(labels), count)
        return np.sort((np.arange(len(label)) - (np.cumsum(count) - count - first)[label]) * labels + label)


def _passes(table: Table) -> Ints:
    """A number for each row's pass of its satellite."""
    order = np.argsort(table.rows.satellite, kind="stable")
    returns = np.zeros(len(order), dtype=np.int64)
    returns[order] = np.cumsum(np.diff(table.time_s[table.epoch[order]], prepend=0.0) > _PASS_GAP_S)
    return numbered(table.rows.satellite, returns)

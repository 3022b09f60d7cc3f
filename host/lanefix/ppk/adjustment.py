"""A window from its table to its integers: rounds of fixing in both directions, each followed by a review."""

from collections.abc import Iterator

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.carriers import SATELLITES
from lanefix.ppk.delays import join_groups, learn_glonass
from lanefix.ppk.fitting import TRUSTED
from lanefix.ppk.fixing import Direction
from lanefix.ppk.integers import Integers, reconcile
from lanefix.ppk.model import Model
from lanefix.ppk.resolving import LEAST_INTEGERS
from lanefix.ppk.review import is_sound, review, reweigh, wholeness
from lanefix.ppk.slips import cut_arcs
from lanefix.ppk.smoothing import Smoother
from lanefix.ppk.states import choose_nodes
from lanefix.ppk.table import DIMMED_DB, Table
from lanefix_rover.engine import limits

ROUNDS = 3

_SETTLED_SHARE = 0.005  # of the rows
_MOST_DETAILED = 800  # nodes, which take four times the time and the memory of others
_DETAIL_MARGIN_S = 5.0
_NO_NODES = np.zeros(0, np.int64)
_STEP_ALLOWANCE = 2.0  # a moving rover's steps are so much noisier, since its multipath does not cancel in them
_OFF_CYCLES = 0.25  # an arc that lies so far from its integer on average is set free
_END_EXCESS, _END_S = 1.5, 1.0  # a phase about to be lost, or just found, has so much more variance, for about so long


class Adjustment:
    """Once its rounds have run, it has each arc's integer.

    Arrays for each arc have one more element, which the -1 of a row with no phase picks.
    """

    def __init__(self, table: Table) -> None:
        self.table, self.arcs = table, cut_arcs(table)
        self._count = int(self.arcs.arc.max()) + 2
        self._nodes = choose_nodes(table, self.arcs.arc)
        self.integers, self.disputed = Integers(self._count), np.zeros(self._count, dtype=bool)
        self.is_whole: Flags = self._by_arc((self.arcs.arc >= 0) & ~table.is_glonass) > 0  # between satellites
        self.is_sound: Flags = np.zeros(len(table), dtype=bool)  # for each epoch: its integers fit as true ones do
        self._weigh_by_arcs()

    def rounds(self) -> Iterator[None]:
        """Yields after each. They end early once one has changed next to nothing."""
        for count in range(ROUNDS):
            before = self._standing()
            self._fix(self.smoother(self._open_nodes() if count else _NO_NODES))
            self._review(self.smoother())
            yield
            if count and np.mean(before != self._standing()) < _SETTLED_SHARE and self.integers.is_tied.any():
                break

    def _standing(self) -> Ints:
        """For each row, what a round may change of it."""
        return np.asarray(4 * self.table.phase_group + (2 * self.is_whole + self.integers.is_tied)[self.arcs.arc])

    def _by_arc(self, values: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(self.arcs.arc % self._count, values, self._count), np.float64)

    def _weigh_by_arcs(self) -> None:
        """What the steps of the phases, and the ends of their arcs, tell of their noise before any integer is known."""
        table, arc = self.table, self.arcs.arc
        time_s = table.time_s[table.epoch]
        first_s, last_s = np.full(self._count, np.inf), np.full(self._count, -np.inf)
        np.minimum.at(first_s, arc, time_s)
        np.maximum.at(last_s, arc, time_s)
        # For each row. Such a phase is often a reflection, and no position may rest on it.
        self.is_fleeting: Flags = (last_s[arc] - first_s[arc] < limits.BRIEF_S) & (table.dimmed_db > DIMMED_DB)
        table.phase_m2 *= 1 + _END_EXCESS * np.exp(-np.minimum(time_s - first_s[arc], last_s[arc] - time_s) / _END_S)
        jumpy = np.maximum(self.arcs.noise_factor / _STEP_ALLOWANCE, 1)
        table.phase_factor = np.minimum(table.phase_factor * jumpy, limits.MOST_FACTOR)

    def smoother(self, detailed: Ints | None = None) -> Smoother:
        """One that knows the integers so far. `detailed` is as for `Model`."""
        return Smoother(Model(self.table, self._nodes, self.arcs, self.integers, detailed))

    def _open_nodes(self) -> Ints:
        """Those with few integers, and their neighbours. Of too many, those nearest to a fix."""
        table, time_s = self.table, self.table.time_s[self._nodes]
        tied = np.flatnonzero(self.integers.is_tied[self.arcs.arc])
        satellites = np.unique(table.epoch[tied] * SATELLITES + table.rows.satellite[tied])
        is_open = np.bincount(satellites // SATELLITES, minlength=len(table))[self._nodes] <= LEAST_INTEGERS
        is_slow = np.diff(time_s, prepend=-np.inf, append=np.inf) > limits.CORRELATION_S / 2
        wanted = np.flatnonzero((_distance_s(time_s, is_open) <= _DETAIL_MARGIN_S) & ~(is_slow[:-1] & is_slow[1:]))
        return wanted[np.argsort(_distance_s(time_s, ~is_open)[wanted], kind="stable")[:_MOST_DETAILED]]

    def _fix(self, smoother: Smoother) -> None:
        arc, table = self.arcs.arc, self.table
        usable = (arc >= 0) & table.is_sharp() & (table.phase_trust > TRUSTED)
        direction = Direction(smoother, arc, self.integers, usable, self.is_whole[arc])
        skies = (arc[table.bounds[epoch] : table.bounds[epoch + 1]] for epoch in self._nodes)
        both = direction.run(forward=True), direction.run(forward=False)
        self.integers, self.disputed = reconcile(*both, (sky[sky >= 0] for sky in skies))

    def _review(self, smoother: Smoother) -> None:
        """Weigh the measurements by what the solution leaves of them, and free the arcs that do not fit."""
        table, equations, found = self.table, smoother.equations, review(smoother)
        row = equations.row
        is_tied = equations.is_phase & self.integers.is_tied[self.arcs.arc[row]]
        root = np.where(is_tied, self.integers.root[self.arcs.arc[row]], -1)
        sound = is_sound(smoother, wholeness(smoother, found, self.is_whole[self.arcs.arc[row]], root), root)
        self.is_sound = sound[smoother.model.states.node_of]
        sound = self.is_sound[table.epoch]
        reweigh(smoother, found, is_tied & sound[row])
        learn_glonass(smoother, self.arcs, self.is_whole, found, is_tied & sound[row])
        join_groups(smoother, self.arcs, found, is_tied & sound[row])
        weight, off = np.zeros(len(table.rows)), np.zeros(len(table.rows))
        weight[row[is_tied]] = 1 / equations.variance_m2[is_tied]
        off[row[is_tied]] = found.residual_m[is_tied] / table.rows.wavelength_m[row[is_tied]]
        is_off = np.abs(self._by_arc(weight * off)) > _OFF_CYCLES * self._by_arc(weight)
        self.integers.untie(is_off | (self._by_arc(table.is_sharp() & sound) == 0))


def _distance_s(time_s: Floats, marked: Flags) -> Floats:
    """From each time to the nearest that is marked."""
    marks_s = np.concatenate([[-np.inf], time_s[marked], [np.inf]])
    after = np.searchsorted(marks_s, time_s)
    return np.asarray(np.minimum(marks_s[after] - time_s, time_s - marks_s[after - 1]))

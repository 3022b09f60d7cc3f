"""Find integers along the log in one direction, from floats that all of it has shaped."""

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.ppk.delays import DELAY_SIGMA_M
from lanefix.ppk.integers import Integers
from lanefix.ppk.resolving import LEAST_INTEGERS, Ambiguities, Terms, Tie, has_rival, others_agree, resolve
from lanefix.ppk.smoothing import Estimate, Smoother, solve
from lanefix.ppk.states import AMBIGUITY_M, add_difference
from lanefix_rover.engine import bounds, limits

_LEAST_SIGMA_CYCLES = 0.015  # of any arc's ambiguity: its antennas alone may bias it so much
_PINNED_M = bounds.L1_WAVELENGTH_M / 2  # the sigma of a position that new integers cannot move by a cycle
_TIE_SIGMA_M = 1e-4
_MOST_FRESH = 20  # of the cleanest phases, from which a position is first fixed; the others follow from it
_AMPLE_SATELLITES = 9  # as for the rover
_RETRY_S = 8.0  # the same arcs are not tried again sooner


class Direction:
    """One pass. An integer that has passed helps with those of later nodes; the other direction's play no part.

    `arc`, `usable` and `is_whole` are for each row of the table. A usable phase that is not whole is one of GLONASS
    whose delay is not known. It may help to prove the others' integers, and gets none itself.
    """

    def __init__(self, smoother: Smoother, arc: Ints, known: Integers, usable: Flags, is_whole: Flags) -> None:
        self._smoother, self._arc, self._known, self._usable, self._is_whole = smoother, arc, known, usable, is_whole
        self._table, self._equations = smoother.model.table, smoother.equations

    def run(self, forward: bool) -> Integers:
        """What was known, and all that this direction adds."""
        found, equations, time_s = self._known.copy(), self._equations, self._smoother.model.states.time_s
        tried, tried_s = b"", -np.inf
        for node, behind, ahead in self._smoother.both_sides(forward):
            own = slice(*equations.bounds[node : node + 2])
            usable = own.start + np.flatnonzero(equations.is_phase[own] & self._usable[equations.row[own]])
            for _ in range(2):  # a first fix pins the position for the arcs that had no part in it
                roots, chosen, sizes = np.unique(found.root[self._arc[equations.row[usable]]], True, return_counts=True)
                at, whole = usable[chosen], self._is_whole[equations.row[usable[chosen]]]
                is_closed = len(set(self._table.phase_group[equations.row[at[whole]]].tolist())) == whole.sum()
                if is_closed or roots[whole].tobytes() == tried and abs(time_s[node] - tried_s) < _RETRY_S:
                    break
                tried, tried_s, epoch = roots[whole].tobytes(), time_s[node], equations.of(node)
                ties = self._attempt(solve(epoch, behind + ahead, epoch.trust), at, sizes, whole)
                for one, pivot, cycles in ties:
                    self._hold(at[[one, pivot]], cycles, found, behind)
                if len(ties) < LEAST_INTEGERS:
                    break
        return found

    def _attempt(self, estimate: Estimate, at: Ints, sizes: Ints, whole: Flags) -> list[Tie]:
        """`at` is one equation for each set of tied arcs, and `sizes` how many arcs each has here."""
        row, column = self._equations.row[at], self._equations.columns[at, -1]
        per_m, group = 1 / self._table.rows.wavelength_m[row], self._table.phase_group[row]
        root = estimate.root[:, column] * (AMBIGUITY_M * per_m)
        least = np.where(self._table.is_glonass[row], bounds.GLONASS_FLOOR_CYCLES / 2, _LEAST_SIGMA_CYCLES)
        floor = (limits.FLOOR_SHARE**2 * self._equations.variance_m2[at] * per_m**2 + least**2) / sizes
        turn = ~whole * (per_m - np.bincount(group, per_m)[group] / np.bincount(group)[group]) * DELAY_SIGMA_M
        covariance = root.T @ root + np.diag(floor) + np.outer(turn, turn) * (group[:, None] == group)
        floats = Ambiguities(estimate.values[column] * (AMBIGUITY_M * per_m), covariance, group)
        held = int(np.sum(sizes - 1))
        is_pinned = held >= 3 and bool(np.sum(estimate.root[:, :3] ** 2) < _PINNED_M**2)
        is_thin = len(set(self._table.rows.satellite[row].tolist())) < _AMPLE_SATELLITES
        terms = Terms(held, is_pinned, is_thin, self._table.baseline_m[self._table.epoch[row[0]]] >= limits.HOLD_TO_M)
        kept = np.flatnonzero(whole)
        if not is_pinned:
            kept = kept[np.argsort(floor[kept], kind="stable")[:_MOST_FRESH]]
        ties = [(kept[one], kept[pivot], n) for one, pivot, n in resolve(floats.take(kept), terms)]
        if is_pinned:
            return ties
        if not ties and 3 * whole.sum() <= min(2 * len(whole), 3 * _MOST_FRESH):
            ties = [one for one in resolve(floats, terms) if whole[one[0]]]
        gradient_cycles = self._table.rows.gradient[row] * per_m[:, None]
        return ties if ties and others_agree(floats, ties) and not has_rival(floats, ties, gradient_cycles) else []

    def _hold(self, at: Ints, cycles: int, found: Integers, information: Floats) -> None:
        """Tie the arcs of two equations, whose states differ by so many cycles."""
        row, column = self._equations.row[at], self._equations.columns[at, -1]
        arc, pivot = self._arc[row].tolist()
        found.tie(arc, pivot, cycles + int(self._known.cycles[arc] - self._known.cycles[pivot]))
        step_m = cycles * self._table.rows.wavelength_m[row[0]]
        add_difference(information, column - self._smoother.model.own - 1, step_m, _TIE_SIGMA_M)

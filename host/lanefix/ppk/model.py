"""How each measurement depends on the states, and on its own epoch's position and clocks."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.atmosphere import ionosphere_mapping
from lanefix.ppk.equations import EquationSet
from lanefix.ppk.integers import Integers
from lanefix.ppk.slips import Arcs
from lanefix.ppk.states import AMBIGUITY_M, DELAYS, REFLECTED, THICKNESS, TROPOSPHERE, States, add_difference
from lanefix.ppk.table import Table
from lanefix_rover.engine import limits

# An epoch's own unknowns, after the three of its position. Each group of pseudoranges has a clock of its own.
_PHASE_CLOCK, _WIND_UP, _CODE_CLOCKS = 3, 4, 5
_ENTRIES = 15  # of an equation, at most

_EARTH_RADIUS_M = 6.371e6
_THICKNESS_M = 5.0  # the sigma of the ionosphere's whole delay, straight up on L1
_THICKNESS_FROM_M = 10_000.0  # over a shorter baseline the antennas' own errors would pass for it, so it fades out
_DELAY_M = 0.1  # between a receiver's groups of phases
_PATH_SHARE = 0.6  # of a phase's variance, which is multipath that lasts
_LINK_M = 0.1  # half a cycle: as if one in four had slipped
_REFLECTED_M = (0.3, 0.3, 0.9)  # east, north and up, for each unit of the pseudoranges' excess variance
_CLEAN_FACTOR = 0.5  # on their variance under an open sky
_CODE_BIAS_S = 300.0  # more pseudoranges of one arc than these tell little that is new

_Entry = tuple[Ints | int, ArrayLike]  # a column and a value, for each equation


class Model:
    """Arcs that are tied by integers share one ambiguity.

    Multipath lasts for many epochs. The quick way to allow for that is to give each epoch little weight in the memory,
    which understates how well one arc hands the position to the next. At the `detailed` nodes, each arc's multipath is
    a state instead. They are given only in a model for finding integers, in which joined groups also share one delay.
    """

    def __init__(self, table: Table, nodes: Ints, arcs: Arcs, integers: Integers, detailed: Ints | None) -> None:
        arc, taken_m = arcs.arc, integers.cycles[arcs.arc] * table.rows.wavelength_m
        unknown = np.where(arc < 0, -1, integers.root[arc])
        path = np.where(np.isin(table.epoch, [] if detailed is None else nodes[detailed]), arc, -1)
        before, after, step_m = (part[unknown[arcs.links.before] != unknown[arcs.links.after]] for part in arcs.links)
        linked = np.column_stack([after, before])
        self.table, self.states = table, States(table, nodes, unknown, path, linked)
        self.own = _CODE_CLOCKS + int(table.group.max()) + 1  # the column of the values; the states' follow
        self._phase_m = arcs.phase_m - taken_m
        self._links = self.states.ambiguity[linked], step_m - taken_m[after] + taken_m[before]
        self._linked_at: dict[int, list[int]] = {}
        for at, node in enumerate(self.states.link_node.tolist()):
            self._linked_at.setdefault(node, []).append(at)

        gaps_s = np.diff(self.states.time_s) if len(nodes) > 1 else np.zeros(1)
        span_s = np.minimum(np.append(gaps_s[:1], gaps_s), np.append(gaps_s, gaps_s[-1:]))
        self._memory = np.tanh(span_s / (2 * limits.CORRELATION_S))  # in a mean of errors that are so correlated
        arc_s = np.bincount(arc + 1, np.diff(table.time_s, prepend=0.0)[table.epoch])
        self._code_news = np.where(arc < 0, 1, _CODE_BIAS_S / np.maximum(arc_s[arc + 1], _CODE_BIAS_S))
        self._phase_m2, self._code_m2 = table.phase_variance_m2(), table.code_variance_m2()
        self._ionosphere_m = table.ionosphere_m(at_worst=detailed is not None)
        self._delay = table.group if detailed is None else table.phase_group

    def add_links(self, node: int, information: Floats) -> None:
        """Add that the phases which were cut here for lack of proof have most likely not slipped."""
        labels, steps_m = self._links
        for at in self._linked_at.get(node, ()):
            add_difference(information, np.searchsorted(self.states.labels(node), labels[at]), steps_m[at], _LINK_M)

    def equations(self, epochs: Ints) -> EquationSet:
        """Those of some ascending epochs, each in the states of its nearest node."""
        table, states = self.table, self.states
        chosen = np.flatnonzero(np.isin(table.epoch, epochs))
        phased = chosen[states.places(states.node_of[table.epoch[chosen]], states.ambiguity[chosen]) >= 0]
        row = np.concatenate([phased, chosen[table.code_trust[chosen] > 0]])
        order = np.argsort(table.epoch[row], kind="stable")
        row, is_phase = row[order], order < len(phased)
        columns, values = np.empty((len(row), _ENTRIES), np.int16), np.empty((len(row), _ENTRIES))
        for at, (column, value) in enumerate(self._entries(row, is_phase)):
            columns[:, at], values[:, at] = column, value
        has_path, memory = is_phase & (states.path[row] >= 0), self._memory[states.node_of[table.epoch[row]]]
        return EquationSet(
            np.searchsorted(table.epoch[row], np.append(epochs, len(table))),
            self.own + 1 + states.counts[states.node_of[epochs]],
            columns,
            values,
            row,
            is_phase,
            np.where(is_phase, self._phase_m2[row] * (1 - _PATH_SHARE * has_path), self._code_m2[row]),
            np.where(is_phase, table.phase_trust[row], table.code_trust[row]),
            np.where(has_path, 1, memory * np.where(is_phase, 1, self._code_news[row])),
        )

    def _entries(self, row: Ints, is_phase: Flags) -> Iterator[_Entry]:
        """One that an equation lacks is zero, and falls on a column that it has nothing else in, or nothing before."""
        table, states, first = self.table, self.states, self.own + 1
        rows, node = table.rows, states.node_of[table.epoch[row]]
        has_path = is_phase & (states.path[row] >= 0)
        yield first + states.places(node, states.path[row]), has_path * np.sqrt(_PATH_SHARE * self._phase_m2[row])
        yield self.own, np.where(is_phase, self._phase_m[row], rows.code_m[row])
        yield from ((axis, rows.gradient[row, axis]) for axis in range(3))
        yield np.where(is_phase, _PHASE_CLOCK, _CODE_CLOCKS + table.group[row]), 1.0
        yield _WIND_UP, rows.wavelength_m[row] * is_phase
        yield from self._reflections(row, is_phase)
        yield from self._atmosphere(row, node, np.where(is_phase, -1.0, 1.0))
        yield first + DELAYS + self._delay[row], _DELAY_M * is_phase
        yield (
            np.where(is_phase, first + states.places(node, states.ambiguity[row]), _PHASE_CLOCK),
            AMBIGUITY_M * is_phase,
        )

    def _reflections(self, row: Ints, is_phase: Flags) -> Iterator[_Entry]:
        """Where pseudoranges are noisy, reflections lengthen many alike, and no averaging undoes that."""
        table = self.table
        excess = np.sqrt(np.maximum(table.site_factor - _CLEAN_FACTOR, 0))[table.epoch[row]] * ~is_phase
        azimuth, elevation = table.rows.azimuth_rad[row], table.rows.elevation_rad[row]
        towards = np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)
        return ((self.own + 1 + REFLECTED + axis, _REFLECTED_M[axis] * excess * towards[axis]) for axis in range(3))

    def _atmosphere(self, row: Ints, node: Ints, sign: Floats) -> Iterator[_Entry]:
        table, rows, first = self.table, self.table.rows, self.own + 1
        (east_m, north_m, up_m), length_m = table.baseline_enu_m[table.epoch[row]].T, table.baseline_m[table.epoch[row]]
        wet_m = 1e-6 * limits.TROPOSPHERE_PPM * length_m + limits.TROPOSPHERE_PER_HEIGHT * np.abs(up_m)
        yield first + TROPOSPHERE, wet_m * rows.wet_mapping[row]
        # The Earth's curve tilts the rover's horizon, so that it sees through the ionosphere at another angle.
        tilt = (east_m * np.sin(rows.azimuth_rad[row]) + north_m * np.cos(rows.azimuth_rad[row])) / _EARTH_RADIUS_M
        slant = ionosphere_mapping(rows.elevation_rad[row]) - ionosphere_mapping(rows.elevation_rad[row] - tilt)
        thickness_m = _THICKNESS_M * length_m**2 / (length_m**2 + _THICKNESS_FROM_M**2)
        yield first + THICKNESS, sign * thickness_m * slant * rows.dispersion[row]
        yield first + self.states.places(node, self.states.ionosphere[row]), sign * self._ionosphere_m[row]

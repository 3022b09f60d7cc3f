"""What a solution leaves of the measurements, and the weights that follow from it."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.grouping import firsts, numbered
from lanefix.ppk.fitting import TELLING, local_factor, trust
from lanefix.ppk.smoothing import Smoother, residuals, solve
from lanefix.ppk.table import Table

_IONOSPHERE_REACH_S = 1800.0  # its size is judged from so far on either side
_IONOSPHERE_PRIOR = 3.0  # satellites' worth of evidence that the base's rate told the truth
_IONOSPHERE_FACTORS = (0.25, 16.0)
# Of wholeness. Integers that were forced wrong in streets and under trees mostly gave 0.4 to 0.6.
_LEAST_NEAR, _LEAST_OVERALL = 0.55, 0.6
_NEIGHBOURS = 5  # nodes on each side
_LASTING_M = 0.005  # what antennas and near reflectors add to one band and not the other, and so pass for ionosphere


class Review(NamedTuple):
    """The first four are for each of a smoother's equations."""

    residual_m: Floats
    sigmas: Floats  # the same over its own sigma
    bias_m: Floats  # a phase's ambiguity, with its group's delay
    is_telling: Flags  # others check it
    ionosphere: Floats  # for each node, the sum of its states' squares, and what that would be if the model were right


def review(smoother: Smoother) -> Review:
    """Solve every node."""
    model, whole, parts, ionosphere = smoother.model, smoother.equations, [], []
    for node, behind, ahead in smoother.both_sides():
        equations = whole.of(node)
        estimate = solve(equations, behind + ahead, equations.trust)
        parts.append((*residuals(equations, estimate, equations.trust), whole.biases_m(node, estimate.values)))
        own = slice(*model.own + 1 + model.states.ionosphere_places(node))
        ionosphere.append(
            (np.sum(estimate.values[own] ** 2), own.stop - own.start - np.sum(estimate.root[:, own] ** 2))
        )
    residual_m, redundancy, bias_m = map(np.concatenate, zip(*parts, strict=True))
    sigmas = residual_m / np.sqrt(whole.variance_m2 * redundancy)
    return Review(residual_m, sigmas, bias_m, redundancy > TELLING, np.array(ionosphere))


def wholeness(smoother: Smoother, found: Review, is_whole: Flags, root: Ints) -> Floats:
    """For each node, the mean cosine of the phases' fractions of a cycle, beyond their pivots'.

    It is 1 if all are whole. Wrong integers are chosen to fit the strong phases and leave the weak ones anywhere, so
    all count alike, and one that could have an integer and has none counts 0. `root` is that of each equation's arc,
    or -1 where it is tied to none.
    """
    table, equations, nodes = smoother.model.table, smoother.equations, len(smoother.model.states.nodes)
    node, is_whole = np.repeat(np.arange(nodes), np.diff(equations.bounds)), is_whole & equations.is_phase

    def beyond_pivots(values: Floats | Flags, chosen: Flags, kind: Ints) -> Floats:
        pivots = node[chosen][firsts(numbered(node[chosen], kind[chosen]))]
        return np.asarray(np.bincount(node, values * chosen, nodes) - np.bincount(pivots, minlength=nodes))

    off = np.abs(found.sigmas) * np.sqrt(equations.variance_m2) / table.rows.wavelength_m[equations.row]
    total = beyond_pivots(np.cos(2 * np.pi * np.minimum(off, 0.5)), root >= 0, root)
    return total / np.maximum(beyond_pivots(is_whole, is_whole, table.phase_group[equations.row]), 1)


def is_sound(smoother: Smoother, each: Floats, root: Ints) -> Flags:
    """Whether each node is whole enough: with its neighbours, and over all the time that its integers last."""
    node = np.repeat(np.arange(len(each)), np.diff(smoother.equations.bounds))[root >= 0]
    root = root[root >= 0]
    lasting = np.bincount(root, each[node])[root] / np.bincount(root)[root]
    overall = np.bincount(node, lasting, len(each)) / np.maximum(np.bincount(node, minlength=len(each)), 1)
    near = median_filter(each, 2 * _NEIGHBOURS + 1, mode="mirror")
    return np.asarray((near >= _LEAST_NEAR) & (overall >= _LEAST_OVERALL))


def reweigh(smoother: Smoother, found: Review, is_tied: Flags) -> None:
    """Change the table's variances. Only phases with integers show their whole error, so only they set its level."""
    table, row, is_phase = smoother.model.table, smoother.equations.row, smoother.equations.is_phase
    epoch, old, telling = table.epoch[row], table.phase_factor, is_phase & is_tied & found.is_telling
    table.phase_factor = local_factor(table.time_s, epoch[telling], (found.sigmas**2 * old[epoch])[telling], old)
    table.phase_trust[row[is_phase]] = trust(found.sigmas * np.sqrt(old / table.phase_factor)[epoch])[is_phase]
    table.code_trust[row[~is_phase]] = trust(found.sigmas)[~is_phase]
    table.ionosphere_factor = _ionosphere_factor(table, smoother.model.states.time_s, found.ionosphere)


def _ionosphere_factor(table: Table, node_s: Floats, sums: Floats) -> Floats:
    first, last = (np.searchsorted(node_s, table.time_s + side * _IONOSPHERE_REACH_S) for side in (-1, 1))
    totals = np.vstack([np.zeros(2), np.cumsum(sums, axis=0)])
    seen, expected = (totals[last] - totals[first]).T / np.maximum(last - first, 1)
    old = table.ionosphere_factor
    factor = (old * seen + _IONOSPHERE_PRIOR) / (expected + _IONOSPHERE_PRIOR)
    lasting = (
        _LASTING_M**2 * np.maximum(table.phase_factor, 1) / (1e-6 * table.ionosphere_ppm * table.baseline_m + 1e-9) ** 2
    )
    return np.asarray(np.clip(np.maximum(factor - lasting, np.minimum(factor, 1)), *_IONOSPHERE_FACTORS))

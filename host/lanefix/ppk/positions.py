"""Each epoch's position from the smoothed states, with the evidence on which it may be called fixed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.ppk.adjustment import Adjustment
from lanefix.ppk.equations import Equations
from lanefix.ppk.fitting import TRUSTED, trust
from lanefix.ppk.precision import Solved, loses_much, precision
from lanefix.ppk.resolving import LEAST_INTEGERS
from lanefix.ppk.smoothing import residuals, solve
from lanefix.ppk.table import DIMMED_DB
from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits

_PASSES = 4  # of weighing an epoch's outliers
_SETTLED = 0.3  # the most by which a weight may still change, as a natural logarithm
_OFF_CYCLES = 0.2  # a phase this far from its integer does not fit, whatever its sigma
_MOST_DISPUTED = 0.25  # of an epoch's arcs. Fewer are stray reflections, and are merely left without integers.
_CHUNK_EPOCHS = 500


class Position(NamedTuple):
    """One epoch of a table. The last four are for each phase and then each pseudorange that was used."""

    ecef_m: Floats
    covariance_m2: Floats
    protection_m: tuple[float, float]
    reason: int  # why it is not fixed, or 0
    ambiguities: int
    integers: int
    phases: int
    row: Ints
    residual_m: Floats
    fits: Flags
    is_tied: Flags


def positions(adjustment: Adjustment, epochs: range) -> Iterator[Position]:
    """Those of some of the table's epochs."""
    smoother, is_tied = adjustment.smoother(), adjustment.integers.is_tied
    nodes, node, others = smoother.both_sides(), -1, np.zeros(0)
    for first in epochs[::_CHUNK_EPOCHS]:
        chunk = np.arange(first, min(first + _CHUNK_EPOCHS, epochs.stop))
        equations = smoother.model.equations(chunk)
        for at, epoch in enumerate(chunk.tolist()):
            while node < smoother.model.states.node_of[epoch]:
                node, behind, ahead = next(nodes)
                others = behind + ahead
            yield _position(adjustment, is_tied, epoch, equations.of(at), others)


def _position(adjustment: Adjustment, is_tied: Flags, epoch: int, equations: Equations, others: Floats) -> Position:
    table, row, phases = adjustment.table, equations.row, equations.phases
    is_phase = np.arange(len(row)) < phases
    arc, satellite, wavelength_m = adjustment.arcs.arc[row], table.rows.satellite[row], table.rows.wavelength_m[row]
    tied, whole = is_phase & is_tied[arc], is_phase & adjustment.is_whole[arc]
    doubted = is_phase & adjustment.is_fleeting[row] | _outvoted(adjustment, equations, tied, whole)
    modelled_m2 = equations.variance_m2
    equations = equations._replace(variance_m2=equations.variance_m2 + doubted * wavelength_m**2)
    solved = _robust(equations, others)
    fits = solved.trust > TRUSTED
    sharp = tied & (equations.variance_m2 < (limits.NEAR_CYCLES * wavelength_m) ** 2)
    good = sharp & fits & (np.abs(solved.residual_m) < _OFF_CYCLES * wavelength_m)
    integers = int(good.sum()) - _kinds(adjustment.integers.root[arc[good]])
    ambiguities = int(whole.sum()) - _kinds(table.phase_group[row[whole]])
    is_fix = integers >= LEAST_INTEGERS and _kinds(satellite[good]) > bounds.LEAST_SATELLITES
    found = precision(
        solved, satellite, tied if is_fix else ~is_phase, is_fix, table.axes[epoch], table.baseline_m[epoch]
    )
    misfits = np.sort((solved.residual_m**2 / modelled_m2)[sharp])[:-1]  # the worst may be left out
    gradient = table.rows.gradient[row] @ table.axes[epoch].T
    is_partial = is_fix and loses_much(gradient, modelled_m2, good, whole)
    obstacles = (
        (ambiguities < LEAST_INTEGERS, reasons.TOO_FEW_PHASES),
        (adjustment.disputed[arc[whole]].sum() > _MOST_DISPUTED * whole.sum(), reasons.INTEGERS_DISAGREE),
        (not tied.any(), reasons.CONVERGING),
        (not is_fix or is_partial, reasons.PARTIAL_FIX_TOO_WEAK),
        (not adjustment.is_sound[epoch], reasons.RESIDUALS_TOO_LARGE),
        (integers < limits.LEAST_SHARE * (integers + np.sum(sharp & ~good)), reasons.RESIDUALS_TOO_LARGE),
        (misfits.sum() > limits.CHI_SQUARE * integers, reasons.RESIDUALS_TOO_LARGE),
        (table.age_s[epoch] >= limits.STALE_S, reasons.CORRECTIONS_AGEING),
        ((found.sigma_m > (limits.ACROSS_M, limits.UP_M)).any(), reasons.WEAK_GEOMETRY),
        ((found.protection_m > (limits.PROTECTION_ACROSS_M, limits.PROTECTION_UP_M)).any(), reasons.UNPROTECTED),
    )
    reason = next((code for present, code in obstacles if present), reasons.OK)
    ecef_m, (across_m, up_m) = table.origin_m[epoch] + solved.estimate.values[:3], found.protection_m.tolist()
    counts = ambiguities, integers, phases
    return Position(ecef_m, found.covariance_m2, (across_m, up_m), reason, *counts, row, solved.residual_m, fits, tied)


def _outvoted(adjustment: Adjustment, equations: Equations, tied: Flags, whole: Flags) -> Flags:
    """The tied phases of satellites on which as many clear bands got no integer. One may fit by chance."""
    table, row = adjustment.table, equations.row
    failed = whole & ~tied & (table.dimmed_db[row] < DIMMED_DB)
    if not failed.any():
        return failed
    failed &= np.isin(table.phase_group[row], table.phase_group[row[tied]])
    failed &= equations.variance_m2 < (limits.NEAR_CYCLES * table.rows.wavelength_m[row]) ** 2
    satellite = table.rows.satellite[row]
    return np.asarray(tied & (np.bincount(satellite, failed) >= np.bincount(satellite, tied))[satellite])


def _robust(equations: Equations, others: Floats) -> Solved:
    trusted = equations.trust
    for _ in range(_PASSES):
        estimate = solve(equations, others, trusted)
        solved = Solved(equations, estimate, trusted, *residuals(equations, estimate, trusted))
        trusted = trust(solved.residual_m / np.sqrt(equations.variance_m2 * solved.redundancy))
        if np.abs(np.log(trusted / solved.trust)).max(initial=0) < _SETTLED:
            break
    return solved


def _kinds(values: Ints) -> int:
    return len(set(values.tolist()))

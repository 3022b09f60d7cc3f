"""How well an epoch's position is known: its covariance, and its protection level."""

from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.ppk.equations import Equations
from lanefix.ppk.smoothing import Estimate
from lanefix_rover.engine import bounds, limits


class Solved(NamedTuple):
    """An epoch once its outliers have lost weight. The last three are for each equation."""

    equations: Equations
    estimate: Estimate
    trust: Floats
    residual_m: Floats
    redundancy: Floats


class Precision(NamedTuple):
    """Pairs are across and up."""

    covariance_m2: Floats  # Earth-fixed
    sigma_m: Floats
    protection_m: Floats


def precision(
    solved: Solved, satellite: Ints, leading: Flags, is_fix: bool, axes: Floats, baseline_m: float
) -> Precision:
    """`leading` are the equations that the position rests on: for a fix the tied phases, and else the pseudoranges.

    The covariance is the model's, scaled to those residuals. It is widened to what each satellite's own residual would
    do to the position, which shows a weak direction that rests on doubtful signals.
    """
    equations, root = solved.equations, solved.estimate.root
    squares = np.minimum(solved.residual_m**2 / equations.variance_m2, limits.TEST_SIGMAS**2 * solved.redundancy)
    factor = (squares[leading].sum() + limits.FACTOR_PRIOR) / (solved.redundancy[leading].sum() + limits.FACTOR_PRIOR)
    factor = max(factor, limits.LEAST_VARIANCE_FACTOR)

    # What an error of a metre on all of one satellite's leading equations does to the position, and how well it shows.
    weighted = (satellite == np.unique(satellite[leading])[:, None]) * (leading * solved.trust / equations.variance_m2)
    pull, total = weighted @ equations.matrix @ root.T, weighted.sum(axis=1)
    shown = np.maximum(total - np.einsum("ij,ij->i", pull, pull), 1 / limits.CODE_SIGMA_M**2)
    effects = pull @ root[:, :3]
    seen_m = effects * (weighted @ solved.residual_m / np.sqrt(total * shown))[:, None]
    covariance_m2 = bounds.BANDS_ALIKE * factor * root[:, :3].T @ root[:, :3]
    covariance_m2 = _wider(covariance_m2, seen_m.T @ seen_m) + np.eye(3) * (limits.ORBIT_SHARE * baseline_m) ** 2

    sigma_m = _across_and_up((axes @ covariance_m2 @ axes.T).diagonal())
    unseen_m = np.minimum(limits.TEST_SIGMAS / np.sqrt(shown), bounds.REFLECTION_M if is_fix else np.inf)
    fault_m = _across_and_up((axes @ effects.T * unseen_m) ** 2).max(axis=1, initial=0)
    return Precision(
        covariance_m2, sigma_m, np.maximum(limits.TEST_SIGMAS * sigma_m, limits.DOWNWEIGHT_SIGMAS * sigma_m + fault_m)
    )


def loses_much(gradient_enu: Floats, variance_m2: Floats, fixed: Flags, fixable: Flags) -> bool:
    """Whether the phases that have integers give a much worse position than all would, by the rover's limits."""
    if fixed.sum() == fixable.sum():
        return False
    design = np.column_stack([gradient_enu, np.ones(len(fixed))])
    normals = (
        (design.T * (chosen / variance_m2)) @ design + np.eye(4) / limits.CODE_SIGMA_M**2 for chosen in (fixed, fixable)
    )
    have_m, best_m = (_across_and_up(np.linalg.inv(normal).diagonal()) for normal in normals)
    return bool((have_m > best_m * [limits.PARTIAL_LOSS, limits.PARTIAL_LOSS_UP]).any())


def _wider(one: Floats, other: Floats) -> Floats:
    """A covariance that is at least as wide as either, in every direction."""
    excess, directions = np.linalg.eigh(other - one)
    return np.asarray(one + directions * np.maximum(excess, 0) @ directions.T)


def _across_and_up(squares_m2: Floats) -> Floats:
    return np.sqrt([squares_m2[0] + squares_m2[1], squares_m2[2]])

"""Least squares for a position or a move in every epoch at once, and the scale of what they leave."""

from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix_rover.engine import limits
from lanefix_rover.engine.bounds import MEAN_OVER_MEDIAN

TELLING = 0.2  # the least redundancy of a residual that says something about the noise
TRUSTED = 0.25  # the least share of its weight that a measurement keeps and still counts as fitting

_BIN_S, _BIN_EPOCHS = 30.0, 10  # noise is judged over the longer of these
_PRIOR_ROWS = 20  # the evidence that it takes to move a variance factor half way from its prior


class Fit(NamedTuple):
    """The first two are for each epoch, and the rest for each row."""

    shift_m: Floats
    covariance_m2: Floats
    design: Floats  # the gradient, less its mean over the rows of one clock
    clock_m: Floats
    residual_m: Floats
    redundancy: Floats


def fit(epoch: Ints, clock: Ints, gradient: Floats, value_m: Floats, weight: Floats, epochs: int) -> Fit:
    """Three unknowns for each epoch, and one for the rows of each `clock`. A row of no weight only gets a residual."""
    total = np.maximum(np.bincount(clock, weight), 1e-30)

    def mean(column: Floats) -> Floats:
        return np.asarray(np.bincount(clock, weight * column) / total)[clock]

    design, left_m = np.column_stack([axis - mean(axis) for axis in gradient.T]), value_m - mean(value_m)
    sums = [[np.bincount(epoch, weight * one * other, epochs) for other in (*design.T, left_m)] for one in design.T]
    normal = np.moveaxis(np.array(sums), 2, 0)
    covariance_m2 = np.linalg.inv(normal[..., :3] + np.eye(3) / limits.CODE_SIGMA_M**2)
    shift_m = (covariance_m2 @ normal[..., 3:])[..., 0]
    spread_m2 = sum(design[:, i] * design[:, j] * covariance_m2[epoch, i, j] for i, j in np.ndindex(3, 3))
    clock_m = mean(value_m - np.einsum("ij,ij->i", gradient, shift_m[epoch]))
    residual_m = left_m - np.einsum("ij,ij->i", design, shift_m[epoch])
    return Fit(
        shift_m,
        covariance_m2,
        design,
        clock_m,
        residual_m,
        np.maximum(1 - weight * (1 / total[clock] + spread_m2), 1e-9),
    )


def trust(sigmas: Floats) -> Floats:
    """The share of its weight that a measurement keeps, for a residual of so many sigmas."""
    return np.asarray((limits.DOWNWEIGHT_SIGMAS / np.maximum(np.abs(sigmas), limits.DOWNWEIGHT_SIGMAS)) ** 4)


def medians(group: Ints, values: Floats, groups: int) -> Floats:
    """Of each group's values; 0 for one that has none."""
    count = np.bincount(group, minlength=groups)
    ordered = np.append(values[np.lexsort((values, group))], 0.0)
    return np.asarray(ordered[np.where(count, np.cumsum(count) - (count + 1) // 2, -1)])


def local_factor(time_s: Floats, epoch: Ints, squares: Floats, prior: Floats | float = 1.0) -> Floats:
    """For each epoch, the variance factor that the median of the squared residuals around it shows."""
    bins = np.minimum((time_s - time_s[0]) // _BIN_S, np.arange(len(time_s)) // _BIN_EPOCHS).astype(np.int64)
    bins = np.unique(bins, return_inverse=True)[1]
    count = np.bincount(bins[epoch], minlength=bins[-1] + 1)
    found = np.clip(MEAN_OVER_MEDIAN * medians(bins[epoch], squares, len(count)), 0.01, 100)
    middles_s, share = np.bincount(bins, time_s) / np.bincount(bins), count / (count + _PRIOR_ROWS)
    belief, evidence = np.interp(time_s, middles_s, share), np.interp(time_s, middles_s, share * np.log(found))
    return np.clip(np.exp(evidence + (1 - belief) * np.log(prior)), limits.LEAST_FACTOR, limits.MOST_FACTOR)

"""Quality control of an epoch's innovations: detection, identification and adaptation (Liu 2003, appendix A).

An error is looked for in each single difference, so one on a pivot satellite is found like any other. Each error
found is taken out of the statistics before the next is looked for, so several at once are told apart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.kalman import Innovation

# Liu's levels: a false alarm in 1000 tests, and a power of 0.8.
_FALSE_ALARM = 0.001
_W_LIMIT = NormalDist().inv_cdf(1 - _FALSE_ALARM / 2)
_NONCENTRALITY = (_W_LIMIT + NormalDist().inv_cdf(0.8)) ** 2

_SLIP_W = 5.5  # at Liu's level of 3.29, sixty signals would lose an ambiguity to chance every 17 epochs
_LEAST_SLIP_M = 0.05  # about half the smallest slip, half a cycle of L1; anything less is multipath
_SOFTENED_W = 2.0  # an outlier keeps the weight that gives it this w


@dataclass(frozen=True, slots=True)
class Finding:
    """An observation that failed its w-test."""

    row: int  # among the single differences tested
    w: float
    size_m: float
    slip: bool  # else it is an outlier of this epoch alone
    extra_variance_m2: float  # what an outlier is given; infinite for a slip


@dataclass(frozen=True, slots=True)
class Screening:
    """The tests of one epoch."""

    overall: float  # v' inv(C) v over its critical value, before any adaptation: above 1, the model is rejected
    findings: tuple[Finding, ...]  # worst first
    detectable_m: Floats  # the minimal detectable bias of each single difference; huge where it is unchecked


def screen(innovation: Innovation, signatures: Floats, can_slip: range, cleared: Sequence[int] = ()) -> Screening:
    """Test the single differences, except those `cleared`.

    A column of `signatures` is what an error of a metre in one adds to `v`.
    """
    white = innovation.whitener @ signatures
    weight, pull = white.T @ white, innovation.whitened @ white
    overall = float(innovation.whitened @ innovation.whitened) / chi_square_limit(len(white))
    detectable_m = np.sqrt(_NONCENTRALITY / np.maximum(weight.diagonal(), 1e-12))
    untested = np.ones(len(pull))
    untested[list(cleared)] = 0.0
    findings: list[Finding] = []
    while True:
        own = np.maximum(weight.diagonal(), 1e-12)
        w = np.abs(pull) / np.sqrt(own) * untested
        row = int(w.argmax())
        if not w[row] > _W_LIMIT:
            return Screening(overall, tuple(findings), detectable_m)
        size_m = float(pull[row] / own[row])
        slip = row in can_slip and bool(w[row] > _SLIP_W) and abs(size_m) > _LEAST_SLIP_M
        extra_m2 = math.inf if slip else float(((w[row] / _SOFTENED_W) ** 4 - 1) / own[row])
        findings.append(Finding(row, float(w[row]), size_m, slip, extra_m2))
        gain = weight[row] / (own[row] + 1 / extra_m2)
        weight, pull = weight - np.outer(gain, weight[row]), pull - gain * pull[row]
        untested[row] = 0.0


def screen_groups(innovation: Innovation, signatures: Floats, can_slip: range, group: Ints) -> Screening:
    """`screen`, with the slips sized together and blamed on as few signals as explain them.

    A group shares a clock, so a slip on its strongest signals can pass for the opposite slip on all its others.
    """
    screening = _sized_together(screen(innovation, signatures, can_slip), innovation, signatures)
    slips = [finding for finding in screening.findings if finding.slip]
    for slip in slips:
        fellows = [one for one in slips if group[one.row] == group[slip.row]]
        alike = [one.row for one in fellows if abs(one.size_m - slip.size_m) < _LEAST_SLIP_M]
        if len(alike) > np.sum(group == group[slip.row]) - len(fellows):
            return _sized_together(screen(innovation, signatures, can_slip, alike), innovation, signatures)
    return screening


def _sized_together(screening: Screening, innovation: Innovation, signatures: Floats) -> Screening:
    """The size of a slip found early holds a share of those found later, until all are estimated at once."""
    found = screening.findings
    if len(found) < 2:
        return screening
    white = innovation.whitener @ signatures[:, [one.row for one in found]]
    normal = white.T @ white + np.diag([1 / one.extra_variance_m2 for one in found])
    sizes_m = np.linalg.lstsq(normal, innovation.whitened @ white)[0].tolist()
    sized = (replace(one, size_m=size_m) if one.slip else one for one, size_m in zip(found, sizes_m, strict=True))
    return replace(screening, findings=tuple(sized))


@cache
def chi_square_limit(freedom: int) -> float:
    """The χ² that chance exceeds once in 1000, by Wilson and Hilferty's cube: within 3% from one degree up."""
    spread = 2 / (9 * freedom)
    return freedom * (1 - spread + NormalDist().inv_cdf(1 - _FALSE_ALARM) * math.sqrt(spread)) ** 3

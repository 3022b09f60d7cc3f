"""Fix an occupation's ambiguities, and test whether the position is then good to centimetres."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lanefix.ambiguity import Check, Fix, FloatAmbiguities, resolve
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.grouping import numbered
from lanefix.survey.adjustment import Adjustment, Ambiguities, Estimate
from lanefix_models import signals

# A quarter of the errors at which a fix counts as wrong, 10 cm across and 20 cm up.
HORIZONTAL_LIMIT_M, VERTICAL_LIMIT_M = 0.025, 0.05
LEAST_SATELLITE_PAIRS = 4  # three give a position, and a fourth checks it
SIGMA_ACROSS, SIGMA_UP, SATELLITE_PAIRS = "σ across (m)", "σ up (m)", "satellite pairs fixed"
_MOST_AMBIGUITIES = 120  # more add nothing to a position, and the reduction's cost grows as their cube
_SHARES_TRIED = (1.0, 0.8, 0.6)
_NODE_LIMIT = 300_000  # a tenth of a second. A search that needs more would not pass its tests


@dataclass(frozen=True, slots=True)
class Attempt:
    """A position with some ambiguities fixed, and the tests of it."""

    offset_m: Floats
    covariance_m2: Floats
    fixed: int
    checks: tuple[Check, ...]
    estimate: Estimate  # the adjustment that the position came from

    @property
    def accepted(self) -> bool:
        """Whether every test passed."""
        return all(check.passed for check in self.checks)


def fix(adjustment: Adjustment, axes: Floats, resolver: str) -> Attempt:
    """Try all the ambiguities and then only the stronger. Returns the first success, or else the first failure.

    `axes` are east, north and up.
    """
    solution, first = adjustment.floating, None
    for chosen in subsets(solution.ambiguities):
        attempt = _attempt(adjustment, chosen, axes, resolver)
        if attempt.accepted:
            return attempt
        first = first or attempt
    pairs = Check(SATELLITE_PAIRS, 0, at_least=LEAST_SATELLITE_PAIRS)
    return first or Attempt(solution.state[:3], solution.covariance[:3, :3], 0, (pairs,), solution)


def subsets(ambiguities: Ambiguities) -> Iterator[Ints]:
    """Ever fewer of the whole-number ambiguities. Low, weak and short arcs, the likeliest biased, go first."""
    whole = np.flatnonzero(ambiguities.arcs.satellite >> 6 != signals.GLONASS)
    satellite = numbered(ambiguities.arcs.satellite)
    # A satellite's bands stay together, since each needs the others to tell the ionosphere from its integer.
    strength = (np.bincount(satellite, ambiguities.weight) / np.bincount(satellite))[satellite]
    strength = np.minimum(strength, 4 * ambiguities.weight)
    ranked = whole[np.argsort(-strength[whole], kind="stable")][:_MOST_AMBIGUITIES]
    limits = {strength[ranked[math.ceil(share * len(ranked)) - 1]] for share in _SHARES_TRIED if len(ranked)}
    for limit in sorted(limits):
        yield ranked[strength[ranked] >= limit]


def as_problem(solution: Estimate, chosen: Ints) -> FloatAmbiguities:
    """Some of a solution's ambiguities, as the resolvers take them."""
    arcs, references = solution.ambiguities.arcs.take(chosen), solution.ambiguities.references.take(chosen)
    pair = numbered(arcs.visit, arcs.satellite, references.satellite)
    one, other = np.nonzero((pair[:, None] == pair) & (arcs.dispersion[:, None] < arcs.dispersion))
    ratios = arcs.wavelength_m[other] / arcs.wavelength_m[one]
    return FloatAmbiguities(
        floats=solution.state[3 + chosen],
        covariance=solution.covariance[np.ix_(3 + chosen, 3 + chosen)],
        misfit=solution.misfit,
        redundancy=solution.redundancy,
        groups=references.series,
        carrier_pairs=tuple(zip(one.tolist(), other.tolist(), ratios.tolist(), strict=True)),
        position_covariance=solution.covariance[:3, :3],
        position_cross=solution.covariance[:3, 3 + chosen],
    )


def position_checks(solution: Estimate, chosen: Ints, found: Fix, local_m2: Floats) -> tuple[Check, ...]:
    """Whether a fix is broad enough, and leaves a covariance in east, north and up that is small enough."""
    arcs = solution.ambiguities.arcs.take(chosen[found.combinations.any(axis=0)])
    pairs = min(len(set(zip(arcs.visit.tolist(), arcs.satellite.tolist(), strict=True))), len(found))
    east, north, up = np.maximum(local_m2.diagonal(), 0)
    return (
        Check(SATELLITE_PAIRS, pairs, at_least=LEAST_SATELLITE_PAIRS),
        Check(SIGMA_ACROSS, math.sqrt(east + north), at_most=HORIZONTAL_LIMIT_M),
        Check(SIGMA_UP, math.sqrt(up), at_most=VERTICAL_LIMIT_M),
    )


def _attempt(adjustment: Adjustment, chosen: Ints, axes: Floats, resolver: str) -> Attempt:
    solution = estimate = adjustment.floating
    problem = as_problem(solution, chosen)
    resolution = resolve(problem, resolver, node_limit=_NODE_LIMIT)
    found = resolution.fix
    state, covariance = found.condition(solution.state, solution.covariance, 3 + chosen)
    covariance_m2 = covariance[:3, :3] * _widening(problem, found)
    if resolution.accepted:
        combinations = np.zeros((len(found), len(solution.ambiguities)), dtype=np.int64)
        combinations[:, chosen] = found.combinations
        estimate = adjustment.holding(combinations, found.integers)
        state, covariance_m2 = estimate.state, estimate.covariance[:3, :3]
    checks = resolution.checks + position_checks(solution, chosen, found, axes @ covariance_m2 @ axes.T)
    return Attempt(state[:3], covariance_m2, len(found), checks, estimate)


def _widening(problem: FloatAmbiguities, found: Fix) -> float:
    """By how much the floats' distance from their integers shows the covariance to be too small.

    It is the only measure of the errors that stay constant through a visit, and those are what move a fixed position.
    """
    errors = found.combinations @ problem.floats - found.integers
    norm = errors @ np.linalg.solve(found.combinations @ problem.covariance @ found.combinations.T, errors)
    return max(float(norm) / max(len(found), 1), 1.0)

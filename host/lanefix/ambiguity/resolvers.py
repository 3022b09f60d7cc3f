"""Five resolvers behind one interface, and the tests that each one's answer must pass."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lanefix.ambiguity.decorrelation import Decorrelation, decorrelate, whiten
from lanefix.ambiguity.estimators import integer_least_squares
from lanefix.ambiguity.fara import fara
from lanefix.ambiguity.partial import Fix, leading_fix, strong_run
from lanefix.ambiguity.problem import SearchLimitError, checked_covariance, checked_floats
from lanefix.ambiguity.resolution import Check, FloatAmbiguities, Resolution
from lanefix.ambiguity.search import NODE_LIMIT
from lanefix.ambiguity.sequential import classical, sequential
from lanefix.ambiguity.success import bootstrap_success_rate
from lanefix.ambiguity.validation import fixed_failure_threshold

# The model must be this strong before a fix is considered; the ratio test then holds failures to 0.1%.
_LEAST_SUCCESS_RATE = 0.99
# A fixed failure rate asks nothing of a strong model, because it trusts the covariance. Real floats are biased.
_LEAST_RATIO = 2.0
# Among many ambiguities one clear winner still has a small ratio, since the best norm grows with their number. There it
# is enough that the second best is worse by this much, in units of the best's own fit: five standard deviations.
_LEAST_GAP = 25.0
# The squared distance to the integers, for each one fixed, is 1 on average. The success rate allows for a larger one,
# but past this the model is not believed at all.
_LARGEST_FIT = 12.0
# A run that fails is cut by a tenth at least. Of many short runs one would pass by chance, so they are not tried.
_SHORTENING, _LEAST_SHARE = 0.9, 0.4


def _lambda(problem: FloatAmbiguities, node_limit: int) -> Resolution:
    """LAMBDA on the longest run of decorrelated ambiguities that is strong and clear enough, or on all if none is."""
    basis = decorrelate(problem.covariance)
    size, fit = strong_run(basis.variances, _LEAST_SUCCESS_RATE), 1.0
    while size:
        fix, found = leading_fix(problem.floats, basis, size, node_limit)
        fit = max(float(found.norms[0]) / size, fit)  # a longer run's bad fit speaks against the shorter ones too
        strong = strong_run(basis.variances * fit, _LEAST_SUCCESS_RATE)
        if size <= strong and found.ratio >= _least_ratio(size):
            return Resolution(fix, ())
        size = min(strong, int(size * _SHORTENING))
        if size < _LEAST_SHARE * len(basis):
            break
    return _nearest(problem, basis, node_limit)


def _least_ratio(size: int) -> float:
    return min(_LEAST_RATIO, 1 + _LEAST_GAP / size)


def _whitening(problem: FloatAmbiguities, node_limit: int) -> Resolution:
    """Hsieh and Wu: try the integers near the whitened floats, and keep the best fit."""
    return _nearest(problem, whiten(problem.covariance), node_limit)


def _nearest(problem: FloatAmbiguities, basis: Decorrelation, node_limit: int) -> Resolution:
    best = integer_least_squares(problem.floats, basis, 1, node_limit=node_limit).integers[0]
    return Resolution(Fix(np.eye(len(best), dtype=np.int64), best, 0.0, 0.0), ())


_RESOLVERS: dict[str, Callable[[FloatAmbiguities, int], Resolution]] = {
    "lambda": _lambda,
    "fara": fara,
    "classical": classical,
    "sequential": sequential,
    "whitening": _whitening,
}
RESOLVERS = tuple(_RESOLVERS)


def resolve(problem: FloatAmbiguities, resolver: str = "lambda", *, node_limit: int = NODE_LIMIT) -> Resolution:
    """Let one of `RESOLVERS` choose integers, and test them. Use the fix only if the result is `accepted`.

    Besides its own tests, every resolver's choice must pass those of success rate, ratio and fit. A search that
    outgrows its limit is a failed test, not an error.
    """
    if resolver not in _RESOLVERS:
        raise ValueError(f"no resolver is named {resolver!r}: choose from {', '.join(RESOLVERS)}")
    covariance = checked_covariance(problem.covariance)
    problem = replace(problem, floats=checked_floats(problem.floats, len(covariance)), covariance=covariance)
    try:
        proposal = _RESOLVERS[resolver](problem, node_limit)
        return _tested(problem, proposal, node_limit) if len(proposal.fix) else proposal
    except SearchLimitError:
        return Resolution(Fix.nothing(len(covariance)), (Check("nodes searched", math.inf, at_most=node_limit),))


def _tested(problem: FloatAmbiguities, proposal: Resolution, node_limit: int) -> Resolution:
    """Compare the proposed integers with the best of all others."""
    fix = proposal.fix
    errors = fix.combinations @ problem.floats - fix.integers
    covariance = fix.combinations @ problem.covariance @ fix.combinations.T
    basis = decorrelate((covariance + covariance.T) / 2)
    found = integer_least_squares(errors, basis, node_limit=node_limit)
    if found.integers[0].any():
        norm, rival = float(errors @ np.linalg.solve(covariance, errors)), float(found.norms[0])
    else:
        norm, rival = float(found.norms[0]), float(found.norms[1])
    fit, ratio = norm / len(fix), rival / norm if norm > 0 else math.inf
    # Floats that lie further from their integers than the covariance says show that it is too small.
    widened = replace(basis, variances=basis.variances * max(fit, 1))
    rate = bootstrap_success_rate(widened)
    threshold = fixed_failure_threshold(widened) if rate >= _LEAST_SUCCESS_RATE else _LEAST_RATIO
    checks = (
        Check("success rate", rate, at_least=_LEAST_SUCCESS_RATE),
        Check("ratio of second best to best", ratio, at_least=max(threshold, _least_ratio(len(fix)))),
        Check("fit of the integers", fit, at_most=_LARGEST_FIT),
    )
    return Resolution(replace(fix, ratio=ratio, success_rate=rate), proposal.checks + checks)

"""LAMBDA, and the test that its answer must pass.

The test is on the gap between the two best candidates, which is twice the logarithm of their likelihood ratio. It is
taken in units of the variance factor that the best one shows, because real floats are biased and a formal success
rate alone accepts wrong integers.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lanefix.ambiguity.decorrelation import Decorrelation
from lanefix.ambiguity.estimators import integer_least_squares
from lanefix.ambiguity.partial import Fix
from lanefix.ambiguity.problem import Floats, Integers, SearchLimitError
from lanefix.ambiguity.success import bootstrap_success_rate

_LEAST_GAP = 16.0  # odds of 3000 to 1 against the runner-up
_LEAST_FACTOR = 0.5  # a good fit is partly luck, so it can do no more than halve the variances
_PRIOR_FREEDOM = 4  # the stated covariance counts for as much as this many ambiguities
_LARGEST_FIT = 20.0  # of the squared distance for each ambiguity; past it the model is wrong, whatever the gap
_WORTH_SEARCHING_CYCLES = 0.25  # an ambiguity with a larger conditional σ cannot open the gap
_NODE_LIMIT = 20_000
_SEARCHES = 2


def accept(floats: Floats, basis: Decorrelation, largest_fit: float = _LARGEST_FIT, searches: int = _SEARCHES) -> Fix:
    """The longest leading run of decorrelated ambiguities whose least-squares integers pass. It may be empty.

    With no `searches`, it is the longest for which bootstrapping is proof enough.
    """
    whole = np.rint(floats).astype(np.int64)
    values = basis.transform @ (floats - whole)
    integers, norms, rivals = _bootstrap(values, basis)
    passing = np.flatnonzero(_passes(norms, rivals, np.arange(1, len(values) + 1), largest_fit))
    size = int(passing[-1]) + 1 if len(passing) else 0
    ratio = float(rivals[size - 1] / max(norms[size - 1], 1e-12)) if size else 0.0

    # Bootstrapping has proved its integers the best up to `size`. Longer runs need the search.
    weak = np.flatnonzero(basis.variances > _WORTH_SEARCHING_CYCLES**2)
    longest = int(weak[0]) if len(weak) else len(values)
    for length in sorted({longest - (longest - size) * part // searches for part in range(searches)}, reverse=True):
        if length <= size:
            break
        try:
            found = integer_least_squares(values[:length], _leading(basis, length), node_limit=_NODE_LIMIT)
        except SearchLimitError:
            continue
        if _passes(found.norms[:1], found.norms[1:], np.array([length]), largest_fit)[0]:
            size, integers, ratio = length, found.integers[0], found.ratio
            break
    if not size:
        return Fix.nothing(len(values))
    rows = basis.transform[:size]
    return Fix(rows, rows @ whole + integers[:size], ratio, bootstrap_success_rate(_leading(basis, size)))


def _passes(best: Floats, rival: Floats, size: Integers, largest_fit: float) -> NDArray[np.bool_]:
    factor = np.maximum((best + _PRIOR_FREEDOM) / (size + _PRIOR_FREEDOM), _LEAST_FACTOR)
    return np.asarray((rival - best >= _LEAST_GAP * factor) & (best <= largest_fit * size))


def _bootstrap(values: Floats, basis: Decorrelation) -> tuple[Integers, Floats, Floats]:
    """Integers; and for each leading run, their squared distance and a lower bound on that of any other vector.

    A rival first differs at some level, and there it is at least as far as the second-nearest integer.
    """
    rest, errors = values.copy(), np.zeros(len(values))
    integers = np.zeros(len(values), dtype=np.int64)
    for level, column in enumerate(basis.lower.T):
        integers[level] = nearest = round(rest[level])
        errors[level] = error = rest[level] - nearest
        rest -= column * error
    norms = np.cumsum(errors**2 / basis.variances)
    return integers, norms, np.minimum.accumulate(norms + (1 - 2 * np.abs(errors)) / basis.variances)


def _leading(basis: Decorrelation, size: int) -> Decorrelation:
    """The first decorrelated ambiguities as a problem of their own."""
    identity = np.eye(size, dtype=np.int64)
    lower, variances = basis.lower[:size, :size], basis.variances[:size]
    return replace(basis, transform=identity, inverse=identity, lower=lower, variances=variances)

"""The ratio threshold that gives a chosen failure rate, by simulation (Teunissen and Verhagen 2009).

The true integers are taken as zero. A sample can be accepted wrongly at threshold c only if some other vector is c
times nearer to it than zero is, so a search of that small ellipsoid finds the few samples that matter.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lanefix.ambiguity.decorrelation import Decorrelation, decorrelated
from lanefix.ambiguity.problem import Floats
from lanefix.ambiguity.search import NODE_LIMIT, Tree, integers_between

# The thresholds tried, from the cheapest to search. The last one finds every failure.
_SCREENS = (2.0, 1.4, 1.2, 1.1, 1.0)
# Samples searched together, which bounds the memory.
_BATCH_SAMPLES = 500
# A threshold is the order statistic of this many wrong acceptances at least: a third of scatter in its failure rate.
_LEAST_FAILURES = 10


def simulate_thresholds(
    covariance: ArrayLike | Decorrelation, failure_rates: Sequence[float], samples: int = 100_000, seed: int = 0
) -> list[float]:
    """For each failure rate, the least ratio threshold at which that share of all samples is accepted and wrong."""
    if not all(_LEAST_FAILURES <= rate * samples < samples for rate in failure_rates):
        raise ValueError(f"with {samples} samples a failure rate must lie between {_LEAST_FAILURES}/{samples} and 1")
    basis = decorrelated(covariance)
    tree = Tree(basis.lower, basis.variances)
    normal = np.random.default_rng(seed).standard_normal((samples, len(basis)))
    values, true_norms = (normal * np.sqrt(basis.variances)) @ basis.lower.T, (normal**2).sum(axis=1)
    allowed = [int(rate * samples) for rate in failure_rates]
    ratios = np.empty(0)
    for screen in _SCREENS:
        wrong = np.isfinite(_two_least_wrong_norms(tree, values, true_norms / screen)[:, 0])
        if screen > 1 and wrong.sum() <= max(allowed):
            continue
        norms = _two_least_wrong_norms(tree, values[wrong], true_norms[wrong])
        ratios = np.sort(np.minimum(norms[:, 1], true_norms[wrong]) / norms[:, 0])[::-1]
        if (ratios >= screen).sum() > max(allowed):
            break
    return [float(ratios[count]) if count < len(ratios) else 1.0 for count in allowed]


def _two_least_wrong_norms(tree: Tree, values: Floats, radii: Floats) -> Floats:
    """For each sample, the norms of the two nearest nonzero vectors within its radius; infinite if there are none."""
    least = np.full((len(values), 2), np.inf)
    for start in range(0, len(values), _BATCH_SAMPLES):
        owners = np.arange(start, min(start + _BATCH_SAMPLES, len(values)))
        rows, norms = values[owners], np.zeros(len(owners))
        for level in range(values.shape[1]):
            parents, integers = integers_between(*tree.reach(rows, radii[owners] - norms, level), NODE_LIMIT)
            owners = owners[parents]
            rows, norms = tree.descend(rows[parents], norms[parents], integers, level)
        order = np.lexsort((norms, owners))
        order = order[rows[order].any(axis=1)]
        owners, norms = owners[order], norms[order]
        ranks = np.arange(len(owners)) - np.searchsorted(owners, owners)
        least[owners[ranks < 2], ranks[ranks < 2]] = norms[ranks < 2]
    return least

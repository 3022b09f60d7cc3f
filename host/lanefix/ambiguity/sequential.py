"""The two methods that Frei (1991) measured FARA against: classical and sequential fixing."""

import math

import numpy as np

from lanefix.ambiguity.decorrelation import factorize
from lanefix.ambiguity.partial import Fix
from lanefix.ambiguity.problem import Floats, Integers, SearchLimitError, nearest
from lanefix.ambiguity.resolution import Check, FloatAmbiguities, Resolution
from lanefix.ambiguity.search import Tree, integers_between

# Both methods look for integers within this many standard deviations of a float.
_RANGE_SIGMAS = 3.0
# "A sudden change in the rms" is read as a misfit that the right integers would reach less often than this.
_JUMP_RISK = 0.001
# A step of the sequential method, taken alone, costs about as much as this many nodes of a search by blocks.
_NODES_FOR_A_STEP = 100


def classical(problem: FloatAmbiguities, node_limit: int) -> Resolution:
    """Fix each ambiguity whose confidence range holds exactly one integer. Nothing is searched."""
    widths = _RANGE_SIGMAS * np.sqrt(problem.covariance.diagonal() * problem.variance_factor)
    chosen = np.floor(problem.floats + widths) == np.ceil(problem.floats - widths)
    fix = Fix(np.eye(len(chosen), dtype=np.int64)[chosen], nearest(problem.floats)[chosen], 0.0, 0.0)
    return Resolution(fix, (Check("classical: ranges with one integer", len(fix), at_least=1),))


def sequential(problem: FloatAmbiguities, node_limit: int) -> Resolution:
    """Fix the best-determined double difference among all satellite pairs, and repeat; go back if the misfit jumps."""
    from scipy.special import chdtri

    count = len(problem.floats)
    path = _best_pairs(problem.covariance, np.arange(count) if problem.groups is None else problem.groups)
    basis = factorize(path @ problem.covariance @ path.T * max(problem.variance_factor, 1))
    tree, jumps = Tree(basis.lower, basis.variances), chdtri(np.arange(count) + 1, _JUMP_RISK)
    stack, deepest = [(0, (path @ problem.floats)[None, :], np.zeros(1))], 0
    for _ in range(node_limit // _NODES_FOR_A_STEP + 1):
        if not stack:
            return Resolution(Fix.nothing(count), (Check("sequential: steps without a jump", deepest, count),))
        level, row, norm = stack.pop()
        deepest = max(deepest, level)
        if level == count:
            fix = Fix(np.eye(count, dtype=np.int64), nearest(np.linalg.solve(path, row[0])), 0.0, 0.0)
            return Resolution(fix, (Check("sequential: steps without a jump", count, count),))
        width = max(_RANGE_SIGMAS * math.sqrt(basis.variances[level]), 0.5)
        parents, integers = integers_between(row[:, level] - width, row[:, level] + width, node_limit)
        rows, norms = tree.descend(row[parents], norm[parents], integers, level)
        stack += [(level + 1, rows[[i]], norms[[i]]) for i in np.argsort(-norms) if norms[i] <= jumps[level]]
    raise SearchLimitError("sequential fixing outgrew its limit: the float solution is too weak, or biased")


def _best_pairs(covariance: Floats, groups: Integers) -> Integers:
    """Double differences, a row each, such that each has the least variance given those before it."""
    count = len(covariance)
    # One more ambiguity, always zero, stands for each group's reference satellite.
    rest, rows = np.pad(covariance, (0, 1)), np.eye(count + 1, dtype=np.int64)
    allowed = np.pad(groups[:, None] == groups, (0, 1), constant_values=True)
    joined = np.arange(count + 1)  # equal where the difference is already fixed
    path = []
    for _ in range(count):
        variances = rest.diagonal()[:, None] + rest.diagonal() - 2 * rest
        variances[~allowed | (joined[:, None] == joined)] = np.inf
        i, k = np.unravel_index(variances.argmin(), variances.shape)
        path.append((rows[i] - rows[k])[:count])
        cross = rest[i] - rest[k]
        rest = rest - np.outer(cross, cross / variances[i, k])
        joined[joined == joined[i]] = joined[k]
    return np.array(path)

"""A search of all integers whose baseline has a known length (Teunissen 2010). Loaded only if bootstrapping fails.

It goes depth first through the resolver's reduced integers. Each one that is chosen moves the baseline and shrinks its
variance, so a branch is given up as soon as its baseline can no longer reach the sphere.
"""

from math import exp, log, sqrt

from lanefix_models.compat import const
from lanefix_rover.engine import bounds, heading_limits, limits
from lanefix_rover.engine.fixing.acceptance import variance_factor
from lanefix_rover.kernels.arrays import cells, diagonal_of, np, overwrite, zeros
from lanefix_rover.kernels.chosen import factor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.engine.fixing.resolver import Resolver
    from lanefix_rover.kernels.arrays import Array

_MOST_NODES = const(1500)  # a third of a second on a Pico 2; a problem that needs more is too weak to be proved
_NODES_A_STEP = const(25)


class Sphere:
    """If the search ends with `is_proved`, the resolver's `values` are the best integers."""

    def __init__(self, resolver: "Resolver", about_m: "Array", length_m: float) -> None:
        """The resolver has reduced a problem about this baseline."""
        root, values, size = resolver.root, resolver.values, resolver.size
        self._resolver, self._length_m, self.is_proved = resolver, length_m, False
        factor.substitute(root, values, 0, size, False)
        self._float_m = (about_m + values[:3]).tolist()
        values[:size] = 0.0
        inverse = zeros((3, len(root)))
        factor.invert_rows(root, inverse, size)
        self._gains, self._roots = inverse.transpose().tolist(), diagonal_of(root).tolist()
        self._rows, self._reach_m2 = list(root), [heading_limits.DISTANCE_M**2]
        for east, north, up in self._gains:  # the baseline's variance while so many unknowns are free, at the most
            self._reach_m2.append(self._reach_m2[-1] + (east * east + north * north + up * up) * bounds.BANDS_ALIKE)

    def search(self, failure_rate: float, least_factor: float) -> "Iterator[None]":
        """Find the best integers, and prove them if the odds on all others together are under this rate."""
        resolver, integers = self._resolver, self._resolver.size - 3
        values, best_values, costs = cells(resolver.values), resolver.values.copy(), []
        most = integers + limits.TEST_SIGMAS * sqrt(2 * integers)
        needed = 2.0 * (1.0 - log(failure_rate))  # on top of the best cost, for each unit of the variance factor
        best = bound = most + needed * variance_factor(most, integers, least_factor)
        stack = [self._branch(resolver.size - 1, 0.0, self._float_m)]
        for node in range(_MOST_NODES):
            if node % _NODES_A_STEP == 0:
                yield None
            level, cost, (east, north, up), centre, value, turn = branch = stack[-1]
            branch[4], branch[5] = value + turn, -turn - (1 if turn > 0 else -1)  # the next nearest, on the other side
            error = (value - centre) * self._roots[level]
            cost += error * error
            if cost > bound:
                values[level] = 0.0
                stack.pop()
                if not stack:
                    break
                continue
            gain = self._gains[level]
            east, north, up = east + gain[0] * error, north + gain[1] * error, up + gain[2] * error
            miss = (sqrt(east * east + north * north + up * up) - self._length_m) ** 2 / self._reach_m2[level]
            if cost + miss < bound:
                values[level] = value
                if level > 3:
                    stack.append(self._branch(level - 1, cost, (east, north, up)))
                    continue
                costs.append(cost + miss)
                if costs[-1] < best:
                    best = costs[-1]
                    bound = min(bound, best + needed * variance_factor(best, integers, least_factor))
                    overwrite(best_values, resolver.values)
        if not stack and best < most:
            scale = 0.5 / variance_factor(best, integers, least_factor)
            self.is_proved = sum([exp((best - cost) * scale) for cost in sorted(costs)[1:]]) < failure_rate
            overwrite(resolver.values, best_values)

    def _branch(self, level: int, cost: float, baseline_m: object) -> "list[Array]":
        """An integer's place in the tree, with its float value, the next value to try, and the turn after that."""
        centre = -float(np.dot(self._rows[level], self._resolver.values)) / self._roots[level]
        nearest = round(centre)
        return [level, cost, baseline_m, centre, nearest, 1 if centre > nearest else -1]

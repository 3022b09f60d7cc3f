"""Pseudoranges that are longer than the phases allow. Loaded only at a site where they are noisy."""

from lanefix_models.compat import const
from lanefix_rover.kernels.arrays import diagonal_of, np, total

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array

_PASSES = const(3)


def direct_shares(epoch: "Snapshot") -> "Array":
    """The share of its weight that each pseudorange keeps, given the position that the phases have carried.

    Their own fit cannot show reflections, since it moves to meet them. A reflection only ever lengthens a range, so a
    short one keeps all of its weight, and can still contradict that position.
    """
    members, weights = epoch.members, epoch.code_weights
    long_m = epoch.code_fit[0] + np.dot(epoch.slopes.transpose(), epoch.code_move_m)
    variances_m2, shares = 1.0 / (weights + 1e-9) + total(diagonal_of(epoch.covariance)), weights > 0
    for _ in range(_PASSES):
        kept = weights * shares
        long_m -= np.dot(members.transpose(), np.dot(members, long_m * kept) / (np.dot(members, kept) + 1e-9))
        shares = 1.0 / (np.maximum(long_m, 0.0) ** 2 / variances_m2 + 1.0)
    return shares

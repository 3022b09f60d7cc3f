"""Whether a fix came through a slip in the wrong place. Both engines can blame the wrong satellite, and agree.

Each satellite in turn is left out of the move since the last sound position. That gives a rival position for each, and
a rival at which the phases are much nearer to whole cycles refutes the fix.
"""

import numpy as np

from lanefix.crosscheck.acceptance import fixable, left_m, whole_cycle_score
from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import DifferencedEpoch
from lanefix.gnss.double_differences import less_group_mean
from lanefix.gnss.weights import phase_variance_m2

_JUMP_M = 0.05  # a quarter of a cycle: under this, no phase has slipped
_AGREEMENT_SIGMAS = 3.0  # within which the other satellites must all agree on a rival
_APART_M = 0.2  # a rival that is nearer is the same fix
_BETTER = 3.0  # the log of the odds by which it must win
_LEAST_SATELLITES = 4


class RivalCheck:
    """Judges one run's fixes in turn."""

    def __init__(self) -> None:
        self._last: tuple[DifferencedEpoch, Floats] | None = None

    def objections(self, epoch: DifferencedEpoch, ecef_m: Floats) -> tuple[str, ...]:
        """Words for a fix that has a better rival, which the next fix is then judged from; none if it has not."""
        rivals = self._rivals(epoch, ecef_m)
        best_m = max(rivals, key=lambda rival_m: whole_cycle_score(epoch, rival_m), default=ecef_m)
        apart_m = float(np.linalg.norm(best_m - ecef_m))
        if apart_m < _APART_M or whole_cycle_score(epoch, best_m) < whole_cycle_score(epoch, ecef_m) + _BETTER:
            self._last = epoch, ecef_m
            return ()
        self._last = epoch, best_m
        return (f"after a slip, the phases are nearer to whole cycles {100 * apart_m:.0f} cm from the position",)

    def _rivals(self, epoch: DifferencedEpoch, ecef_m: Floats) -> list[Floats]:
        if not self._last:
            return []
        (earlier, earlier_m), rows = self._last, fixable(epoch.rows)
        before = fixable(earlier.rows)
        _, old, new = np.intersect1d(before.arc, rows.arc, return_indices=True)
        rows = rows.take(new)
        change_m = left_m(epoch, rows, ecef_m) - left_m(earlier, before.take(old), earlier_m)
        sigmas_m, found = np.sqrt(2 * phase_variance_m2(rows, epoch.age_s or 0.0)), []
        satellites = np.unique(rows.satellite)
        if (
            len(satellites) <= _LEAST_SATELLITES
            or abs(less_group_mean(change_m, rows.group, sigmas_m**-2)).max() < _JUMP_M
        ):
            return []
        for satellite in satellites:
            kept = rows.satellite != satellite
            table = less_group_mean(
                np.column_stack([rows.gradient, change_m])[kept], rows.group[kept], sigmas_m[kept] ** -2
            )
            table /= sigmas_m[kept, None]
            move_m, _, rank, _ = np.linalg.lstsq(table[:, :3], table[:, 3])
            if rank == 3 and abs(table[:, 3] - table[:, :3] @ move_m).max() < _AGREEMENT_SIGMAS:
                found.append(ecef_m + move_m)
        return found

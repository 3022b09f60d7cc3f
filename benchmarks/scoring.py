"""Solutions against the truth, by the rules that `rtklib.toml` was measured with."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.decoded import Run, time_ms
from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.geometry import enu_axes
from lanefix_rover.solution import FIXED, Solution

_ANTENNA_OFFSET_M = 0.15  # the most that uncalibrated antennas shift a run's height
_SQUARE = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]


@dataclass(frozen=True)
class Tally:
    """Counts of epochs. Fixes that the truth does not cover are wrong in the same share as the others."""

    epochs: int = 0
    fixes: int = 0
    wrong: float = 0.0

    @property
    def right_percent(self) -> float:
        """Right fixes, of all epochs."""
        return percent(self.fixes - self.wrong, self.epochs)

    @property
    def wrong_percent(self) -> float:
        """Wrong fixes, of all fixes."""
        return percent(self.wrong, self.fixes) if self.fixes else 0.0

    def cells(self) -> list[str]:
        """The share of right fixes, and the wrong ones as a count and a share."""
        return [f"{self.right_percent:.1f}", f"{self.wrong:.0f} ({self.wrong_percent:.2f}%)" if self.wrong else "0"]


def percent(part: float, whole: float) -> float:
    """NaN of nothing."""
    return 100 * part / whole if whole else math.nan


def pooled(tallies: Iterable[Tally]) -> Tally:
    """The sum of several."""
    each = list(tallies)
    return Tally(sum(one.epochs for one in each), sum(one.fixes for one in each), sum(one.wrong for one in each))


class Score:
    """Arrays with one entry for each solution. Errors are east, north and up, less the fixes' median height error."""

    def __init__(self, run: Run, solutions: Sequence[Solution]) -> None:
        self.time_s: Floats = np.array([time_ms(one) for one in solutions]) / 1000
        self.quality = np.array([one.quality for one in solutions])
        self.fixed: Flags = self.quality == FIXED
        self._covariance_m2 = np.array([one.covariance_enu_m2 for one in solutions])[:, _SQUARE]
        self._protection_m = np.array([one.protection_m or (0.0, 0.0) for one in solutions])
        self.age_s: Floats = np.array([math.inf if one.age_ms is None else abs(one.age_ms) / 1000 for one in solutions])
        truth_m = run.truth(self.time_s)
        apart_m = np.array([one.ecef_01mm for one in solutions]) * 1e-4 - truth_m
        self.error_m: Floats = np.einsum("nij,nj->ni", enu_axes(truth_m), apart_m)
        judged = self.fixed & np.isfinite(truth_m[:, 0])
        self.antenna_m = run.antenna_m or 0.0
        if run.antenna_m is None and judged.any():
            self.antenna_m = float(np.median(self.error_m[judged, 2]).clip(-_ANTENNA_OFFSET_M, _ANTENNA_OFFSET_M))
        self.error_m[:, 2] -= self.antenna_m
        self.across_m, self.up_m = np.hypot(*self.error_m.T[:2]), abs(self.error_m[:, 2])
        self.wrong: Flags = judged & ((self.across_m > run.wrong_m[0]) | (self.up_m > run.wrong_m[1]))
        self.right: Flags = judged & ~self.wrong
        fixes = int(self.fixed.sum())
        self.tally = Tally(len(solutions), fixes, fixes * int(self.wrong.sum()) / max(int(judged.sum()), 1))

    def rms_mm(self) -> tuple[float, float]:
        """Across and up, of the right fixes."""
        count = int(self.right.sum()) or math.nan
        across, up = (1000 * math.sqrt(float(np.sum(m[self.right] ** 2)) / count) for m in (self.across_m, self.up_m))
        return across, up

    def spread(self, quality: int) -> tuple[Floats, Floats]:
        """The errors and the reported sigmas of the solutions of a quality that the truth covers: across, and up."""
        chosen = (self.quality == quality) & np.isfinite(self.up_m)
        east, north, up = self._covariance_m2[chosen].diagonal(axis1=1, axis2=2).T
        return np.column_stack([self.across_m, self.up_m])[chosen], np.sqrt(np.column_stack([east + north, up]))

    def is_protected(self, quality: int) -> Flags:
        """For each of those, whether its error is within its protection level."""
        levels_m = self._protection_m[(self.quality == quality) & np.isfinite(self.up_m)]
        return np.asarray((self.spread(quality)[0] <= levels_m).all(axis=1))

    def windows(self, length_s: int) -> list[Ints]:
        """The indices of the solutions in each window between restarts."""
        return np.split(np.arange(len(self.time_s)), np.flatnonzero(np.diff((self.time_s + 0.05) // length_s)) + 1)

    def longest_wrong_s(self) -> float:
        """The longest stretch of wrong fixes, from its first epoch to a second after its last."""
        return max((self.time_s[at[-1]] - self.time_s[at[0]] + 1.0 for at in self._wrong_runs()), default=0.0)

    def wrong_stretches(self) -> list[str]:
        """Each stretch of wrong fixes, in words."""
        return [
            f"epochs {at[0]} to {at[-1]}, up to {self.across_m[at].max():.2f} m across, {self.up_m[at].max():.2f} m up"
            for at in self._wrong_runs()
        ]

    def _wrong_runs(self) -> list[Ints]:
        found = np.flatnonzero(self.wrong)
        return [at for at in np.split(found, np.flatnonzero(np.diff(found) > 1) + 1) if len(at)]

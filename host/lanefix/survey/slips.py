"""Find unflagged slips by comparing each epoch's phases with the last, for estimators with no test of their own."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from lanefix.gnss.arrays import Flags, Floats
from lanefix.gnss.differences import DifferencedEpoch, Differences
from lanefix.gnss.weights import phase_variance_m2

_JUMP_M = 0.06  # a third of the shortest cycle, and above what the atmosphere does in 30 s at 50 km
_JUMP_SIGMAS = 3.0
_MAX_JUMP_M = 0.13  # however noisy the signal, a whole cycle must show


def split_at_slips(epochs: Iterable[DifferencedEpoch]) -> Iterator[DifferencedEpoch]:
    """Renumber the arcs from 1, starting a new one wherever a phase jumps against the others.

    The rover may move. Any number of slips at once are found, as long as most phases hold.
    """
    numbers: dict[int, int] = {}
    count = 0
    previous: DifferencedEpoch | None = None
    for epoch in epochs:
        rows = epoch.rows
        if len(rows):
            held = _held(previous, epoch) if previous else np.zeros(len(rows), dtype=bool)
            arcs = np.zeros(len(rows), dtype=np.int64)
            for at in np.flatnonzero(rows.arc).tolist():
                count += not held[at]
                arcs[at] = numbers[int(rows.arc[at])] if held[at] else count
            numbers = dict(zip(rows.arc.tolist(), arcs.tolist(), strict=True))
            previous, rows = epoch, replace(rows, arc=arcs)
        yield replace(epoch, rows=rows)


def _held(before: DifferencedEpoch, after: DifferencedEpoch) -> Flags:
    """Which of the later epoch's phases continue the earlier one's."""
    arcs, old, new = np.intersect1d(before.rows.arc, after.rows.arc, return_indices=True)
    old, new = old[arcs > 0], new[arcs > 0]
    rows = after.rows.take(new)
    # Refer the earlier phases to the later origin, so that an origin's error multiplies only the turn of the sky.
    earlier_m = before.rows.phase_m[old] - before.rows.gradient[old] @ (after.origin_m - before.origin_m)
    held = np.zeros(len(after.rows), dtype=bool)
    held[new] = _consistent(rows, rows.phase_m - earlier_m, rows.gradient - before.rows.gradient[old], after)
    return held


def _consistent(rows: Differences, change_m: Floats, turn: Floats, epoch: DifferencedEpoch) -> Flags:
    """Fit a displacement and a clock step to the changes, and drop the worst until the rest agree."""
    sigma_m = np.sqrt(phase_variance_m2(rows, epoch.age_s or 0.0))
    limit_m = np.clip(_JUMP_SIGMAS * sigma_m, _JUMP_M, _MAX_JUMP_M)
    origin_sigma_m = 10.0 if epoch.point and np.array_equal(epoch.origin_m, epoch.point.position_m) else 0.3
    design = np.column_stack([rows.gradient, np.ones(len(rows)), turn * origin_sigma_m]) / sigma_m[:, None]
    prior = np.diag([1e-6] * 4 + [1.0] * 3)
    kept = np.ones(len(rows), dtype=bool)
    while len(np.unique(rows.satellite[kept])) > 4:
        a, y = design[kept], ((change_m - np.median(change_m[kept])) / sigma_m)[kept]
        gain = np.linalg.solve(a.T @ a + prior, a.T)
        residual, redundancy = y - a @ (gain @ y), np.maximum(1 - np.einsum("ij,ji->i", a, gain), 1e-6)
        w = np.abs(residual) / np.sqrt(redundancy)
        jumped = (w > _JUMP_SIGMAS) & (np.abs(residual) / redundancy * sigma_m[kept] > limit_m[kept])
        if not jumped.any():
            return kept
        kept[np.flatnonzero(kept)[np.argmax(w * jumped)]] = False
    return kept if kept.all() else np.zeros_like(kept)  # four satellites cannot be checked: trust only the flags

"""What one receiver's two carriers show with no geometry at all: clock steps, slips, and a smoother code."""

from dataclasses import replace

import numpy as np

from lanefix.gnss.arrays import Flags, Floats
from lanefix.gnss.interpolation import MAD_TO_SIGMA
from lanefix.ppp.notes import Notes
from lanefix.ppp.tracks import Tracks, runs
from lanefix_models.constants import LIGHT_MPS

_MILLISECOND_M = LIGHT_MPS * 1e-3
_GEOMETRY_FREE_M = 0.04  # one cycle on both carriers makes 54 mm
_IONOSPHERE_MPS = 3e-4  # how far the ionosphere's rate strays from its recent trend on a restless day
_WIDE_LANE_CYCLES = 1.5  # multipath reaches one cycle
_SIGMAS = 4.0
_NEIGHBOURS = 5  # epochs on each side that show a trend or a level


def without_clock_steps(tracks: Tracks, epochs: int) -> Tracks:
    """Give the phases the whole milliseconds by which a receiver stepped its codes alone, or take back their own.

    A step in both is only a change of the clock, which the filter estimates afresh at each epoch.
    """
    continued = np.diff(tracks.arc) == 0
    step_ms = np.round(np.diff(tracks.ranges_m[:, 0] - tracks.ranges_m[:, 2]) / _MILLISECOND_M) * continued
    next_epoch = continued & (np.diff(tracks.epoch) == 1)
    common_ms = np.zeros(epochs)
    for epoch in np.unique(tracks.epoch[1:][next_epoch & (step_ms != 0)]):
        steps = step_ms[next_epoch & (tracks.epoch[1:] == epoch)]
        common_ms[epoch] = np.round(np.median(steps))
    return replace(
        tracks, ranges_m=tracks.ranges_m + np.outer(np.cumsum(common_ms)[tracks.epoch], (0, 0, 1, 1)) * _MILLISECOND_M
    )


def split_at_slips(tracks: Tracks, time_s: Floats, notes: Notes) -> Tracks:
    """Begin a new arc where the geometry-free phase or the Melbourne-Wübbena combination steps.

    The few slips that move neither, the filter finds in the ionosphere-free phase.
    """
    code_m, phase_m, cycles_per_m = tracks.ranges_m[:, :2], tracks.ranges_m[:, 2:], 1 / tracks.wavelengths_m
    narrow_lane_m = (code_m * cycles_per_m).sum(axis=1) / cycles_per_m.sum(axis=1)
    wide_lane_cycles = ((phase_m - narrow_lane_m[:, None]) * cycles_per_m) @ (1.0, -1.0)
    geometry_free_m = phase_m @ (1.0, -1.0)
    slipped = np.zeros(len(tracks.arc), dtype=bool)
    for arc in runs(tracks.arc):
        if arc.stop - arc.start > 1:
            jumps = _jumps(geometry_free_m[arc], time_s[tracks.epoch[arc]])
            slipped[arc.start + 1 : arc.stop] = jumps | _shifts(wide_lane_cycles[arc])
    notes.count("slip found by comparing the two bands", slipped.sum())
    return replace(tracks, arc=tracks.arc + np.cumsum(slipped))


def _jumps(geometry_free_m: Floats, time_s: Floats) -> Flags:
    """Which steps depart from the trend of their neighbours by more than the ionosphere and the noise explain."""
    step_m, step_s = np.diff(geometry_free_m), np.diff(time_s)
    limit_m = _GEOMETRY_FREE_M + _IONOSPHERE_MPS * step_s
    jumped = np.abs(step_m) > limit_m
    for at in np.flatnonzero(jumped).tolist() if len(step_m) > 2 else ():
        near = slice(max(at - _NEIGHBOURS, 0), at + _NEIGHBOURS + 1)
        off_trend_m = np.abs(step_m[near] - np.median(step_m[near] / step_s[near]) * step_s[near])
        noise_m = MAD_TO_SIGMA * np.median(off_trend_m)
        jumped[at] = off_trend_m[at - near.start] > max(limit_m[at], _SIGMAS * noise_m)
    return jumped


def _shifts(wide_lane_cycles: Floats) -> Flags:
    """Which steps lead to a new level. A step that comes back is a bad code, which the filter leaves out."""
    step = np.diff(wide_lane_cycles)
    shifted = np.abs(step) > _WIDE_LANE_CYCLES
    for at in np.flatnonzero(shifted):
        before = wide_lane_cycles[max(at + 1 - _NEIGHBOURS, 0) : at + 1]
        after = wide_lane_cycles[at + 1 : at + 1 + _NEIGHBOURS]
        levels = np.median(before), np.median(after)
        noise = MAD_TO_SIGMA * np.median(np.abs(np.concatenate([before - levels[0], after - levels[1]])))
        shifted[at] = (levels[1] - levels[0]) * np.sign(step[at]) > max(_WIDE_LANE_CYCLES, _SIGMAS * noise)
    return shifted


def smoothed_ranges_m(tracks: Tracks, length: int) -> Floats:
    """Hatch's filter over `length` epochs, along a phase that the ionosphere delays as it does the code."""
    from scipy.signal import lfilter

    phase_m, spread = tracks.ranges_m[:, 2:], tracks.spread
    guide_m = phase_m + 2 * (phase_m @ (1.0, -1.0))[:, None] * np.column_stack([spread, spread + 1])
    offset_m = tracks.ranges_m[:, :2] - guide_m
    keep = 1 - 1 / length
    for arc in runs(tracks.arc):
        head, tail = offset_m[arc][:length], offset_m[arc][length:]
        head[:] = np.cumsum(head, axis=0) / np.arange(1, len(head) + 1)[:, None]
        if len(tail):
            tail[:] = lfilter([1 - keep], [1, -keep], tail, axis=0, zi=keep * head[-1:])[0]
    return np.column_stack([guide_m + offset_m, phase_m])

"""Join the arcs of a phase across short breaks, which a rover that stands still allows."""

import functools
from dataclasses import replace

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.differences import Differences
from lanefix.gnss.grouping import firsts, numbered

_LONGEST_BREAK_S = 15.0  # the sky turns an error of 5 m in the rover's position into 1 cm in this time
_WHOLE_CYCLES = 0.15  # how near a whole number a jump must be. Half a cycle, the next likeliest, is far outside
_LEAST_WITNESSES = 4  # phases that must agree on what the clocks did meanwhile


def repaired(rows: Differences, epoch: Ints, time_s: Floats) -> Differences:
    """The rows with each arc joined to the one before, if the jump between them is clearly whole cycles, or none."""
    phased = np.flatnonzero((rows.arc > 0) & np.isfinite(rows.phase_m))
    if not len(phased):
        return rows
    when, signal, arc = epoch[phased], numbered(rows.satellite, rows.group)[phased], numbered(rows.arc[phased])
    row_at = np.full((len(time_s), signal.max() + 1), -1)
    row_at[when, signal] = phased

    @functools.cache
    def clock_step_m(before: int, after: int) -> float:
        old, new = row_at[[before, after]][:, (row_at[before] >= 0) & (row_at[after] >= 0)]
        change_m, unbroken = rows.phase_m[new] - rows.phase_m[old], rows.arc[new] == rows.arc[old]
        step_m = float(np.quantile(change_m[unbroken] if unbroken.any() else change_m, 0.5, method="lower"))
        witnesses = np.abs(change_m - step_m) < _WHOLE_CYCLES * rows.wavelength_m[new]
        return step_m if witnesses.sum() >= _LEAST_WITNESSES else np.nan

    first, last = firsts(arc, when), firsts(arc, -when)
    order = np.lexsort((when[first], signal[first]))
    ends, starts = last[order[:-1]], first[order[1:]]
    near = (signal[ends] == signal[starts]) & (time_s[when[starts]] - time_s[when[ends]] <= _LONGEST_BREAK_S)
    number, slipped_cycles = rows.arc[phased[first]], np.zeros(len(first))
    for end, start in zip(ends[near].tolist(), starts[near].tolist(), strict=True):
        jump_m = rows.phase_m[phased[start]] - rows.phase_m[phased[end]] - clock_step_m(when[end], when[start])
        cycles = jump_m / rows.wavelength_m[phased[start]]
        if abs(cycles - np.rint(cycles)) < _WHOLE_CYCLES:
            number[arc[start]] = number[arc[end]]
            slipped_cycles[arc[start]] = slipped_cycles[arc[end]] + np.rint(cycles)
    result = replace(rows, arc=rows.arc.copy(), phase_m=rows.phase_m.copy())
    result.arc[phased] = number[arc]
    result.phase_m[phased] -= slipped_cycles[arc] * rows.wavelength_m[phased]
    return result

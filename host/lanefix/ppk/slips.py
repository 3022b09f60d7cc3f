"""Cut the phases into arcs wherever a slip shows, or could hide.

Each step from one epoch to the next is judged by itself, so neither direction of time is favoured, and by the noise on
both its sides. A cut where nothing slipped costs little, since the integers on both sides of it are found later.
"""

from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.carriers import SATELLITES
from lanefix.ppk.fitting import TELLING, Fit, fit, local_factor, medians
from lanefix.ppk.table import DIMMED_DB, Table
from lanefix_rover.engine import bounds, limits

_LEAST_JUMP_M = 0.04  # a smaller jump is multipath, however sure
_SPLIT_SIGMAS = 4  # two bands of a satellite that part by more have slipped
_SPLIT_M = (0.03, 0.07)  # the least and the most by which two bands must part; half a cycle on one is 9.5 cm
_ENOUGH_SPARES = 5  # the blame for slips is trusted with more spare satellites than were blamed, or than this
_WHITE_SHARE = 0.3  # of a phase's variance, which does not cancel between two close epochs
_IONOSPHERE_DRIFT_S = 200  # the time in which the ionosphere's delay may change by its own sigma
_MOST_NOISE_FACTOR = 2.0  # on the variance of a step, so that a run of slips does not pass for noise


class Links(NamedTuple):
    """Phases that were cut only because too few satellites could vouch for them. Most have not slipped."""

    before: Ints  # rows
    after: Ints
    step_m: Floats  # from the one ambiguity to the other, if so


class Arcs(NamedTuple):
    """The first three are for each row of a table, and the next two for each epoch."""

    arc: Ints  # counting from 0, or -1 with no phase
    phase_m: Floats  # less a receiver clock and each arc's nearest whole cycles, or 0
    slipped: Flags  # a slip was found here that no receiver flagged
    move_m: Floats  # since the epoch before; NaN where the phases do not give it
    noise_factor: Floats  # on the variance of a step
    links: Links


class _Verdict(NamedTuple):
    """The first three are for each step of a phase, and the rest for each epoch."""

    held: Flags
    slipped: Flags
    likely: Flags  # to have held
    clock_m: Floats
    move_m: Floats
    noise_factor: Floats


class _Steps(NamedTuple):
    """For each satellite and epoch with phases that may go on from the epoch before."""

    epoch: Ints
    gradient: Floats
    change_m: Floats
    variance_m2: Floats
    hidden_m: Floats  # the least slip that only the other satellites can show


def cut_arcs(table: Table) -> Arcs:
    """The arcs of a table."""
    rows, epoch = table.rows, table.epoch
    order = np.flatnonzero(rows.arc)[np.argsort(rows.arc[rows.arc > 0], kind="stable")]
    follows = np.zeros(len(order), dtype=bool)
    follows[1:] = (np.diff(rows.arc[order]) == 0) & (np.diff(epoch[order]) == 1)
    now, before = order[follows], order[np.flatnonzero(follows) - 1]
    found, held, slipped = _judge(table, now, before), np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    held[now], slipped[now] = found.held, found.slipped

    arc, phase_m = np.full(len(rows), -1), np.zeros(len(rows))
    arc[order] = number = np.cumsum(~held[order]) - 1
    cycles = (rows.phase_m[order] - _phase_clock_m(table, found.clock_m, held)[epoch[order]]) / rows.wavelength_m[order]
    whole = np.rint(np.bincount(number, cycles) / np.bincount(number))
    phase_m[order] = (cycles - whole[number]) * rows.wavelength_m[order]
    linked = found.likely & ~found.held
    after, before = now[linked], before[linked]
    step_m = (
        phase_m[after] - phase_m[before] - (rows.phase_m[after] - rows.phase_m[before] - found.clock_m[epoch[after]])
    )
    move_m = found.move_m + np.diff(table.origin_m, axis=0, prepend=np.nan)
    return Arcs(arc, phase_m, slipped, move_m, found.noise_factor, Links(before, after, step_m))


def _phase_clock_m(table: Table, steps_m: Floats, held: Flags) -> Floats:
    """It follows the phases for as long as any arc goes on, and then starts again from the pseudoranges' clock."""
    clock_m = np.cumsum(steps_m)
    run = np.cumsum(np.bincount(table.epoch, held) == 0) - 1
    return np.asarray(clock_m + (np.bincount(run, table.clock_m - clock_m) / np.bincount(run))[run])


def _judge(table: Table, now: Ints, before: Ints) -> _Verdict:
    """On the steps from some rows to others."""
    if not len(now):
        none = np.zeros(0, dtype=bool)
        return _Verdict(none, none, none, np.zeros(len(table)), np.full((len(table), 3), np.nan), np.ones(len(table)))
    rows, epoch = table.rows, table.epoch[now]
    change_m, variance_m2 = rows.phase_m[now] - rows.phase_m[before], _change_variance_m2(table, now, before)
    keys, first, step = np.unique(epoch * SATELLITES + rows.satellite[now], return_index=True, return_inverse=True)
    change_m = change_m - _winding_m(table, now, change_m, first[step])
    apart_m, apart_m2 = np.abs(change_m - change_m[first][step]), variance_m2 + variance_m2[first][step]
    second = first[step] != np.arange(len(step))
    limit_m = np.clip(
        _SPLIT_SIGMAS
        * np.sqrt(apart_m2 * local_factor(table.time_s, epoch[second], (apart_m**2 / apart_m2)[second])[epoch]),
        *_SPLIT_M,
    )
    split = np.bincount(step, apart_m > limit_m) > 0
    sees_equal = np.bincount(step, second & (limit_m < bounds.EQUAL_SLIP_M)) > 0
    hidden_m = np.where(sees_equal, bounds.BLIND_SLIP_M, rows.wavelength_m[now][first])
    weight, bands = np.bincount(step, 1 / variance_m2), np.bincount(step)
    mean_m, mean_m2 = np.bincount(step, change_m / variance_m2) / weight, np.minimum(bands, 2) / weight
    steps = _Steps(
        keys // SATELLITES, rows.gradient[now][first], mean_m, mean_m2 + _common_m2(table, now, before)[first], hidden_m
    )
    kept, checked, found, factor = _agreeing(steps, ~split, table.time_s)
    # Where too many disagree, the dimmed signals may all be reflections. Then the clear ones are asked alone.
    is_clear = np.bincount(step, np.maximum(table.dimmed_db[now], table.dimmed_db[before]) < DIMMED_DB) > 0
    is_lost = (np.bincount(steps.epoch, checked) < bounds.LEAST_SATELLITES) & (
        np.bincount(steps.epoch, is_clear & ~split) >= bounds.LEAST_SATELLITES
    )
    if (doubted := is_lost[steps.epoch] & ~is_clear).any():
        kept, checked, found, _ = _agreeing(steps, ~split & ~doubted, table.time_s)
    clock_m = np.zeros(len(table))
    clock_m[steps.epoch[kept]] = found.clock_m[kept]
    is_measured = np.bincount(steps.epoch, checked, len(table)) >= bounds.LEAST_SATELLITES
    # Where the other satellites give the move, each band of one that they left out can answer for itself.
    spread_m2 = np.einsum("ij,ijk,ik->i", found.design, found.covariance_m2[steps.epoch], found.design)
    is_judged = ~kept & is_measured[steps.epoch] & (spread_m2 < (_LEAST_JUMP_M / 2) ** 2)
    cleared = is_judged[step] & (np.abs(change_m - (mean_m - found.residual_m)[step]) < _LEAST_JUMP_M)
    likely = kept & (np.bincount(steps.epoch, kept) > bounds.LEAST_SATELLITES)[steps.epoch]
    move_m = np.where(is_measured[:, None], found.shift_m, np.nan)
    return _Verdict(checked[step] | cleared, ~(kept[step] | cleared), likely[step], clock_m, move_m, factor)


def _winding_m(table: Table, now: Ints, change_m: Floats, first: Ints) -> Floats:
    """An antenna that turns winds every phase by the same angle, which is a longer way on a longer wave."""
    epoch, wavelength_m = table.epoch[now], table.rows.wavelength_m[now]
    longer_m = wavelength_m - wavelength_m[first]
    telling = np.abs(longer_m) > bounds.EQUAL_SLIP_M / 2
    cycles = medians(epoch[telling], (change_m - change_m[first])[telling] / longer_m[telling], len(table))
    is_known = (np.bincount(epoch[telling], minlength=len(table)) >= 3) & (np.abs(cycles) < 0.5)
    return np.asarray(np.where(is_known, cycles, 0.0)[epoch] * wavelength_m)


def _change_variance_m2(table: Table, now: Ints, before: Ints) -> Floats:
    """Of what differs from band to band."""
    step_s = np.diff(table.time_s, prepend=0.0)[table.epoch[now]]
    share = np.minimum(_WHITE_SHARE + step_s / limits.CORRELATION_S, 1)
    noise_m2 = table.phase_m2 * table.phase_factor[table.epoch]
    return np.asarray(
        share * (noise_m2[now] + noise_m2[before])
        + table.ionosphere_m()[now] ** 2 * (step_s / _IONOSPHERE_DRIFT_S) ** 2
    )


def _common_m2(table: Table, now: Ints, before: Ints) -> Floats:
    """Of what a satellite's bands share: the base's age, and the turn of the sky about an origin that is off."""
    turn = table.rows.gradient[now] - table.rows.gradient[before]
    turn_m2 = np.einsum("ij,ij->i", turn, turn) * table.origin_m2[table.epoch[before]]
    return np.asarray(turn_m2 + table.ageing_m2[now] + table.ageing_m2[before])


def _agreeing(steps: _Steps, kept: Flags, time_s: Floats) -> tuple[Flags, Flags, Fit, Floats]:
    """Leave out each epoch's worst satellite until the rest agree. Returns those left, and those that prove no slip."""
    epoch, epochs, variance_m2 = steps.epoch, len(time_s), steps.variance_m2
    at_first = np.bincount(epoch, kept, epochs)
    found = fit(epoch, epoch, steps.gradient, steps.change_m, kept / variance_m2, epochs)
    telling = kept & (found.redundancy > TELLING)
    squares = (found.residual_m**2 / (variance_m2 * found.redundancy))[telling]
    factor = local_factor(time_s, epoch[telling], squares)
    variance_m2 = variance_m2 * np.minimum(factor, _MOST_NOISE_FACTOR)[epoch]
    while True:
        found = fit(epoch, epoch, steps.gradient, steps.change_m, kept / variance_m2, epochs)
        size_m, sigma_m = np.abs(found.residual_m) / found.redundancy, np.sqrt(variance_m2 / found.redundancy)
        score = kept * size_m / sigma_m
        failed = (score > limits.TEST_SIGMAS) & (size_m > _LEAST_JUMP_M)
        if not failed.any():
            break
        worst = np.zeros(epochs)
        np.maximum.at(worst, epoch, score * failed)
        kept = kept & ~(failed & (score == worst[epoch]))
    left = np.bincount(epoch, kept, epochs)
    blamed = at_first - left
    is_safe = (blamed == 0) | (left - bounds.LEAST_SATELLITES > np.minimum(blamed, _ENOUGH_SPARES))
    return kept, kept & is_safe[epoch] & ((limits.TEST_SIGMAS + 2) * sigma_m < steps.hidden_m), found, factor

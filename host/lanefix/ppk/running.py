"""A whole log, from its files to one result for each epoch."""

from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np

from lanefix import notices
from lanefix.formats.solutions.results import EpochResult
from lanefix.gnss import times
from lanefix.gnss.activity import Activity
from lanefix.gnss.arrays import Floats
from lanefix.gnss.receivers import Receivers
from lanefix.ppk.adjustment import ROUNDS, Adjustment
from lanefix.ppk.base import interpolated_differences
from lanefix.ppk.positions import positions
from lanefix.ppk.results import Reporter, standalone
from lanefix.ppk.table import Table
from lanefix.ppk.windows import Window, windows
from lanefix.replay import Dataset, Inputs, load
from lanefix.replay.headings import with_headings
from lanefix.replay.running import lowered
from lanefix_rover import reasons

Progress = Callable[[float], object]


def ppk(inputs: Inputs | Dataset, *, signals: bool = False, progress: Progress | None = None) -> Iterator[EpochResult]:
    """One result for each rover epoch, from the data on both sides of it. Bad input raises InputError.

    `signals` adds what became of each signal. Results come some thousands at a time, so `progress` is called in between
    with how many epochs' worth of work has just been done.
    """
    dataset = load(inputs)
    runs = 2 if dataset.second_source else 1

    def advance(epochs: float) -> object:
        return progress and progress(epochs / runs)

    results = _results(dataset.receivers, dataset, signals, advance)
    if dataset.second_source:
        between = (result.solution for result in _results(dataset.between_antennas, dataset, False, advance))
        results = with_headings(results, between, dataset)
    return lowered(results, dataset)


def _results(receivers: Receivers, dataset: Dataset, with_signals: bool, progress: Progress) -> Iterator[EpochResult]:
    period_ns = dataset.inputs.restart_every_s * times.SECOND_NS
    for count, stretch in enumerate(receivers.stretches()):
        activity, cause = Activity(), reasons.BASE_CHANGED if count else 0
        epochs = interpolated_differences(
            stretch._replace(base=activity.watching(stretch.base)), receivers.orbits, receivers.selection
        )
        for _, run in groupby(epochs, lambda epoch: period_ns and (epoch.time_ns + times.TAG_SLACK_NS) // period_ns):
            for window in windows(run):
                for result in _solved(window, stretch.base_m, activity, with_signals, progress):
                    solution = result.solution
                    solution.events += ((cause, -1, 0),) * bool(cause)
                    if dataset.has_base:
                        time_ns = times.GpsTime.of_week(solution.week, solution.tow_ms)
                        solution.station_id = dataset.base_position.at(time_ns).station_id
                    cause = 0
                    yield result
                window.epochs.clear()  # before the next is read
            cause = reasons.RESTARTED


def _solved(
    window: Window, base_m: Floats, activity: Activity, with_signals: bool, progress: Progress
) -> list[EpochResult]:
    own, usable = window.epochs[window.own], [epoch for epoch in window.epochs if not epoch.reason]
    first = sum(not epoch.reason for epoch in window.epochs[: window.own.start])
    wanted = range(first, first + sum(not epoch.reason for epoch in own))
    found: list[EpochResult] = []
    steps = 0
    try:
        if wanted:
            adjustment = Adjustment(Table(usable, base_m, activity))
            for steps, _ in enumerate(adjustment.rounds(), 1):  # noqa: B007
                progress(len(own) / (ROUNDS + 1))
            reporter = Reporter(adjustment, with_signals)
            found = [
                reporter.result(at, usable[at], one)
                for at, one in zip(wanted, positions(adjustment, wanted), strict=True)
            ]
    except np.linalg.LinAlgError:
        first_text, last_text = (times.iso(epoch.time_ns) for epoch in (own[0], own[-1]))
        notices.warn(f"from {first_text} to {last_text} the adjustment broke down, so the positions are standalone")
        found = [standalone(usable[at], reasons.FILTER_RESET, with_signals) for at in wanted]
    progress(len(own) * (1 - steps / (ROUNDS + 1)))
    solved = iter(found)
    return [standalone(epoch, epoch.reason, with_signals) if epoch.reason else next(solved) for epoch in own]

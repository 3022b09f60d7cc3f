"""Liu's two tests of the eight strategies (2003, section 5.2): one long run, and a restart at every window."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from lanefix.ambiguity.ties import Tied, compare
from lanefix.errors import InputError
from lanefix.gnss import geometry
from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import DifferencedEpoch
from lanefix.gnss.pairing import BANDS
from lanefix.reference.engine import Engine, window_of
from lanefix.reference.method import STRATEGIES, Method
from lanefix.reference.observables import FIRST_BAND
from lanefix.reference.results import ReferenceEpoch
from lanefix.reference.yardstick import Signal, measure_yardstick
from lanefix_rover.solution import FIXED

_LEAST_YARDSTICK_SHARE = 0.5  # of epochs fixed; a rover that moves falls far short of it
_LEAST_WIDE_LANES = 4  # double differences: a position, and one to check it


@dataclass(frozen=True)
class LaneScore:
    """How a strategy did with one kind of ambiguity. Shares run from 0 to 1, and are None if nothing was judged."""

    fixed: float  # the long run: of the epochs
    right: float | None  # of the double differences fixed in those
    windows_fixed: float  # the restarts: of the windows
    windows_right: float | None  # of those windows, the share whose first fix had no wrong integer
    mean_time_s: float | None  # from a window's first epoch to its first fix


@dataclass(frozen=True)
class StrategyScore:
    """One row of Liu's tables. A kind of ambiguity that the strategy does not fix is None."""

    strategy: int
    title: str
    rms_enu_m: tuple[float, float, float] | None  # of every position in the long run, fixed or not
    carrier: LaneScore | None  # N1
    wide_lane: LaneScore | None


@dataclass(frozen=True)
class Comparison:
    """The scores, and what they were measured on."""

    epochs: int
    windows: int
    window_s: float
    rover_ecef_m: tuple[float, float, float]  # the yardstick
    baseline_m: float
    scores: tuple[StrategyScore, ...]


def compare_differences(
    epochs: Callable[[], Iterable[DifferencedEpoch]], base_m: Floats, window_s: float, name: str
) -> Comparison:
    """Go through the epochs twice: for the yardstick, then for all sixteen runs at once. `name` is for messages."""
    yardstick = measure_yardstick(epochs(), base_m)
    if yardstick.fixed_share < _LEAST_YARDSTICK_SHARE:
        raise InputError(
            f"{name}: a static solution fixes only {yardstick.fixed_share:.0%} of the epochs, so there is nothing to "
            "judge by; the strategies are compared on a rover that stands still"
        )
    trials = [_Trial(number, base_m, yardstick.ecef_m) for number in STRATEGIES]
    count, windows, window = 0, 0, None
    for at, epoch in enumerate(epochs()):
        if epoch.reason:
            continue
        new_window, window = window != window_of(epoch, window_s), window_of(epoch, window_s)
        count, windows, truth = count + 1, windows + new_window, yardstick.integers(at)
        for trial in trials:
            trial.step(epoch, truth, new_window)
    x, y, z = yardstick.ecef_m.tolist()
    baseline_m = float(np.linalg.norm(yardstick.ecef_m - base_m))
    return Comparison(count, windows, window_s, (x, y, z), baseline_m, tuple(t.score(count, windows) for t in trials))


Judgement = tuple[int, int] | None  # double differences compared, and how many were wrong; None if not fixed


def _judge_carriers(result: ReferenceEpoch, truth: dict[Signal, Tied]) -> Judgement:
    if result.solution.quality != FIXED:
        return None
    fixed = {(satellite, signal): tied for (satellite, signal, _), tied in result.integers().items()}
    compared, wrong = compare(
        {k: v for k, v in fixed.items() if BANDS[k[0] >> 6, k[1]] == FIRST_BAND[k[0] >> 6]}, truth
    )
    return compared, len(wrong)


def _judge_wide_lanes(result: ReferenceEpoch, truth: dict[Signal, Tied]) -> Judgement:
    fixed = result.wide_lanes()
    if len(fixed) - len({tied.datum for tied in fixed.values()}) < _LEAST_WIDE_LANES:
        return None
    true = {}
    for satellite, first, second in fixed:
        if (one := truth.get((satellite, first))) and (two := truth.get((satellite, second))):
            true[satellite, first, second] = Tied(one.datum << 32 | two.datum, one.cycles - two.cycles)
    compared, wrong = compare(fixed, true)
    return compared, len(wrong)


class _Lane:
    """The counts behind one `LaneScore`."""

    def __init__(self, judge: Callable[[ReferenceEpoch, dict[Signal, Tied]], Judgement]) -> None:
        self.judge = judge
        self.waiting = True  # for this window's first fix
        self._epochs = self._compared = self._wrong = 0
        self._times_s: list[float] = []
        self._windows_right: list[bool] = []

    def add_epoch(self, judgement: Judgement) -> None:
        if judgement:
            self._epochs += 1
            self._compared += judgement[0]
            self._wrong += judgement[1]

    def add_to_window(self, judgement: Judgement, elapsed_s: float) -> None:
        if judgement and self.waiting:
            self.waiting = False
            self._times_s.append(elapsed_s)
            if judgement[0]:
                self._windows_right.append(not judgement[1])

    def score(self, epochs: int, windows: int) -> LaneScore:
        return LaneScore(
            self._epochs / epochs,
            1 - self._wrong / self._compared if self._compared else None,
            len(self._times_s) / windows,
            float(np.mean(self._windows_right)) if self._windows_right else None,
            float(np.mean(self._times_s)) if self._times_s else None,
        )


class _Trial:
    """One strategy's two runs. As Liu's does, the restarting one rests from its fix to the end of the window."""

    def __init__(self, number: int, base_m: Floats, rover_m: Floats) -> None:
        strategy, method = STRATEGIES[number], Method(strategy=number)
        self._number, self._rover_m, self._axes = number, rover_m, geometry.enu_axes(rover_m)
        self._long, self._restarting = Engine(method, base_m), Engine(method, base_m)
        self._carrier = _Lane(_judge_carriers) if strategy.fixes_carriers else None
        self._wide = _Lane(_judge_wide_lanes) if strategy.fixes_wide_lanes else None
        self._lanes = [lane for lane in (self._carrier, self._wide) if lane]
        self._squares_m2, self._positions, self._start_ns = np.zeros(3), 0, 0

    def step(self, epoch: DifferencedEpoch, truth: dict[Signal, Tied], new_window: bool) -> None:
        result = self._long.step(epoch)
        if result.floating:
            self._squares_m2 += (self._axes @ (np.array(result.solution.ecef_01mm) / 1e4 - self._rover_m)) ** 2
            self._positions += 1
        for lane in self._lanes:
            lane.add_epoch(lane.judge(result, truth))
            lane.waiting |= new_window
        if new_window:
            self._restarting.restart()
            self._start_ns = epoch.time_ns
        if any(lane.waiting for lane in self._lanes):
            result = self._restarting.step(epoch)
            for lane in self._lanes:
                lane.add_to_window(lane.judge(result, truth), (epoch.time_ns - self._start_ns) / 1e9)

    def score(self, epochs: int, windows: int) -> StrategyScore:
        east, north, up = np.sqrt(self._squares_m2 / max(self._positions, 1)).tolist()
        carrier, wide = (lane.score(epochs, windows) if lane else None for lane in (self._carrier, self._wide))
        rms_m = (east, north, up) if self._positions else None
        return StrategyScore(self._number, STRATEGIES[self._number].title, rms_m, carrier, wide)

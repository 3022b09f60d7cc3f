"""A summary of a run's solutions."""

import math
from collections import Counter
from dataclasses import dataclass, field

from lanefix.formats.cadence import Gaps, duration
from lanefix.formats.coordinates import geodetic, to_metres
from lanefix.formats.solutions import QUALITY_NAMES, Coordinates
from lanefix.gnss import times
from lanefix.gnss.times import GpsTime
from lanefix_models import gpstime
from lanefix_rover.solution import FIXED, NONE, SINGLE, Solution

_NAMED_REASONS = 3


class _Mean:
    """Of positions, in exact integers."""

    def __init__(self) -> None:
        self._count, self._sums, self._squares = 0, [0, 0, 0], 0

    def add(self, ecef_01mm: tuple[int, int, int]) -> None:
        self._count += 1
        self._sums = [total + int(part) for total, part in zip(self._sums, ecef_01mm, strict=True)]
        self._squares += sum(int(part) ** 2 for part in ecef_01mm)

    def facts(self) -> dict[str, str]:
        ecef_m = [total / self._count / 1e4 for total in self._sums]
        rms_m = math.sqrt(self._count * self._squares - sum(total**2 for total in self._sums)) / self._count / 1e4
        place = "{:.7f}, {:.7f}, {:.2f} m above the ellipsoid; {:.2f},{:.2f},{:.2f} (ECEF)"
        scatter = f"{rms_m:.1f} m RMS about the average, which may itself be metres off"
        return {"Average": place.format(*geodetic(ecef_m), *ecef_m), "Scatter": scatter}


@dataclass
class Summary:
    """Counts a run's solutions, in flat memory."""

    qualities: Counter[int] = field(default_factory=Counter)
    reasons: Counter[int] = field(default_factory=Counter)  # of the epochs that are not fixed
    losses: int = 0
    first_fix_s: float | None = None  # after the first epoch
    _first: Solution | None = None
    _last: Solution | None = None
    _best: Solution | None = None  # the latest fix, or the latest position if there has been none
    _steps_ms: Counter[int] = field(default_factory=Counter)  # from each epoch to the next
    _longest_step: tuple[int, Solution | None] = (0, None)  # and the epoch before it
    _standalone: _Mean = field(default_factory=_Mean, compare=False, repr=False)
    _heading_reasons: Counter[int] = field(default_factory=Counter)  # with a second antenna; 0 for a heading
    _last_heading: Solution | None = None

    @property
    def epochs(self) -> int:
        """How many solutions have been added."""
        return self.qualities.total()

    @property
    def fixed(self) -> int:
        """How many of them were fixed."""
        return self.qualities[FIXED]

    def add(self, solution: Solution) -> None:
        """Take the next solution."""
        self._first = self._first or solution
        if self._last:
            self._steps_ms[step_ms := _elapsed_ms(self._last, solution)] += 1
            self._longest_step = max(self._longest_step, (step_ms, self._last), key=lambda step: step[0])
        self.qualities[solution.quality] += 1
        if solution.quality == SINGLE:
            self._standalone.add(solution.ecef_01mm)
        if solution.quality != FIXED:
            self.reasons[solution.reason] += 1
            self.losses += bool(self._last and self._last.quality == FIXED)
        elif self.first_fix_s is None:
            self.first_fix_s = _elapsed_ms(self._first, solution) / 1000
        if solution.quality == FIXED or (solution.quality != NONE and not self.fixed):
            self._best = solution
        if solution.heading_reason is not None:
            self._heading_reasons[solution.heading_reason] += 1
            self._last_heading = self._last_heading if solution.heading_reason else solution
        self._last = solution

    def facts(self) -> dict[str, str]:
        """The summary in words, by heading."""
        facts = {"Epochs": f"{self.epochs}{self._span()}"}
        gaps = Gaps.among(self._steps_ms)
        if gaps.number and (before := self._longest_step[1]):
            after = f" after {_moment(before)}" if before.week >= 0 else ""
            facts["Gaps"] = f"{gaps.text()}; the longest is {duration(self._longest_step[0] / 1000)}{after}"
        for quality, name in QUALITY_NAMES.items():
            if (count := self.qualities[quality]) or quality == FIXED:
                shares = gaps.shares(count, self.epochs)
                facts["No position" if quality == NONE else name.capitalize()] = f"{count} ({shares})"
        if self.first_fix_s is not None:
            lost = {0: "never lost", 1: "lost once"}.get(self.losses, f"lost {self.losses} times")
            if gaps.number:
                lost = "; ".join([lost] * bool(self.losses) + [f"no position in {gaps.noun}"])
            facts["First fix"] = f"after {round(self.first_fix_s, 1):g} s; {lost}"
        if self.reasons:
            facts["Not fixed"] = _commonest(self.reasons)
        if self._best:
            place = "{:.9f}, {:.9f}, {:.3f} m above the ellipsoid".format(*geodetic(to_metres(self._best.ecef_01mm)))
            facts["Last fix" if self.fixed else "Last position"] = place
        if 0 < self.qualities[SINGLE] == self.epochs - self.qualities[NONE]:
            facts |= self._standalone.facts()
        if self._heading_reasons:
            facts["Heading"] = f"{self._heading_reasons[0]} ({gaps.shares(self._heading_reasons[0], self.epochs)})"
            if lacking := Counter({code: count for code, count in self._heading_reasons.items() if code}):
                facts["No heading"] = _commonest(lacking)
        if last := self._last_heading:
            angles = f"{last.heading_deg:.3f} degrees (sigma {last.heading_sigma_deg:.3f}), pitch {last.pitch_deg:.2f}"
            facts["Last heading"] = f"{angles}; the antennas are {last.antenna_distance_m:.3f} m apart"
        return facts

    def lines(self) -> list[str]:
        """The summary as aligned lines."""
        return [f"{heading:<14}{text}" for heading, text in self.facts().items()]

    def last_place(self, coordinates: Coordinates) -> dict[str, str]:
        """The last fix, or else the last position, in the user's own coordinates and by heading."""
        if not (best := self._best) or best.week < 0:
            return {}
        return coordinates.facts(to_metres(best.ecef_01mm), GpsTime.of_week(best.week, best.tow_ms))

    def _span(self) -> str:
        if not self._first or not self._last or self._first.week < 0:
            return ""
        return f", {_moment(self._first)} to {_moment(self._last)} GPS time"


def _commonest(reasons: Counter[int]) -> str:
    from lanefix_rover.explanations import explain

    return ", ".join(f"{explain(code)[0]} ({count})" for code, count in reasons.most_common(_NAMED_REASONS))


def _moment(solution: Solution) -> str:
    return times.iso(GpsTime.of_week(solution.week, round(solution.tow_ms, -2)))


def _elapsed_ms(earlier: Solution, later: Solution) -> int:
    if min(earlier.week, later.week) < 0:
        return gpstime.diff_ms(later.tow_ms, earlier.tow_ms)
    return (later.week - earlier.week) * gpstime.WEEK_MS + later.tow_ms - earlier.tow_ms

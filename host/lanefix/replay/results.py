"""What a replay gives for each epoch, and a summary of them all."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from lanefix.formats import times
from lanefix.formats.coordinates import geodetic, to_metres
from lanefix.formats.solutions import QUALITY_NAMES
from lanefix_models import gpstime
from lanefix_rover.solution import FIXED, NONE, Audit, SignalStatus, Solution

_NAMED_REASONS = 3


@dataclass(frozen=True, slots=True)
class EpochResult:
    """One rover epoch. `signals` and `audit` are filled only on request."""

    solution: Solution
    signals: Sequence[SignalStatus] = ()
    audit: Audit | None = None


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
        self.qualities[solution.quality] += 1
        if solution.quality != FIXED:
            self.reasons[solution.reason] += 1
            self.losses += bool(self._last and self._last.quality == FIXED)
        elif self.first_fix_s is None:
            self.first_fix_s = gpstime.diff_ms(solution.tow_ms, self._first.tow_ms) / 1000
        if solution.quality == FIXED or (solution.quality != NONE and not self.fixed):
            self._best = solution
        self._last = solution

    def facts(self) -> dict[str, str]:
        """The summary in words, by heading."""
        from lanefix_rover.explanations import explain

        facts = {"Epochs": f"{self.epochs}{self._span()}"}
        for quality, name in QUALITY_NAMES.items():
            if self.qualities[quality] or quality == FIXED:
                share = 1000 * self.qualities[quality] // max(self.epochs, 1) / 10  # never rounded up to 100%
                facts["No position" if quality == NONE else name.capitalize()] = f"{self.qualities[quality]} ({share}%)"
        if self.first_fix_s is not None:
            lost = {0: "never lost", 1: "lost once"}.get(self.losses, f"lost {self.losses} times")
            facts["First fix"] = f"after {round(self.first_fix_s, 1):g} s; {lost}"
        if self.reasons:
            commonest = self.reasons.most_common(_NAMED_REASONS)
            facts["Not fixed"] = ", ".join(f"{explain(code)[0]} ({count})" for code, count in commonest)
        if self._best:
            place = "{:.9f}, {:.9f}, {:.3f} m".format(*geodetic(to_metres(self._best.ecef_01mm)))
            facts["Last fix" if self.fixed else "Last position"] = place
        return facts

    def lines(self) -> list[str]:
        """The summary as aligned lines."""
        return [f"{heading:<14}{text}" for heading, text in self.facts().items()]

    def _span(self) -> str:
        if not self._first or not self._last or self._first.week < 0:
            return ""
        first, last = (
            s.week * times.WEEK_NS + round(s.tow_ms, -2) * times.MILLISECOND_NS for s in (self._first, self._last)
        )
        return f", {times.iso(first)} to {times.iso(last)} GPS time"

"""What a run has to tell its user besides positions."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import SupportsInt

from lanefix import notices
from lanefix.gnss import times
from lanefix_models import signals


@dataclass
class Notes:
    """Gives warnings, and counts how many observations of one satellite at one epoch met each fate."""

    tally: Counter[str] = field(default_factory=Counter)

    def warn(self, text: str) -> None:
        """Give a warning."""
        notices.warn(text)

    def count(self, fate: str, observations: SupportsInt) -> None:
        """Add to the tally."""
        if observations:
            self.tally[fate] += int(observations)


def span_text(first_s: float, last_s: float) -> str:
    """A stretch of GPS time, to the second."""
    return " to ".join(times.iso(round(time_s) * times.SECOND_NS) for time_s in (first_s, last_s))


def satellites_text(satellites: Iterable[int]) -> str:
    """The satellites' names."""
    return " ".join(map(signals.satellite_name, sorted(satellites)))

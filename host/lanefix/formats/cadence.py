"""The usual step between a run's epochs, and the gaps in it."""

from collections import Counter
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

GAP_STEPS = 1.5  # a step this many times the usual one has lost an epoch
_JITTER_MS = 10  # time tags wander with the receiver's clock, so steps are rounded to this
_LEAST_ROUNDED_MS = 95


def usual_step_ms(steps_ms: Counter[int]) -> int:
    """The median of some steps, each given with how often it came. A second, if there are none."""
    ordered, total = sorted(steps_ms), steps_ms.total()
    counted = zip(ordered, accumulate(steps_ms[step] for step in ordered), strict=True)
    median_ms = next((step for step, count in counted if 2 * count >= total), 1000)
    return max(round(median_ms / _JITTER_MS) * _JITTER_MS if median_ms >= _LEAST_ROUNDED_MS else median_ms, 1)


def gaps_in(times_ms: NDArray[np.int64]) -> NDArray[np.intp]:
    """The index of each epoch that a gap follows."""
    steps_ms = np.diff(times_ms)
    return np.flatnonzero(steps_ms > GAP_STEPS * usual_step_ms(Counter(steps_ms.tolist())))


class Gaps(NamedTuple):
    """The gaps among a run's epochs."""

    number: int
    missing_epochs: int
    missing_s: float

    @classmethod
    def among(cls, steps_ms: Counter[int]) -> "Gaps":
        """From the steps between the epochs, each with how often it came."""
        usual_ms = usual_step_ms(steps_ms)
        long = {step_ms: count for step_ms, count in steps_ms.items() if step_ms > GAP_STEPS * usual_ms}
        missing = sum(count * (round(step_ms / usual_ms) - 1) for step_ms, count in long.items())
        return cls(sum(long.values()), missing, missing * usual_ms / 1000)

    @property
    def noun(self) -> str:
        """Such as "2 gaps"."""
        return f"{self.number} gap{'s' * (self.number != 1)}"

    def text(self) -> str:
        """How many there are, and how much they lack."""
        return f"{self.noun}, with {duration(self.missing_s)} of the rover's data missing"

    def shares(self, count: int, epochs: int) -> str:
        """A count as a share of the epochs, and of the time if that differs. It is never rounded up to 100%."""
        of_epochs, of_time = (1000 * count // max(total, 1) / 10 for total in (epochs, epochs + self.missing_epochs))
        return f"{of_time}% of the time, {of_epochs}% of the epochs" if self.number else f"{of_epochs}%"


def duration(seconds: float) -> str:
    """A length of time in a unit that suits it."""
    if seconds < 120:
        return f"{round(seconds, 1 if seconds >= 1 else 2):g} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"

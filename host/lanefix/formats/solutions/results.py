"""What an engine gives for each epoch."""

from collections.abc import Sequence
from dataclasses import dataclass

from lanefix_rover.solution import Audit, SignalStatus, Solution


@dataclass(frozen=True, slots=True)
class EpochResult:
    """One rover epoch. `signals` and `audit` are filled only on request."""

    solution: Solution
    signals: Sequence[SignalStatus] = ()
    audit: Audit | None = None

"""What the cross-check says of one epoch."""

from dataclasses import dataclass
from enum import StrEnum

from lanefix.replay import EpochResult
from lanefix_rover.solution import Solution


class Outcome(StrEnum):
    """The first three are the firmware's fixes; the last two are its other epochs."""

    CONFIRMED = "confirmed"  # the reference engine is fixed too, and nothing disagrees
    CONTRADICTED = "contradicted"
    UNCONFIRMED = "unconfirmed"  # nothing disagrees, but the reference engine is not fixed
    MISSED = "missed"  # the reference engine is fixed
    NEITHER = "neither"


@dataclass(frozen=True, slots=True)
class Finding:
    """What one level found. It has contradicted the firmware if it has an objection."""

    compared: int = 0  # integers
    objections: tuple[str, ...] = ()  # each in words
    would_fix: bool = False  # the resolver level: LAMBDA fixes all that the firmware has, and the firmware does not


@dataclass(frozen=True, slots=True)
class Verdict:
    """One of the firmware's epochs, judged."""

    result: EpochResult  # the firmware's
    reference: Solution | None  # None if the reference engine has no epoch at this time
    outcome: Outcome
    resolver: Finding
    whole: Finding
    offset_enu_m: tuple[float, float, float] | None  # the firmware's position less the reference's, if both are fixed
    heading: Finding = Finding()  # with a second antenna. An objection here contradicts the epoch, fixed or not.

    @property
    def objections(self) -> tuple[str, ...]:
        """Those of both levels, and those to the heading."""
        return self.resolver.objections + self.whole.objections + self.heading.objections

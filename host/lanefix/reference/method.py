"""The choices that the reference engine offers: Liu's eight strategies (2003), his options, and Seghizzi's (2012)."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, NamedTuple

from lanefix.errors import InputError

Phases = Literal["first band", "wide lane", "each band", "ionosphere-free"]


class Strategy(NamedTuple):
    """Which phases the filter takes, and in which order their ambiguities are fixed."""

    title: str
    phases: Phases
    ionosphere: bool  # whether it is estimated
    fixes_wide_lanes: bool  # as a step of their own, before the carriers
    fixes_carriers: bool


STRATEGIES = {
    1: Strategy("L1", "first band", False, False, True),
    2: Strategy("WL", "wide lane", False, True, False),
    3: Strategy("L1 and L2", "each band", False, False, True),
    4: Strategy("WL, then L1", "each band", False, True, True),
    5: Strategy("WL, then L1 from IF", "ionosphere-free", False, True, True),
    6: Strategy("IF float", "ionosphere-free", False, False, False),
    7: Strategy("L1 and L2, ionosphere", "each band", True, False, True),
    8: Strategy("WL, then L1, ionosphere", "each band", True, True, True),
}

# The number of states on each axis. A "free" position starts afresh at every epoch.
MOTIONS = {"free": 1, "static": 1, "velocity": 2, "acceleration": 3}
ESTIMATORS = ("kalman", "least-squares")
TROPOSPHERES = ("saastamoinen", "hopfield")
_CHOICES: dict[str, Collection[object]] = {
    "strategy": STRATEGIES,
    "motion": MOTIONS,
    "estimator": ESTIMATORS,
    "troposphere": TROPOSPHERES,
}


@dataclass(frozen=True, kw_only=True)
class Method:
    """How the reference engine works. The defaults are those that `crosscheck` judges with.

    Raises InputError for a value that is out of range, and for choices that exclude each other.
    """

    strategy: int = 7  # a key of STRATEGIES
    motion: str = "free"  # a key of MOTIONS
    motion_noise: float = 1.0  # the density that drives the last state: m²/s³ for velocity, m²/s⁵ for acceleration
    estimator: str = "kalman"  # "least-squares" carries only constants from one epoch to the next
    height_m: float | None = None  # holds the antenna at this ellipsoidal height
    code_only: bool = False
    troposphere: str = "saastamoinen"
    equal_weights: bool = False  # in place of weights by elevation, signal strength and learned noise
    stack: int | None = None  # begin again after this many epochs

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} {getattr(self, name)!r} is not one of {', '.join(map(str, choices))}")
        if not 0 < self.motion_noise < math.inf:
            raise InputError(f"the motion noise must be above zero, not {self.motion_noise}")
        if self.height_m is not None and not -1e3 < self.height_m < 1e5:
            raise InputError(f"a height of {self.height_m} m is not between -1 and 100 km")
        if self.stack is not None and self.stack < 1:
            raise InputError(f"a stack needs at least one epoch, not {self.stack}")
        if self.estimator == "least-squares" and MOTIONS[self.motion] > 1:
            raise InputError(f"least squares has no model of motion, so it cannot estimate {self.motion}")

    @classmethod
    def seghizzi(cls, epochs: int = 1) -> "Method":
        """Least squares on equally weighted double differences: each epoch alone, or a static stack of them."""
        return cls(strategy=3, motion="static", estimator="least-squares", equal_weights=True, stack=epochs)

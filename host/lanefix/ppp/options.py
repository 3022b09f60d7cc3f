"""The choices of a precise point positioning run."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from lanefix.errors import InputError
from lanefix.options import check_choice, check_range

# The values that each option with a fixed set may take. The first is the default.
CHOICES = {
    "mode": ("static", "kinematic"),
    "model": ("traditional", "uofc"),
    "dynamics": ("random-walk", "gauss-markov"),
    "start": ("float", "modelled", "hybrid", "hybrid-switch"),
    "troposphere": ("saastamoinen", "hopfield"),
}

_LIMITS = {
    "mask_deg": (3.0, 60.0),  # Niell fitted his functions down to 3°
    "motion_m2_s": (0.0, 1e6),
    "correlation_s": (1.0, 1e7),
    "smoothing_s": (0.0, 86400.0),
    "start_s": (0.0, 86400.0),
    "freeze_cycles2": (0.0, 1e4),
    "interval_s": (0.0, 86400.0),
    "restart_every_s": (0.0, math.inf),
    "antenna_height_m": (-100.0, 100.0),
    "pressure_hpa": (300.0, 1100.0),
    "temperature_c": (-90.0, 60.0),
    "humidity_percent": (0.0, 100.0),
}


class SurfaceWeather(NamedTuple):
    """The air at the antenna when the run begins. The pressure is the local one, not reduced to sea level."""

    pressure_hpa: float
    temperature_c: float
    humidity_percent: float


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to solve. Raises InputError for a value out of range."""

    mode: str = "static"
    model: str = "traditional"
    systems: str = "GE"
    mask_deg: float = 10.0
    dynamics: str = "random-walk"
    motion_m2_s: float = 1e3  # how fast a kinematic position's variance grows; the thesis's value for a car
    correlation_s: float = 3600.0  # of Gauss-Markov dynamics
    smoothing_s: float = 0.0  # how long the code is smoothed with the phase
    start: str = "float"
    start_s: float = 600.0  # how long a modelled or hybrid start lasts
    freeze_cycles2: float = 10.0  # a hybrid start freezes an ambiguity whose variance is below this
    troposphere: str = "saastamoinen"
    weather: SurfaceWeather | None = None  # the standard atmosphere if None
    antenna: str | None = None  # IGS type and radome, in place of the header's
    antenna_height_m: float | None = None  # of the reference point above the marker, in place of the header's
    interval_s: float = 0.0  # solve at most one epoch in each such interval
    restart_every_s: float = 0.0  # forget everything whenever GPS time crosses a multiple of this

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            check_choice(name, getattr(self, name), allowed)
        if not self.systems or set(self.systems) - set("GE"):
            raise InputError(f"systems is {self.systems!r}, and must be G (GPS), E (Galileo) or GE")
        values = vars(self) | (self.weather._asdict() if self.weather else {})
        for name, (low, high) in _LIMITS.items():
            if values.get(name) is not None:
                check_range(name, values[name], low, high)

    @property
    def kinematic(self) -> bool:
        """Whether the receiver may move."""
        return self.mode == "kinematic"

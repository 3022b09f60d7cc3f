"""What a survey is asked to do."""

import datetime as dt
from dataclasses import dataclass

from lanefix.ambiguity import RESOLVERS
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.coordinates import Vector
from lanefix.options import TALLEST_M, check_choice, check_range
from lanefix.replay.antennas import check_antex
from lanefix_models.signals import SYSTEM_LETTERS

LONGEST_S = 366 * 86400.0


@dataclass(frozen=True)
class Visit:
    """A time for which the rover stood on a point. Visits of one name share a coordinate."""

    start: dt.datetime | None = None  # in GPS time; None for the start of the data
    seconds: float | None = None  # None for the rest of the data
    name: str = ""  # empty for the rover's marker name
    antenna_height_m: float = 0.0  # of the antenna reference point, vertically above the point
    antenna_east_m: float = 0.0  # of the point
    antenna_north_m: float = 0.0

    def __post_init__(self) -> None:
        if self.start and self.start.tzinfo:
            raise InputError(f"{self.start} has a time zone; give GPS time, which has none")
        if self.seconds is not None:
            check_range("a visit's length in seconds", self.seconds, 0.001, LONGEST_S)
        for what, offset_m in zip(("offset east", "offset north", "height"), self.antenna_enu_m, strict=True):
            check_range(f"the antenna's {what} in metres", offset_m, -TALLEST_M, TALLEST_M)

    @property
    def antenna_enu_m(self) -> Vector:
        """From the point to the antenna reference point."""
        return self.antenna_east_m, self.antenna_north_m, self.antenna_height_m


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How the visits are adjusted. The defaults suit every site."""

    resolver: str = "lambda"  # one of `lanefix.ambiguity.RESOLVERS`
    systems: str = SYSTEM_LETTERS
    elevation_mask_deg: float = 10.0
    single_frequency: bool = False  # use L1 alone
    half_cycle_l2: bool = False  # GPS L2 counts half cycles, though the files do not say so
    variance_components: bool = True
    ionosphere_ppm: float | None = None  # at the zenith on L1; None to judge it from the base's carriers
    antex: StrPath | None = None
    rover_antenna: str | None = None  # type and radome; None for the files' own, and "none" for no calibration
    base_antenna: str | None = None
    base_height_m: float = 0.0  # of the base's antenna reference point above the position given for it

    def __post_init__(self) -> None:
        check_choice("the resolver", self.resolver, RESOLVERS)
        check_sky(self.systems, self.elevation_mask_deg, self.ionosphere_ppm)
        check_range("the base's height in metres", self.base_height_m, -TALLEST_M, TALLEST_M)
        check_antex(self.antex, self.rover_antenna, self.base_antenna)


def check_sky(systems: str, elevation_mask_deg: float, ionosphere_ppm: float | None) -> None:
    """Refuse what neither a survey nor a plan can use."""
    if not systems or not set(systems) <= set(SYSTEM_LETTERS):
        raise InputError(f"the systems must be letters from {SYSTEM_LETTERS}, not {systems!r}")
    check_range("the elevation mask in degrees", elevation_mask_deg, 0, 89)
    check_range("the ionosphere in ppm", ionosphere_ppm or 0, 0, 100)

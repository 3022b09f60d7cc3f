"""What a run found."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lanefix.formats.coordinates import to_01mm
from lanefix.formats.solutions import PPP
from lanefix.gnss import times
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.times import GpsTime
from lanefix.ppp.ionosphere import SlantDelays
from lanefix.ppp.options import Options
from lanefix.ppp.vectors import from_axes
from lanefix_rover.solution import Solution

_SOLUTION_TERMS = ([0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0])


@dataclass(frozen=True)
class Result:
    """A row for each epoch that has a solution. In a static run the last row is the final coordinate."""

    time_ns: Ints  # GPS time since 1980-01-06, with the receiver's clock error removed
    marker_m: Floats  # ECEF, conventional tide free
    covariance_enu_m2: Floats
    zenith_m: Floats  # the total tropospheric delay at the antenna
    zenith_sigma_m: Floats
    wet_m: Floats  # that, less the model's dry delay
    gradients_m: Floats  # east and north
    satellites: list[tuple[int, ...]]  # those in use
    dilution: Floats  # horizontal and vertical
    start: Ints  # how many restarts came before

    frame: str  # that of the orbits, such as IGb14
    station: str
    antenna: str  # the calibration that was used, or empty
    antenna_offset_enu_m: Floats  # from the marker to the antenna's reference point, as the run ends
    options: Options
    inputs: tuple[Path, ...]
    warnings: tuple[str, ...]
    tally: Mapping[str, int]  # how many observations were used, and how many left out for each cause
    slant_delays: Callable[[], SlantDelays] = field(repr=False)

    @property
    def antenna_m(self) -> Floats:
        """The antenna's reference point, which is what `--base-ecef` takes."""
        return self.marker_m + from_axes(enu_axes(self.marker_m), self.antenna_offset_enu_m)

    @property
    def sigma_enu_m(self) -> Floats:
        """The filter's σ in east, north and up."""
        return np.sqrt(self.covariance_enu_m2.diagonal(axis1=1, axis2=2))

    @property
    def epoch_year(self) -> float:
        """The middle of the data behind the last row, as a decimal year."""
        last_ns = int(self.time_ns[-1])
        first_ns = last_ns if self.options.kinematic else int(self.time_ns[self.start == self.start[-1]][0])
        middle = times.to_datetime((first_ns + last_ns) // 2)
        new_year = middle.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        return middle.year + (middle - new_year) / (new_year.replace(year=middle.year + 1) - new_year)

    def errors_enu_m(self, truth_m: Floats) -> Floats:
        """Each position less a known one, in east, north and up."""
        return np.asarray((self.marker_m - truth_m) @ enu_axes(truth_m).T)

    def solutions(self) -> Iterator[Solution]:
        """The marker's positions, as `lanefix.formats.solutions.write_solutions` takes them."""
        for at, time_ns in enumerate(self.time_ns.tolist()):
            solution = Solution(*GpsTime(time_ns).week_and_ms)
            solution.quality = PPP
            solution.ecef_01mm = to_01mm(self.marker_m[at].tolist())
            solution.covariance_enu_m2 = tuple(self.covariance_enu_m2[at][_SOLUTION_TERMS].tolist())
            solution.satellites = self.satellites[at]
            solution.hdop, solution.vdop = self.dilution[at].tolist()
            yield solution

"""ANTEX 1.x antenna calibrations (Rothacher and Schmid 2010)."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lanefix.formats.products import text
from lanefix_models import signals
from lanefix_rover.app.antennas import antenna_name as antenna_name


@dataclass(frozen=True)
class Pattern:
    """An antenna's phase centre on one carrier."""

    offset_m: NDArray[np.float64]  # east, north and up from the reference point; for a satellite, x, y and z
    zenith_rad: NDArray[np.float64]  # the grid's angles from the boresight
    mean_m: NDArray[np.float64]  # the variation at each, over all azimuths
    by_azimuth_m: NDArray[np.float64] | None = None  # a row for each of evenly spaced azimuths, 0° to 360°

    def variation_m(self, zenith_rad: ArrayLike, azimuth_rad: ArrayLike | None = None) -> NDArray[np.float64]:
        """The variation, interpolated. Beyond the grid it keeps its last value."""
        zenith = np.asarray(zenith_rad, dtype=float)
        if azimuth_rad is None or self.by_azimuth_m is None:
            return np.asarray(np.interp(zenith, self.zenith_rad, self.mean_m))
        grid = self.by_azimuth_m
        across = np.interp(zenith, self.zenith_rad, np.arange(grid.shape[1]))
        around = np.asarray(azimuth_rad, dtype=float) / math.tau % 1.0 * (len(grid) - 1)
        i = np.minimum(around.astype(int), len(grid) - 2)
        j = np.minimum(across.astype(int), grid.shape[1] - 2)
        p, q = around - i, across - j
        inner = (1 - p) * grid[i, j] + p * grid[i + 1, j]
        outer = (1 - p) * grid[i, j + 1] + p * grid[i + 1, j + 1]
        return np.asarray((1 - q) * inner + q * outer)

    def range_correction_m(self, azimuth_rad: ArrayLike, elevation_rad: ArrayLike) -> NDArray[np.float64]:
        """What a level, north-aligned receiver antenna adds to the range to its reference point."""
        azimuth, elevation = np.asarray(azimuth_rad, dtype=float), np.asarray(elevation_rad, dtype=float)
        east_m, north_m, up_m = self.offset_m
        level_m = east_m * np.sin(azimuth) + north_m * np.cos(azimuth)
        toward_m = level_m * np.cos(elevation) + up_m * np.sin(elevation)
        return np.asarray(self.variation_m(math.pi / 2 - elevation, azimuth) - toward_m)


@dataclass(frozen=True)
class Antenna:
    """One calibration."""

    name: str  # type and radome, or a satellite's block
    patterns: dict[tuple[int, int], Pattern]  # by system and band

    def pattern(self, system: int, band: int) -> Pattern:
        """The pattern for a band, or else the one calibrated at the nearest frequency."""
        if (system, band) in self.patterns:
            return self.patterns[system, band]
        carrier = signals.carrier_500hz(system, band)
        return self.patterns[min(self.patterns, key=lambda key: abs(signals.carrier_500hz(*key) - carrier))]

    def offsets_01mm(self) -> tuple[int, ...]:
        """The phase centres on GPS's L1 and L2, as the firmware's options have them."""
        return tuple(round(10_000 * float(m)) for band in (1, 2) for m in self.pattern(signals.GPS, band).offset_m)


@dataclass
class Calibrations:
    """An ANTEX file. An entry is parsed when it is asked for, because the IGS file holds over a thousand."""

    path: Path
    model: str  # such as IGS14_2108, if the file says
    _receivers: dict[str, list[str]] = field(default_factory=dict, repr=False)
    _satellites: dict[int, list[tuple[float, float, list[str]]]] = field(default_factory=dict, repr=False)

    def receiver(self, name: str) -> Antenna | None:
        """The antenna with this type and radome. As in the IGS, an uncalibrated radome counts as NONE."""
        exact = antenna_name(name)
        lines = self._receivers.get(exact) or self._receivers.get(exact[:16] + "NONE")
        return self._antenna(lines, is_satellite=False) if lines else None

    def receivers(self) -> list[Antenna]:
        """Every receiver's antenna."""
        return [antenna for name in self._receivers if (antenna := self.receiver(name))]

    def satellite(self, satellite: int, time_s: float) -> Antenna | None:
        """The antenna of the spacecraft that had this number at this time."""
        for start_s, end_s, lines in self._satellites.get(satellite, ()):
            if start_s <= time_s <= end_s:
                return self._antenna(lines, is_satellite=True)
        return None

    def _antenna(self, lines: list[str], is_satellite: bool) -> Antenna | None:
        with text.parsing(self.path, "ANTEX"):
            patterns = _patterns(lines, is_satellite)
        return Antenna(lines[0][:20].rstrip(), patterns) if patterns else None


def read_antex(path: Path) -> Calibrations:
    """Read absolute antenna calibrations."""
    lines = text.read_lines(path)
    with text.parsing(path, "ANTEX"):
        if "ANTEX VERSION" not in lines[0] or not lines[0].lstrip().startswith("1."):
            raise ValueError("it does not begin with an ANTEX 1 header")
        if _field(lines[:10], "PCV TYPE").startswith("R"):
            raise ValueError("its calibrations are relative, and absolute ones are needed")
        calibrations = Calibrations(path, "")
        start = None
        for index, line in enumerate(lines):
            if line.startswith("TYPE / SERIAL NO", 60):
                start = index
            elif line.startswith("END OF ANTENNA", 60) and start is not None:
                _add(calibrations, lines[start:index])
                start = None
        if not calibrations._receivers and not calibrations._satellites:
            raise ValueError("it holds no antennas")
    return calibrations


def _add(calibrations: Calibrations, lines: list[str]) -> None:
    serial = lines[0][20:40].strip()
    satellite = text.satellite_named(serial) if re.fullmatch(r"[A-Z]\d\d", serial) else None
    if satellite is None:
        name = antenna_name(lines[0][:20])
        # The mean of a type has no serial number, and is preferred to the calibration of somebody's own unit.
        if not serial or name not in calibrations._receivers:
            calibrations._receivers[name] = lines
        return
    start, end = _field(lines, "VALID FROM").split(), _field(lines, "VALID UNTIL").split()
    start_s = text.calendar_time_s(start) if start else -math.inf
    end_s = text.calendar_time_s(end) if end else math.inf
    calibrations._satellites.setdefault(satellite, []).append((start_s, end_s, lines))
    calibrations.model = calibrations.model or _field(lines, "SINEX CODE").strip()


def _field(lines: list[str], label: str) -> str:
    return next((line[:60] for line in lines if line.startswith(label, 60)), "")


def _patterns(lines: list[str], is_satellite: bool) -> dict[tuple[int, int], Pattern]:
    first_deg, last_deg, step_deg = map(text.number, _field(lines, "ZEN1 / ZEN2").split())
    if not 0 < step_deg <= last_deg - first_deg:
        raise ValueError(f"the grid of {lines[0][:20]!r} is empty")
    patterns = {}
    start = 0
    for index, line in enumerate(lines):
        if line.startswith("START OF FREQUENCY", 60):
            start = index
        elif line.startswith("END OF FREQUENCY", 60) and (key := _carrier(line[3:6])):
            north, east, up = map(text.number, lines[start + 1][:30].split())
            rows = [[text.number(value) for value in row[8:].split()] for row in lines[start + 2 : index]]
            if {len(row) for row in rows} != {round((last_deg - first_deg) / step_deg) + 1}:
                raise ValueError(f"a row of {lines[0][:20]!r} does not fit its grid")
            grid_m = np.array(rows) * 1e-3
            patterns[key] = Pattern(
                np.array((north, east, up) if is_satellite else (east, north, up)) * 1e-3,
                np.radians(np.linspace(first_deg, last_deg, grid_m.shape[1])),
                grid_m[0],
                grid_m[1:] if len(grid_m) > 2 else None,
            )
    return patterns


def _carrier(code: str) -> tuple[int, int] | None:
    """The system and band of a code such as G01, or None for a carrier that Lanefix does not know."""
    system, band = signals.SYSTEM_LETTERS.find(code[0].replace(" ", "G")), int(code[1:])
    known = system >= 0 and any(signals.band_of(system, signal) == band for signal in range(1, 33))
    return (system, band) if known and band else None

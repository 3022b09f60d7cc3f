"""What the two antennas of a baseline add to its differences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lanefix.formats.products.antex import Antenna, Pattern
from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import Differences
from lanefix_models import signals


@dataclass(frozen=True, slots=True)
class AntennaPair:
    """The calibration at each end, if any."""

    rover: Antenna | None
    base: Antenna | None

    def range_m(self, rows: Differences) -> Floats:
        """For each row, beyond the range between the reference points."""
        range_m = np.zeros(len(rows))
        carrier = (rows.satellite >> 6) * 16 + rows.band
        for antenna, sign in ((self.rover, 1), (self.base, -1)):
            for one in np.unique(carrier).tolist():
                if antenna:
                    at, pattern = carrier == one, antenna.pattern(*divmod(one, 16))
                    range_m[at] += sign * pattern.range_correction_m(rows.azimuth_rad[at], rows.elevation_rad[at])
        return range_m


def facing_any_way(antenna: Antenna) -> Antenna:
    """What is known of an antenna that may turn: nothing that depends on the azimuth."""
    patterns = {
        carrier: replace(pattern, offset_m=pattern.offset_m * [0, 0, 1], by_azimuth_m=None)
        for carrier, pattern in antenna.patterns.items()
    }
    return Antenna(antenna.name, patterns)


def from_offsets(offsets_01mm: Sequence[int]) -> Antenna:
    """An antenna of which only `Antenna.offsets_01mm` is known."""
    offsets_m = enumerate(np.reshape(offsets_01mm, (2, 3)) / 1e4, 1)
    return Antenna("", {(signals.GPS, band): Pattern(one, np.zeros(1), np.zeros(1)) for band, one in offsets_m})

"""The calibrations of the receiver's and the satellites' antennas, and stand-ins for those that are missing."""

import numpy as np

from lanefix.formats.products import Antenna, Pattern
from lanefix.formats.products.antex import antenna_name
from lanefix.gnss.arrays import Floats
from lanefix.ppp.notes import Notes
from lanefix.ppp.products import Products
from lanefix.ppp.vectors import dot, from_axes
from lanefix_models import signals


def _plain(name: str, offset_m: tuple[float, float, float]) -> Antenna:
    return Antenna(name, {(signals.GPS, 1): Pattern(np.array(offset_m), np.zeros(1), np.zeros(1))})


# Between the GPS blocks, whose z runs from 0.7 to 2.8 m, and near the European GNSS Service Centre's figures for FOC.
TYPICAL_SATELLITES = {
    signals.GPS: _plain("unknown block", (0.1, 0.0, 1.3)),
    signals.GALILEO: _plain("GALILEO", (0.12, -0.01, 0.75)),
}
_POINT = _plain("", (0.0, 0.0, 0.0))


def receiver_antenna(name: str, products: Products, notes: Notes) -> Antenna:
    """The calibration, or an antenna with no name whose phase centre is its reference point."""
    if products.antennas is None:
        return _POINT
    antenna = products.antennas.receiver(name) if name.strip() else None
    if antenna is None:
        cause = (
            f"the antenna {name.strip()!r} is not in {products.named('antex')}"
            if name.strip()
            else "no antenna is named"
        )
        notes.warn(
            f"{cause}: the result is for its mean phase centre, whose height may be 10 cm from the reference "
            "point's; give its IGS name with --antenna"
        )
    elif antenna_name(antenna.name) != antenna_name(name):
        notes.warn(f"the radome of {name.strip()!r} is not calibrated, so {antenna.name!r} is used: 1 cm in height")
    return antenna or _POINT


def satellite_antenna_m(pattern: Pattern, axes: Floats, line_of_sight: Floats) -> Floats:
    """What a satellite's antenna adds to the range to its centre of mass. `axes` are the body's x, y and z."""
    nadir_rad = np.arccos(np.minimum(-dot(axes[..., 2, :], line_of_sight), 1.0))
    return dot(from_axes(axes, pattern.offset_m), line_of_sight) + pattern.variation_m(nadir_rad)

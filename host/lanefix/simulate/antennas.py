"""Invented antennas, each with the offsets and the variations that are typical of its kind."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Floats, Ints

_ZENITHS_DEG = np.arange(0, 91, 5)


class Model(NamedTuple):
    """Millimetres, on L1 and on the lower bands. The variation is one wave from the zenith to the horizon."""

    name: str
    offsets_enu_mm: tuple[tuple[float, float, float], tuple[float, float, float]]
    variation_mm: float

    def delays_m(self, band: Ints, sight: Floats) -> Floats:
        """What it adds to each range, given its band (0 for L1) and the unit vector east, north and up."""
        offsets_mm = np.array(self.offsets_enu_mm)[np.minimum(band, 1)]
        return np.asarray((self._variations_mm(np.arccos(sight[..., 2])) - (offsets_mm * sight).sum(axis=-1)) / 1000)

    def antex_lines(self) -> Iterator[str]:
        """Its calibration."""
        yield _line("", "START OF ANTENNA")
        yield _line(self.name, "TYPE / SERIAL NO")
        yield _line(f"{0:8.1f}", "DAZI")
        yield _line(f"  {0:6.1f}{90:6.1f}{5:6.1f}", "ZEN1 / ZEN2 / DZEN")
        yield _line(f"{2:6d}", "# OF FREQUENCIES")
        for band, (east, north, up) in enumerate(self.offsets_enu_mm, 1):
            yield _line(f"   G0{band}", "START OF FREQUENCY")
            yield _line(f"{north:10.2f}{east:10.2f}{up:10.2f}", "NORTH / EAST / UP")
            yield "   NOAZI" + "".join(f"{mm:8.2f}" for mm in self._variations_mm(np.radians(_ZENITHS_DEG))) + "\n"
            yield _line(f"   G0{band}", "END OF FREQUENCY")
        yield _line("", "END OF ANTENNA")

    def _variations_mm(self, zenith_rad: Floats) -> Floats:
        return np.asarray(self.variation_mm * np.sin(4 * zenith_rad) * np.sin(zenith_rad))


ANTENNAS = {
    "ideal": None,
    "patch": Model("SIMPATCH        NONE", ((0.0, 0.0, 14.0), (0.0, 0.0, 22.0)), 2.0),
    "survey": Model("SIMSURVEY       NONE", ((-0.3, 1.1, 67.0), (0.7, 0.1, 58.0)), 1.5),
    "choke-ring": Model("SIMCHOKE        NONE", ((1.0, -2.0, 91.0), (-0.6, 0.4, 120.0)), 3.0),
}


def antex_text() -> Iterator[str]:
    """An ANTEX file of them all."""
    yield _line(f"{1.4:8.1f}{'':12}G", "ANTEX VERSION / SYST")
    yield _line("A", "PCV TYPE / REFANT")
    yield _line("Simulated antennas; no real one is like them", "COMMENT")
    yield _line("", "END OF HEADER")
    for model in filter(None, ANTENNAS.values()):
        yield from model.antex_lines()


def _line(text: str, label: str) -> str:
    return f"{text:<60}{label}\n"

"""Readers for precise products: orbits, clocks, antennas, code biases, ocean loading and Earth orientation.

Times are seconds of GPS time since 1980-01-06, and satellites are numbered as in `lanefix_models.signals`.
"""

from lanefix.formats.products.antex import Antenna, Calibrations, Pattern, read_antex
from lanefix.formats.products.biases import CodeBiases, read_biases
from lanefix.formats.products.blq import OceanLoading, read_blq
from lanefix.formats.products.clocks import PreciseClocks, read_clocks
from lanefix.formats.products.erp import EarthOrientation, read_erp
from lanefix.formats.products.sp3 import PreciseOrbits, read_sp3
from lanefix.gnss.samples import Samples

__all__ = [
    "Antenna",
    "Calibrations",
    "CodeBiases",
    "EarthOrientation",
    "OceanLoading",
    "Pattern",
    "PreciseClocks",
    "PreciseOrbits",
    "Samples",
    "read_antex",
    "read_biases",
    "read_blq",
    "read_clocks",
    "read_erp",
    "read_sp3",
]

"""Precise point positioning: one receiver's position from precise orbits and clocks, after Abdel-salam (2005)."""

from lanefix.ppp.convergence import convergence_s
from lanefix.ppp.frames import transform
from lanefix.ppp.options import Options, SurfaceWeather
from lanefix.ppp.products import Products, read_products
from lanefix.ppp.report import write_report
from lanefix.ppp.result import Result
from lanefix.ppp.solver import solve
from lanefix.ppp.summaries import summary
from lanefix.ppp.tables import write_ionosphere, write_troposphere

__all__ = [
    "Options",
    "Products",
    "Result",
    "SurfaceWeather",
    "convergence_s",
    "read_products",
    "solve",
    "summary",
    "transform",
    "write_ionosphere",
    "write_report",
    "write_troposphere",
]

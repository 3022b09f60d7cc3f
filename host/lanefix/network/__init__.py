"""A network of reference stations, and the virtual bases made from it."""

from lanefix.network.caster import Caster, CasterSettings
from lanefix.network.config import Config
from lanefix.network.service import Summary, serve, solve, write_base
from lanefix.network.solver import Network
from lanefix.network.stations import Station
from lanefix.network.stream import BaseStream

__all__ = [
    "BaseStream",
    "Caster",
    "CasterSettings",
    "Config",
    "Network",
    "Station",
    "Summary",
    "serve",
    "solve",
    "write_base",
]

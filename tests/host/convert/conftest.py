from tests.host.device.conftest import lanefix
from tests.host.replay.conftest import files, simulation

__all__ = ["files", "lanefix", "simulation"]

from tests.host.device.conftest import lanefix

__all__ = ["lanefix"]

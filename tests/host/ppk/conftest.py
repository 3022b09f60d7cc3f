from tests.host.replay.conftest import lanefix

__all__ = ["lanefix"]

import pytest
from tests.host.network.triangle import stations_of, triangle


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """The simulated rover's file, and the stations with theirs."""
    rover, *paths = triangle().write(tmp_path_factory.mktemp("triangle"))
    return rover, stations_of(triangle(), paths[:3])

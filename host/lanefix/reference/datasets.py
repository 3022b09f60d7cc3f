"""The reference engine on a replay's inputs."""

from collections.abc import Iterator

from lanefix.errors import InputError
from lanefix.formats.coordinates import Vector
from lanefix.reference.engine import solve
from lanefix.reference.method import Method
from lanefix.reference.results import ReferenceEpoch
from lanefix.replay.dataset import Dataset


def solve_dataset(dataset: Dataset, method: Method | None = None) -> Iterator[ReferenceEpoch]:
    """One result for each rover epoch. A base that moves, or hands over to another, is followed."""
    if dataset.inputs.antex:
        raise InputError(f"{dataset.inputs.antex}: the reference engine allows for no antennas; use the firmware's")
    d, position = dataset, dataset.base_position

    def base_m(time_ns: int) -> Vector:
        return position.at(time_ns).ecef_m

    return solve(d.rover, position.vouched_for(d.base), d.ephemerides, base_m, d.options, method, d.glonass_channels)

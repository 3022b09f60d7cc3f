"""The reference engine on a replay's inputs."""

from collections.abc import Iterator
from typing import Protocol

from lanefix.gnss.receivers import Receivers
from lanefix.reference.engine import solve_receivers
from lanefix.reference.method import Method
from lanefix.reference.results import ReferenceEpoch
from lanefix_rover.options import Options


class _Dataset(Protocol):
    """What is needed of `lanefix.replay.Dataset`."""

    options: Options

    @property
    def receivers(self) -> Receivers: ...

    @property
    def between_antennas(self) -> Receivers: ...


def solve_dataset(dataset: _Dataset, method: Method | None = None) -> Iterator[ReferenceEpoch]:
    """One result for each rover epoch of what `lanefix.replay.load` gave. A base that moves is followed."""
    return solve_receivers(dataset.receivers, method or Method(), dataset.options.restart_every_s)


def solve_between_antennas(dataset: _Dataset, method: Method | None = None) -> Iterator[ReferenceEpoch]:
    """The same for the first antenna against the second, as `lanefix.gnss.moving` pairs them."""
    return solve_receivers(dataset.between_antennas, method or Method(), dataset.options.restart_every_s)

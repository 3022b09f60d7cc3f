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


def solve_dataset(dataset: _Dataset, method: Method | None = None) -> Iterator[ReferenceEpoch]:
    """One result for each rover epoch of what `lanefix.replay.load` gave. A base that moves is followed."""
    return solve_receivers(dataset.receivers, method or Method(), dataset.options.restart_every_s)

"""Liu's comparison of his eight strategies, on a replay's inputs."""

from collections.abc import Callable, Iterable

import numpy as np

from lanefix.errors import InputError
from lanefix.gnss import times
from lanefix.gnss.differences import DifferencedEpoch, single_differences
from lanefix.reference.comparison import Comparison, compare_differences
from lanefix.replay import Dataset, Inputs, load

_WINDOW_S = 900  # Liu's for his longest baseline

Epochs = Iterable[DifferencedEpoch]


def compare_strategies(inputs: Inputs | Dataset, watch: Callable[[Epochs], Epochs] = iter) -> Comparison:
    """Score the eight strategies on a rover that stands still, in one long run and with restarts.

    The windows last `restart_every_s`, or else 900 s. `watch` wraps each of the two passes over the epochs, for a
    progress bar. Raises InputError if the base moves, or a static solution does not fix.
    """
    dataset = load(inputs)
    if dataset.base_position.moves:
        moment = times.iso(dataset.base_position.places[1].first_tag_ns)
        raise InputError(f"{dataset.base_source.name}: the base changes at {moment}; the comparison needs one baseline")
    pair, base_m = dataset.receivers, np.array(dataset.base_ecef_m)

    def epochs() -> Epochs:
        return watch(single_differences(pair.rover, pair.base, pair.orbits, base_m, pair.selection))

    window_s = dataset.options.restart_every_s or _WINDOW_S
    return compare_differences(epochs, base_m, window_s, dataset.rover_source.name)

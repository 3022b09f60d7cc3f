"""The observation equations of each epoch, formed for many epochs at once."""

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.ppp import states
from lanefix.ppp.models import MODELS, covariances_m2, variances_m2
from lanefix.ppp.options import Options
from lanefix.ppp.sightings import Scene, Sightings, typical_step_s
from lanefix.ppp.vectors import dot
from lanefix_models import signals

# A satellite's states, from the first of its slot.
CLOCK_ERROR = 0  # what interpolating its clock leaves
CODE_BIAS = 1
AMBIGUITIES = 2

_MATCHED_BIAS_M = 0.3  # the receiver's response to each satellite's code, and the mean of its multipath
_UNKNOWN_BIAS_M = 2.0  # P1-C1 reaches 1.7 m once made ionosphere-free, and another band's bias more
_AMBIGUITY_RATE = 0.003**2 / 3600  # m²/s: errors of orbit, antenna and mapping drift through a pass
_UNCALIBRATED_RATE = 0.01**2 / 3600  # a wrong antenna offset adds a centimetre or two
_BLOCK_EPOCHS = 500


class Equations(NamedTuple):
    """One epoch. Each array has a row for each satellite."""

    epoch: int
    rows: slice  # of the scene's sightings
    clock_m: float  # the receiver's clock by the code alone, already taken from the misfit
    first_state: Ints
    arc: Ints
    misfit_m: Floats  # a column for each of the model's combinations
    noise_m2: Floats
    by_receiver: Floats
    by_own: Floats  # derivatives by the satellite's own states
    initial_m: Floats  # values for those, should they begin here
    initial_m2: Floats
    ambiguity_rate: Floats
    clock_variance_m2: Floats
    clock_left_s: Floats


class System:
    """A scene in one model. An arc has a slot of states to itself for as long as it lasts."""

    def __init__(self, scene: Scene, options: Options) -> None:
        self._scene, self._model = scene, MODELS[options.model]
        self._step_s = typical_step_s(scene.stations.time_ns)
        self._bounds = np.searchsorted(scene.rows.epoch, np.arange(len(scene.stations.time_ns) + 1))
        self.slot_size = AMBIGUITIES + self._model.ambiguous.shape[1]
        self._first_state = states.RECEIVER + _slots(scene.rows) * self.slot_size
        self.size = int(self._first_state.max(initial=states.RECEIVER)) + self.slot_size

    def equations(self, epochs: slice) -> Iterator[Equations]:
        """Those of the epochs that have a satellite."""
        for first in range(epochs.start, epochs.stop, _BLOCK_EPOCHS):
            bounds = self._bounds[first : min(first + _BLOCK_EPOCHS, epochs.stop) + 1].tolist()
            clock_m, columns = self._block(slice(bounds[0], bounds[-1]))
            for epoch, (start, stop) in enumerate(zip(bounds, bounds[1:], strict=False), first):
                if stop > start:
                    part = slice(start - bounds[0], stop - bounds[0])
                    yield Equations(epoch, slice(start, stop), clock_m[part.start], *[each[part] for each in columns])

    def _block(self, block: slice) -> tuple[Floats, list[Any]]:
        rows, origin_m = self._scene.rows.take(block), self._scene.stations.origin_m
        combinations, count = self._model.combinations(rows.spread), len(rows.epoch)
        clock_m = _medians(rows.epoch, rows.ionosphere_free_code_m)
        ranges_m = rows.ranges_m + (dot(rows.by_position, origin_m[rows.epoch] - origin_m[0]) - clock_m)[:, None]

        by_receiver = np.zeros((count, combinations.shape[1], states.RECEIVER))
        by_receiver[:, :, states.POSITION] = rows.by_position[:, None]
        by_receiver[:, :, states.TROPOSPHERE] = rows.by_troposphere[:, None]
        by_receiver[:, :, states.CLOCK] = 1.0
        by_receiver[:, :, states.GALILEO_CLOCK] = (rows.satellite >> 6 == signals.GALILEO)[:, None]
        by_receiver[:, :, states.TURN] = dot(combinations[:, :, 2:], rows.wavelengths_m[:, None])
        by_own = combinations @ np.column_stack([(1, 1, 1, 1), (1, 1, 0, 0), self._model.ambiguous])

        # The ambiguities begin at the values that explain how the combinations differ from each other.
        misfit_m = dot(combinations, ranges_m[:, None])
        common_and_ambiguities = np.linalg.solve(np.delete(by_own, CODE_BIAS, axis=2), misfit_m[..., None])[..., 0]
        initial_m, initial_m2 = np.zeros((count, self.slot_size)), np.full((count, self.slot_size), states.UNKNOWN_M2)
        initial_m[:, AMBIGUITIES:] = common_and_ambiguities[:, 1:]
        initial_m2[:, CLOCK_ERROR] = rows.clock_variance_m2
        initial_m2[:, CODE_BIAS] = np.where(rows.matches_clock, _MATCHED_BIAS_M, _UNKNOWN_BIAS_M) ** 2
        return clock_m, [
            self._first_state[block],
            rows.arc,
            misfit_m,
            covariances_m2(combinations, variances_m2(rows.elevation_rad, self._step_s)),
            by_receiver,
            by_own,
            initial_m,
            initial_m2,
            np.where(rows.calibrated, _AMBIGUITY_RATE, _UNCALIBRATED_RATE) + rows.seam_m2_s,
            rows.clock_variance_m2,
            rows.clock_left_s,
        ]


def _medians(epoch: Ints, values: Floats) -> Floats:
    """For each row, the middle value of its epoch."""
    middle = (np.searchsorted(epoch, epoch, "left") + np.searchsorted(epoch, epoch, "right")) // 2
    return values[np.lexsort((values, epoch))][middle]


def _slots(rows: Sightings) -> Ints:
    """A slot for each row's arc, with as few slots as there are arcs at one time."""
    _, first, arc = np.unique(rows.arc, return_index=True, return_inverse=True)
    last_epoch = np.zeros(len(first), dtype=np.int64)
    np.maximum.at(last_epoch, arc, rows.epoch)
    slot = np.zeros(len(first), dtype=np.int64)
    taken: list[tuple[int, int]] = []  # until which epoch, and which slot
    for each in np.argsort(first).tolist():
        slot[each] = heapq.heappop(taken)[1] if taken and taken[0][0] < rows.epoch[first[each]] else len(taken)
        heapq.heappush(taken, (last_epoch[each], slot[each]))
    return slot[arc]

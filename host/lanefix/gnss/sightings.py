"""What the models predict for one receiver over a block of epochs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lanefix.gnss import geometry
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.orbits import Orbits
from lanefix.gnss.pairing import TrackedEpoch
from lanefix.gnss.place import Place
from lanefix_models import signals
from lanefix_rover import reasons

_SATELLITES = 512  # more than there are satellite numbers
_RANGE_LIMITS_M = (1e6, 1e8)  # wide enough for a geostationary satellite and a clock 50 ms off


class Block:
    """The rows of several epochs, end to end. A missing epoch has no rows."""

    def __init__(self, epochs: Sequence[TrackedEpoch | None]) -> None:
        present = [tracked for tracked in epochs if tracked]

        def integers(name: str) -> Ints:
            return np.concatenate([np.empty(0, np.int64), *(getattr(tracked.epoch, name) for tracked in present)])

        def floats(name: str) -> Floats:
            return np.concatenate([np.empty(0), *(getattr(tracked.epoch, name) for tracked in present)])

        counts = [len(tracked.arc) if tracked else 0 for tracked in epochs]
        self.time_ns: Ints = np.array([tracked.epoch.time_ns if tracked else 0 for tracked in epochs], dtype=np.int64)
        self.bounds: list[int] = np.cumsum([0, *counts]).tolist()
        self.epoch: Ints = np.repeat(np.arange(len(epochs)), counts)
        self.satellite, self.signal = integers("satellite"), integers("signal")
        self.phase_cycles, self.cn0_dbhz = floats("phase_cycles"), floats("cn0_dbhz")
        code_m = floats("code_m")
        self.code_m: Floats = np.where((code_m > _RANGE_LIMITS_M[0]) & (code_m < _RANGE_LIMITS_M[1]), code_m, np.nan)
        self.arc: Ints = np.concatenate([np.empty(0, np.int64), *(tracked.arc for tracked in present)])
        self.place: Ints = self.epoch * _SATELLITES + self.satellite


@dataclass(frozen=True, slots=True)
class Sightings:
    """For each epoch of a block, its position; for each row, the model of its satellite."""

    points: list[geometry.PointFix | None]
    origin_m: Floats
    reason: Ints  # why a row has no usable model, or 0
    computed_m: Floats  # range and troposphere, less the satellite's clock
    gradient: Floats  # of `computed_m` by the receiver's position
    azimuth_rad: Floats
    elevation_rad: Floats
    wet_mapping: Floats


def sight(
    block: Block, choice_ns: Ints, orbits: Orbits, systems: str, model: str, near_m: Floats, known_m: Floats | None
) -> Sightings:
    """Model a block at `known_m`, or else at its single-point positions. Ephemerides are chosen at `choice_ns`."""
    order = np.lexsort((np.isnan(block.code_m), block.place))  # so that a satellite's first row has a pseudorange
    first = order[np.unique(block.place[order], return_index=True)[1]]
    spread = np.searchsorted(block.place[first], block.place)
    epoch, satellite = block.epoch[first], block.satellite[first]
    index = orbits.select(satellite, choice_ns[epoch])
    wanted = np.array([letter in systems for letter in signals.SYSTEM_LETTERS])[satellite >> 6]
    code_m = np.where(wanted & orbits.healthy[index], block.code_m[first], np.nan)
    states = geometry.states_from_code(orbits, index, block.time_ns[epoch], block.code_m[first])
    points = geometry.single_points(
        epoch, satellite, states, code_m - orbits.group_delay_m[index], block.time_ns, near_m
    )

    # A pseudorange that the single-point fit threw out has spoilt its satellite's time of transmission too.
    rejected = np.zeros(len(first), dtype=bool)
    origin_m = np.full((len(points), 3), np.nan)
    starts = np.searchsorted(epoch, np.arange(len(points))).tolist()
    for at, point in enumerate(points):
        if point:
            origin_m[at] = point.position_m
            rejected[starts[at] : starts[at] + len(point.residual_m)] = np.isnan(point.residual_m)
    if known_m is not None:
        origin_m[:] = known_m

    place = Place(origin_m[epoch], model)
    view = place.view(states.position_m, block.time_ns[epoch])
    columns = (view.range_m - states.clock_m, place.gradient(view, block.time_ns[epoch]), *view[2:])
    checks = (
        (~wanted, reasons.SYSTEM_OFF),
        (index < 0, reasons.NO_EPHEMERIS),
        (~orbits.healthy[index], reasons.UNHEALTHY),
        (rejected | np.isnan(states.clock_m + states.position_m[:, 0]), reasons.CODE_OUTLIER),
        (np.isnan(columns[0]), reasons.TOO_FEW_SATELLITES),
    )
    reason = np.select([failed for failed, _ in checks], [code for _, code in checks], 0)
    return Sightings(points, origin_m, reason[spread], *(column[spread] for column in columns))

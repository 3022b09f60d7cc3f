"""From a float solution to a fixed one, in the steps that a strategy names."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lanefix.ambiguity import Decorrelation, Fix, bootstrap_success_rate, decorrelate
from lanefix.ambiguity.acceptance import accept
from lanefix.ambiguity.ties import Tied, tie
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.double_differences import differencing, double_differences
from lanefix.reference.floating import FloatSolution
from lanefix.reference.method import Strategy
from lanefix.reference.observables import Carriers, band_pairs
from lanefix_models import signals

# Satellite, then the rover's and the base's signal for a carrier, or the rover's two signals for a wide lane.
LaneName = tuple[int, int, int]


@dataclass(frozen=True, slots=True)
class Lanes:
    """Single-difference ambiguities, each `offsets` + `matrix` @ states + `fractions`. Doubled, they are whole."""

    names: list[LaneName]
    group: Ints
    elevation_rad: Floats
    matrix: Floats
    offsets: Ints
    fractions: Floats


@dataclass(frozen=True)
class Step:
    """One attempt at fixing, and the states after it."""

    lanes: Lanes
    differencing: Ints  # from lanes to double differences
    fix: Fix  # of the double differences, less their offsets
    success_rate: float  # of bootstrapping what was fixed, or everything if nothing was
    values: Floats
    covariance: Floats
    best_position_m2: Floats  # the position's covariance had everything been fixed

    @cached_property
    def ties(self) -> dict[LaneName, Tied]:
        """The lanes whose double differences are now known one by one."""
        lanes = self.lanes
        return tie(lanes.names, lanes.offsets.tolist(), self.fix.combinations @ self.differencing, self.fix.integers)


class Fixer:
    """Fixes each epoch afresh. All that it remembers is the last decorrelation, to save time."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy = strategy
        self._bases: dict[str, tuple[object, Decorrelation]] = {}

    def fix(self, solution: FloatSolution, wide: FloatSolution | None) -> tuple[Step | None, Step | None]:
        """The wide lanes' step and the carriers', each None if not taken. `wide` is strategy 5's second filter."""
        strategy, rows, carriers = self._strategy, solution.rows, solution.carriers
        values, covariance = solution.values, solution.covariance
        wide_step, lanes = None, None
        if strategy.fixes_wide_lanes and strategy.phases == "each band":
            first, second = band_pairs(rows, carriers.first, every=True)
            wide_step = self._step("wide", _wide_lanes_between(solution, first, second), values, covariance)
            values, covariance = (wide_step.values, wide_step.covariance) if wide_step else (values, covariance)
            lanes = _lanes_of(solution, np.flatnonzero(~np.isin(carriers.first, second)))
        elif strategy.fixes_wide_lanes and (source := solution if strategy.phases == "wide lane" else wide):
            own = _lanes_of(source, np.arange(len(source.carriers)), wide=True)
            wide_step = self._step("wide", own, source.values, source.covariance)
            if wide_step and source is wide:  # its integers tell the main filter nothing until N1 follows
                wide_step = replace(wide_step, values=values, covariance=covariance)
                lanes = _narrow_lanes(solution, wide_step.ties)
        elif not strategy.fixes_wide_lanes and strategy.fixes_carriers:
            lanes = _lanes_of(solution, np.arange(len(carriers)))
        return wide_step, self._step("carriers", lanes, values, covariance) if lanes else None

    def _step(self, kind: str, lanes: Lanes, values: Floats, covariance: Floats) -> Step | None:
        """Fix what can be fixed of these lanes. GLONASS stays float: its channels' biases are not known."""
        satellites = np.array([name[0] for name in lanes.names], dtype=np.int64)
        group = np.where(satellites >> 6 == signals.GLONASS, -1 - np.arange(len(satellites)), lanes.group)
        others, pivots = double_differences(group, lanes.elevation_rad)
        if not len(others):
            return None
        doubling = differencing(others, pivots, len(group))
        matrix = doubling @ lanes.matrix
        floats, cross = matrix @ values + doubling @ lanes.fractions, matrix @ covariance
        square = cross @ matrix.T
        square = (square + square.T) / 2

        key = (lanes.names, pivots.tolist())
        last_key, start = self._bases.get(kind, (None, None))
        basis = decorrelate(square, start if key == last_key else None)
        self._bases[kind] = (key, basis)
        fix = accept(floats, basis)

        best_m2 = covariance[:3, :3] - cross[:, :3].T @ np.linalg.solve(square, cross[:, :3])
        if len(fix):
            rows = fix.combinations.astype(np.float64)
            gain = np.linalg.solve(rows @ square @ rows.T, rows @ cross).T
            values, covariance = values - gain @ (rows @ floats - fix.integers), covariance - gain @ (rows @ cross)
        rate = fix.success_rate if len(fix) else bootstrap_success_rate(basis)
        return Step(lanes, doubling, fix, rate, values, covariance, best_m2)


def _lanes_of(solution: FloatSolution, chosen: Ints, wide: bool = False) -> Lanes:
    """Some of the filter's own ambiguities."""
    rows, carriers = solution.rows, solution.carriers
    first, second = carriers.first[chosen], carriers.second[chosen]
    third = rows.signal[second] if wide else rows.base_signal[first]
    names = list(zip(rows.satellite[first].tolist(), rows.signal[first].tolist(), third.tolist(), strict=True))
    matrix = np.eye(len(solution.values))[solution.ambiguities][chosen]
    group = carriers.groups(rows)[chosen]
    return Lanes(names, group, rows.elevation_rad[first], matrix, solution.offsets[chosen], np.zeros(len(chosen)))


def _wide_lanes_between(solution: FloatSolution, first: Ints, second: Ints) -> Lanes:
    """N1 - N2 of these pairs of rows, where the filter has each band's ambiguity."""
    one, two = (_lanes_of(solution, np.searchsorted(solution.carriers.first, rows)) for rows in (first, second))
    names = [(satellite, signal, other[1]) for (satellite, signal, _), other in zip(one.names, two.names, strict=True)]
    group = Carriers(first, second, one.fractions, one.fractions).groups(solution.rows)
    return replace(one, names=names, group=group, matrix=one.matrix - two.matrix, offsets=one.offsets - two.offsets)


def _narrow_lanes(solution: FloatSolution, wide_lanes: dict[LaneName, Tied]) -> Lanes:
    """N1 from the ionosphere-free ambiguities, where the wide lane is known (Liu's equation 4.6)."""
    names = _lanes_of(solution, np.arange(len(solution.carriers)), wide=True).names
    chosen = np.array([at for at, name in enumerate(names) if name in wide_lanes], dtype=np.int64)
    datums, cycles = np.array([wide_lanes[names[at]] for at in chosen], dtype=np.int64).reshape(-1, 2).T
    wavelength_m = solution.rows.wavelength_m
    short_m, long_m = wavelength_m[solution.carriers.first[chosen]], wavelength_m[solution.carriers.second[chosen]]
    share = short_m / (long_m - short_m) * cycles
    whole = np.rint(share).astype(np.int64)
    lanes = _lanes_of(solution, chosen)
    return replace(lanes, group=datums, offsets=lanes.offsets - whole, fractions=whole - share)

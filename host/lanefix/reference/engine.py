"""The reference engine: observations in, one result out for each rover epoch."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lanefix.ambiguity import CovarianceError
from lanefix.formats.observations import ObservationEpoch
from lanefix.reference import geometry
from lanefix.reference.arrays import Floats
from lanefix.reference.differences import ARC_SHIFT, DifferencedEpoch, Selection, single_differences
from lanefix.reference.fixing import Fixer
from lanefix.reference.floating import FloatFilter
from lanefix.reference.method import MOTIONS, STRATEGIES, Method
from lanefix.reference.noise import Noise
from lanefix.reference.orbits import Orbits
from lanefix.reference.results import ReferenceEpoch, relative_result, single_result
from lanefix_rover import reasons
from lanefix_rover.options import Options

_WIDE_LANE_STRATEGY = STRATEGIES[2]
_TAG_SLACK_NS = 50_000_000  # a time tag this little before a restart's boundary counts as on it

Event = tuple[int, int, int]


def solve(
    rover: Iterable[ObservationEpoch],
    base: Iterable[ObservationEpoch],
    ephemerides: Iterable[Sequence[int]],
    base_ecef_m: ArrayLike | None,
    options: Options | None = None,
    method: Method | None = None,
    glonass_channels: Mapping[int, int] | None = None,
) -> Iterator[ReferenceEpoch]:
    """Position each rover epoch against the base epoch nearest in time.

    `options` gives the systems, the masks, the age limit and the restarts. `glonass_channels`, by satellite, add to
    those in the ephemerides. Without a base position every epoch is a single-point position.
    """
    options, method = options or Options(), method or Method()
    base_m = np.zeros(3) if base_ecef_m is None else np.asarray(base_ecef_m, np.float64)
    selection = selection_of(options, method, glonass_channels)
    epochs = single_differences(rover, () if base_ecef_m is None else base, Orbits(ephemerides), base_m, selection)
    if base_ecef_m is None:
        unplaced = {reasons.NO_CORRECTIONS: reasons.NO_BASE_POSITION}
        return (single_result(epoch, unplaced.get(epoch.reason, epoch.reason)) for epoch in epochs)
    return solve_differences(epochs, base_m, method, options.restart_every_s)


def selection_of(options: Options, method: Method, glonass_channels: Mapping[int, int] | None) -> Selection:
    """The rover's options, as `single_differences` takes them."""
    masks = (options.elevation_mask_deg, options.cn0_mask_dbhz)
    return Selection(options.systems, *masks, options.max_age_s, method.troposphere, glonass_channels or {})


def solve_differences(
    epochs: Iterable[DifferencedEpoch], base_m: Floats, method: Method, restart_every_s: float = 0
) -> Iterator[ReferenceEpoch]:
    """`solve` for epochs that are differenced already."""
    run, period = _Run(method, base_m), None
    for count, epoch in enumerate(epochs):
        events: list[Event] = []
        window = (epoch.time_ns + _TAG_SLACK_NS) // round(restart_every_s * 1e9) if restart_every_s else 0
        now = (window, count // method.stack if method.stack else 0)
        if period not in (None, now):
            run, events = _Run(method, base_m), [(reasons.RESTARTED, -1, 0)]
        period = now
        try:
            result = run.step(epoch, events)
        except (np.linalg.LinAlgError, CovarianceError):
            run, events = _Run(method, base_m), [(reasons.FILTER_RESET, -1, 0)]
            result = single_result(epoch, reasons.RESIDUALS_TOO_LARGE)
        result.solution.events = tuple(events)
        yield result


class _Run:
    """All that a restart forgets."""

    def __init__(self, method: Method, base_m: Floats) -> None:
        strategy = STRATEGIES[method.strategy]
        cascade = strategy.phases == "ionosphere-free" and strategy.fixes_wide_lanes
        self._base_m, self._has_velocity = base_m, MOTIONS[method.motion] > 1
        self._noise = Noise(method.equal_weights)
        self._filter = FloatFilter(method, strategy, base_m)
        self._wide_filter = FloatFilter(method, _WIDE_LANE_STRATEGY, base_m) if cascade else None
        self._fixer = Fixer(strategy)
        self._arcs: dict[tuple[int, int], tuple[int, int, int]] = {}

    def step(self, epoch: DifferencedEpoch, events: list[Event]) -> ReferenceEpoch:
        """Weigh, filter, fix and report one epoch. Adds each reset to `events`."""
        if epoch.reason:
            return single_result(epoch, epoch.reason)
        events += self._new_arcs(epoch)
        variances = self._noise.variances(epoch, float(np.linalg.norm(epoch.origin_m - self._base_m)))
        floating = self._filter.update(epoch, variances)
        if floating is None:
            return single_result(epoch, reasons.TOO_FEW_SATELLITES)
        wide = self._wide_filter.update(epoch, variances) if self._wide_filter else None
        result = relative_result(epoch, self._base_m, floating, *self._fixer.fix(floating, wide))
        if any(finding.slip for finding in floating.screening.findings):
            events += [(reasons.SLIP_DETECTED, test.satellite, test.signal) for test in result.tests() if test.slip]
        if self._has_velocity and result.values is not None:
            east, north, up = (geometry.enu_axes(epoch.origin_m) @ result.values[3:6]).tolist()
            result.solution.velocity_enu_mps = (east, north, up)
        return result

    def _new_arcs(self, epoch: DifferencedEpoch) -> list[Event]:
        """Why each phase that was here in the last epoch has begun a new arc."""
        rows, before, events = epoch.rows, self._arcs, []
        columns = (rows.satellite, rows.band, rows.signal, rows.base_signal, rows.arc)
        self._arcs = {}
        for satellite, band, signal, base_signal, arc in zip(*(column.tolist() for column in columns), strict=True):
            if not arc:
                continue
            now = self._arcs[satellite, band] = (signal, base_signal, arc)
            old = before.get((satellite, band), now)
            if old[:2] != now[:2]:
                events.append((reasons.SIGNAL_CHANGED, satellite, signal))
            elif old != now:
                at_rover = old[2] >> ARC_SHIFT != arc >> ARC_SHIFT
                events.append((reasons.LOCK_LOST if at_rover else reasons.BASE_LOCK_LOST, satellite, signal))
        return events

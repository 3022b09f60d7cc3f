"""Rover-minus-base differences of code and phase, less everything that the models can compute.

Each receiver's geometry is computed at its own time, from the same ephemeris. Epochs are worked in blocks, so that
orbits, single-point positions and the troposphere cost one NumPy call for a block rather than for an epoch.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import islice

import numpy as np

from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.atmosphere import L1_HZ
from lanefix.gnss.carriers import cycles_in_ms
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.geometry import PointFix
from lanefix.gnss.orbits import LIGHT_MPS, Orbits, is_geostationary
from lanefix.gnss.pairing import BANDS, SignalRows, TrackedEpoch, match_signals, pair_epochs, track_arcs
from lanefix.gnss.sightings import Block, Sightings, sight
from lanefix_models import signals
from lanefix_rover import reasons
from lanefix_rover.options import Options

BLOCK_EPOCHS = 240
_BASE_OFF_M = 100.0  # a base's pseudoranges place it within some tens of metres even under a storm
ARC_SHIFT = 31


@dataclass(frozen=True, slots=True)
class Differences:
    """One row for each satellite and band that both receivers have, sorted by satellite and band.

    With the rover `d` metres from the point of linearisation, and a clock term for each group and observable:

        code_m  = gradient @ d + wet_mapping * zenith delay + dispersion * L1 ionosphere + clock
        phase_m = gradient @ d + wet_mapping * zenith delay - dispersion * L1 ionosphere + clock + wavelength_m * N

    N is the whole number of cycles between the files' phases, and may be huge.
    """

    satellite: Ints
    signal: Ints  # the rover's
    base_signal: Ints
    band: Ints
    group: Ints  # double differences are whole cycles only within a group, and never for GLONASS
    arc: Ints  # the rover's arc << ARC_SHIFT | the base's; changes at each flagged slip or gap; 0 with no phase
    rover_row: Ints  # in the rover's epoch
    wavelength_m: Floats
    dispersion: Floats  # (L1's frequency / this one's) squared
    code_m: Floats  # NaN where missing
    phase_m: Floats  # NaN where missing
    gradient: Floats  # (rows, 3): minus the line of sight, and the troposphere's thinning with height
    azimuth_rad: Floats
    elevation_rad: Floats
    wet_mapping: Floats
    rover_cn0_dbhz: Floats  # NaN where missing
    base_cn0_dbhz: Floats

    def __len__(self) -> int:
        return len(self.satellite)

    def take(self, rows: Ints | slice) -> "Differences":
        """Some of the rows."""
        return Differences(*[getattr(self, name)[rows] for name in _COLUMNS])

    def less(self, range_m: Floats | float) -> "Differences":
        """With a range taken from each row's code and phase."""
        return replace(self, code_m=self.code_m - range_m, phase_m=self.phase_m - range_m)

    @classmethod
    def joined(cls, parts: Sequence["Differences"]) -> "Differences":
        """The rows of several, end to end."""
        return cls(*[np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS])


_COLUMNS = [column.name for column in fields(Differences)]


@dataclass(frozen=True, slots=True)
class DifferencedEpoch:
    """One rover epoch against the base. Without rows, `reason` says why."""

    rover: ObservationEpoch
    point: PointFix | None  # the rover's single-point position
    origin_m: Floats  # the point of linearisation; NaN if there is none
    age_s: float | None  # the rover's time tag less the base's
    reason: int
    rows: Differences
    rover_reasons: Ints  # for each of the rover's rows, why it is not in `rows`, or 0
    rover_sky_rad: Floats  # for each of the rover's rows, azimuth and elevation; NaN if unknown
    ageing_m2: Floats | None = None  # where the base was interpolated, the variance that its age adds to each row

    @property
    def time_ns(self) -> int:
        """GPS time, with the rover's clock error removed once there is a position."""
        return self.rover.time_ns - (round(self.point.clock_m / LIGHT_MPS * 1e9) if self.point else 0)

    @property
    def base_tag_ns(self) -> int:
        """The time tag of the base's epoch; the rover's own if there is none."""
        return self.rover.time_ns - round(1e9 * (self.age_s or 0.0))


@dataclass(frozen=True)
class Selection:
    """Which observations are differenced, and with which troposphere model."""

    systems: str = signals.SYSTEM_LETTERS
    elevation_mask_deg: float = 5.0
    cn0_mask_dbhz: float = 0.0
    max_age_s: float = 60.0
    troposphere: str = "saastamoinen"
    glonass_channels: Mapping[int, int] = field(default_factory=dict)  # beyond those in the ephemerides
    antennas: Callable[[Differences], Floats] | None = None  # what their phase centres add to each row
    base_moves: bool = False  # then positions are the rover's as if the base had stayed in its stated place

    @classmethod
    def of(cls, options: Options, glonass_channels: Mapping[int, int]) -> "Selection":
        """As the rover's options have it."""
        masks = (options.elevation_mask_deg, options.cn0_mask_dbhz)
        return cls(options.systems, *masks, options.max_age_s, glonass_channels=glonass_channels)


def single_differences(
    rover: Iterable[ObservationEpoch],
    base: Iterable[ObservationEpoch],
    orbits: Orbits,
    base_m: Floats,
    selection: Selection | None = None,
    rover_m: Floats | None = None,
) -> Iterator[DifferencedEpoch]:
    """Difference each rover epoch against the nearest base epoch.

    The model is linearised at `rover_m`, or else at each epoch's single-point position. It holds to 0.1 mm within
    50 m of that point.
    """
    selection = selection or Selection()
    pairs = pair_epochs(track_arcs(rover), track_arcs(base))
    while block := list(islice(pairs, BLOCK_EPOCHS)):
        modelled = RoverBlock([ours for ours, _ in block], orbits, np.asarray(base_m, np.float64), selection, rover_m)
        yield from modelled.against([theirs for _, theirs in block])


class RoverBlock:
    """Some of the rover's epochs, modelled once, and then differenced against any of the base's."""

    def __init__(
        self, epochs: list[TrackedEpoch], orbits: Orbits, base_m: Floats, selection: Selection, rover_m: Floats | None
    ) -> None:
        self._epochs, self._orbits, self._base_m, self._selection = epochs, orbits, base_m, selection
        self._block = block = Block(epochs)
        self._seen = self._sight(block, rover_m)
        channels = {**selection.glonass_channels, **orbits.glonass_channels}
        self._carriers_hz = 1e3 * cycles_in_ms(block.satellite * 32 + block.signal - 1, channels)

    def against(self, partners: list[TrackedEpoch | None]) -> Iterator[DifferencedEpoch]:
        """Each epoch less its partner among the base's."""
        rover, from_rover, selection = self._block, self._seen, self._selection
        pairs = list(zip(self._epochs, partners, strict=True))
        ages_s = [theirs and (ours.epoch.time_ns - theirs.epoch.time_ns) / 1e9 for ours, theirs in pairs]
        fresh = [age_s is not None and abs(age_s) <= selection.max_age_s for age_s in ages_s]
        base = Block([theirs if usable else None for theirs, usable in zip(partners, fresh, strict=True)])
        from_base = self._sight(base, None if selection.base_moves else self._base_m)
        strayed_m = np.nan_to_num(from_base.origin_m - self._base_m)

        why = _rover_reasons(rover, from_rover, selection, self._carriers_hz)
        ours, theirs = _choose(rover, base, why, from_base)
        rows = _subtract(rover, base, from_rover, from_base, ours, theirs, self._carriers_hz)
        rows = rows.less(selection.antennas(rows)) if selection.antennas else rows
        bounds = np.searchsorted(rover.epoch[ours], np.arange(len(pairs) + 1)).tolist()
        offsets_m = [np.linalg.norm(point.position_m - self._base_m) for point in from_base.points if point]
        misplaced = bool(offsets_m) and not selection.base_moves and np.median(offsets_m) > _BASE_OFF_M
        sky_rad = np.column_stack([from_rover.azimuth_rad, from_rover.elevation_rad])
        for at, tracked in enumerate(self._epochs):
            own = slice(rover.bounds[at], rover.bounds[at + 1])
            obstacles = (
                (np.isnan(from_rover.origin_m[at, 0]), _why_no_position(why[own])),
                (ages_s[at] is None, reasons.NO_CORRECTIONS),
                (not fresh[at], reasons.CORRECTIONS_TOO_OLD),
                (misplaced, reasons.BASE_POSITION_WRONG),
                (bounds[at] == bounds[at + 1], reasons.NO_COMMON_SIGNALS),
            )
            reason = next((code for present, code in obstacles if present), reasons.OK)
            kept = rows.take(slice(bounds[at], bounds[at] if reason else bounds[at + 1]))
            point, origin_m = from_rover.points[at], from_rover.origin_m[at] - strayed_m[at]
            yield DifferencedEpoch(tracked.epoch, point, origin_m, ages_s[at], reason, kept, why[own], sky_rad[own])

    def _sight(self, block: Block, known_m: Floats | None) -> Sightings:
        systems, model = self._selection.systems, self._selection.troposphere
        return sight(block, self._block.time_ns, self._orbits, systems, model, self._base_m, known_m)


def _why_no_position(why: Ints) -> int:
    return reasons.NO_EPHEMERIS if reasons.NO_EPHEMERIS in why else reasons.TOO_FEW_SATELLITES


def _rover_reasons(rover: Block, seen: Sightings, selection: Selection, carriers_hz: Floats) -> Ints:
    """Why each of the rover's rows cannot be used whatever the base has, or 0."""
    checks = (
        (seen.reason != 0, seen.reason),
        (seen.elevation_rad < np.radians(selection.elevation_mask_deg), reasons.BELOW_MASK),
        (rover.cn0_dbhz < selection.cn0_mask_dbhz, reasons.WEAK_SIGNAL),
        (np.isnan(carriers_hz), reasons.NO_EPHEMERIS),
    )
    return np.select([failed for failed, _ in checks], [code for _, code in checks], 0)


def _choose(rover: Block, base: Block, why: Ints, from_base: Sightings) -> tuple[Ints, Ints]:
    """The pairs of rows to difference. Notes in `why` what became of the rover's other rows."""

    def describe(block: Block, rows: Ints) -> SignalRows:
        has_code = np.isfinite(block.code_m[rows])
        return SignalRows(
            block.place[rows], block.satellite[rows] >> 6, block.signal[rows], block.arc[rows] > 0, has_code
        )

    ours, theirs = np.flatnonzero(why == 0), np.flatnonzero(from_base.reason == 0)
    our_best, their_best, partnered = match_signals(describe(rover, ours), describe(base, theirs))
    why[ours] = np.where(partnered, reasons.SPARE_SIGNAL, reasons.NOT_AT_BASE)
    why[ours[our_best]] = 0
    return ours[our_best], theirs[their_best]


def _subtract(
    rover: Block,
    base: Block,
    from_rover: Sightings,
    from_base: Sightings,
    ours: Ints,
    theirs: Ints,
    carriers_hz: Floats,
) -> Differences:
    satellite, signal, base_signal = rover.satellite[ours], rover.signal[ours], base.signal[theirs]
    carrier_hz = carriers_hz[ours]
    wavelength_m = LIGHT_MPS / carrier_hz
    computed_m = from_rover.computed_m[ours] - from_base.computed_m[theirs]
    has_phase = (rover.arc[ours] > 0) & (base.arc[theirs] > 0)
    cycles = np.where(has_phase, rover.phase_cycles[ours] - base.phase_cycles[theirs], np.nan)
    # BeiDou's geostationary satellites stand apart: between makes of receiver they can differ by half a cycle.
    family = (satellite >> 6) * 2 + is_geostationary(satellite)
    return Differences(
        satellite=satellite,
        signal=signal,
        base_signal=base_signal,
        band=BANDS[satellite >> 6, signal],
        group=(family * 64 + signal) * 64 + base_signal,
        arc=(rover.arc[ours] << ARC_SHIFT | base.arc[theirs]) * has_phase,
        rover_row=ours - np.array(rover.bounds)[rover.epoch[ours]],
        wavelength_m=wavelength_m,
        dispersion=(L1_HZ / carrier_hz) ** 2,
        code_m=rover.code_m[ours] - base.code_m[theirs] - computed_m,
        phase_m=cycles * wavelength_m - computed_m,
        gradient=from_rover.gradient[ours],
        azimuth_rad=from_rover.azimuth_rad[ours],
        elevation_rad=from_rover.elevation_rad[ours],
        wet_mapping=from_rover.wet_mapping[ours],
        rover_cn0_dbhz=rover.cn0_dbhz[ours],
        base_cn0_dbhz=base.cn0_dbhz[theirs],
    )

"""The mistakes that would leave a run without a fix, each found early and named."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from itertools import dropwhile, groupby, islice, takewhile

import numpy as np

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats import ObservationEpoch
from lanefix.formats.coordinates import Vector
from lanefix.formats.observations import MESSAGE, setups_of
from lanefix.formats.products import PreciseOrbits
from lanefix.gnss import geometry, times
from lanefix.gnss.arrays import Floats
from lanefix.gnss.carriers import MILLISECOND_M, cycles_in_ms
from lanefix.gnss.geometry import point_position
from lanefix.replay.base_position import opening
from lanefix.replay.broadcast import Broadcast, reference_ms
from lanefix.replay.dataset import Dataset
from lanefix.replay.sources import Source, Tick
from lanefix_models import signals
from lanefix_rover import records
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

_NEAR_MS = 30_000  # a base epoch this near a rover epoch can serve it
_LEAST_SATELLITES = 4
_SAMPLED_EPOCHS = 10

# A base's own pseudoranges place it within about 5 m across. In height the ionosphere adds up to 30 m, and more in a
# storm, so a suspect position is measured again on two bands where it can be. Each metre of error in the base costs
# about 0.05 mm for each kilometre of baseline, and moves every fix.
_SUSPECT_ACROSS_M, _SUSPECT_UP_M = 10.0, 35.0
_WRONG_M = 500.0
_LEAST_CARRIER_RATIO = 1.2  # L1 over L2 is 1.28; nearer carriers would magnify the noise too much
_DISAGREEING_M = 1.0  # between the position given and the one that the base sends
_OFFSET_M = 300.0  # between two signals of a satellite; the ionosphere and a receiver's delays stay under 150 m


def check_distinct(rover: Source, base: Source, role: str = "the base") -> None:
    """Refuse a copy of the rover's data as the base. It would fix every epoch, at the base's position."""
    if next(rover.pieces({}))[1] == next(base.pieces({}))[1]:
        raise InputError(f"{rover.name} and {base.name} hold the same measurements; {role} must be another receiver")


def check_common_time(rover: Source, base: Source) -> None:
    """Refuse a rover and a base that were never on together."""
    if next(_pairs(rover, base), None) is None:
        spans = [[tick.time_ms for tick in source.ticks()] for source in (rover, base)]
        days = [{time_ms // 86_400_000 for time_ms in span} for span in spans]
        cause = "have no time in common" if days[0] & days[1] else "are from different days"
        raise InputError(f"{rover.name} ({_span(spans[0])}) and {base.name} ({_span(spans[1])}) {cause}")


def check_common_band(rover: Source, base: Source) -> None:
    """Refuse a rover and a base that share no carrier."""
    seen: tuple[set[tuple[int, int]], set[tuple[int, int]]] = (set(), set())
    for pair in _pairs(rover, base):
        for bands, tick in zip(seen, pair, strict=True):
            bands.update((key >> 11, signals.band_of(key >> 11, (key & 31) + 1)) for key in tick.keys)
        if seen[0] & seen[1]:
            return
    raise InputError(f"{rover.name} ({_bands(seen[0])}) and {base.name} ({_bands(seen[1])}) have no band in common")


def check_ephemerides(dataset: Dataset, nav_name: str) -> None:
    """Refuse a run in which no epoch has orbits for enough satellites."""
    rover = dataset.rover_source
    if dataset._precise:
        return _check_precise(dataset, dataset._precise, nav_name)
    if not dataset.ephemerides:
        elsewhere = " or in the base's file" * dataset.has_base
        raise InputError(f"{rover.name}: no ephemerides here{elsewhere}; name a navigation file with --nav")
    broadcast = Broadcast(dataset.ephemerides, (), rover.first_ms)
    last_ms = rover.first_ms
    for last_ms, keys in rover.ticks():
        known = [one for one in {key >> 5 for key in keys} if broadcast.on_air(one, last_ms) is not None]
        if len(known) >= _LEAST_SATELLITES:
            return
    covered = _span([reference_ms(record, last_ms) for record in dataset.ephemerides])
    raise InputError(
        f"{nav_name or rover.name}: its ephemerides ({covered}) serve fewer than {_LEAST_SATELLITES} of the rover's "
        f"satellites ({_span([rover.first_ms, last_ms])}); name a navigation file of that time with --nav"
    )


def _check_precise(dataset: Dataset, precise: PreciseOrbits, nav_name: str) -> None:
    rover = dataset.rover_source
    last_ms, tried_ms = rover.first_ms, 0
    for last_ms, keys in rover.ticks():
        if last_ms - tried_ms >= _NEAR_MS:
            tried_ms, satellites = last_ms, np.unique(np.asarray(keys) >> 5)
            if (dataset.orbits.select(satellites, last_ms * times.MILLISECOND_NS) >= 0).sum() >= _LEAST_SATELLITES:
                return
    covered = _span([round(1000 * time_s) for span_s in precise.spans_s.values() for time_s in span_s])
    raise InputError(
        f"{nav_name}: its orbits and clocks ({covered}) serve fewer than {_LEAST_SATELLITES} of the rover's "
        f"satellites ({_span([rover.first_ms, last_ms])}); name an SP3 file of that time with --nav"
    )


def check_broadcast(dataset: Dataset) -> None:
    """Before the firmware is fed: it can use no precise orbits."""
    if dataset._precise:
        finding = f"{next(iter(dataset._precise.spans_s))}: the rover takes only broadcast ephemerides"
        if not dataset.ephemerides:
            raise InputError(f"{finding}; name a navigation file with --nav, or use ppk or --engine reference")
        notices.warn(f"{finding}, so it does without these orbits")


def check_base_position(dataset: Dataset) -> None:
    """Hold the base's position against its pseudoranges: refuse one that is far off, and warn of one that is off."""
    base, given = dataset.base_source, dataset.inputs.base_ecef_m
    whose = "the position given with --base-ecef" if given else "the base's position"
    position = dataset.base_position
    since_ns = max(dataset.start_ns - _NEAR_MS * times.MILLISECOND_NS, position.places[0].start_ns)
    epochs: Iterable[ObservationEpoch] = dropwhile(lambda epoch: epoch.time_ns < since_ns, dataset.base)
    epochs = takewhile(lambda epoch: position.at(epoch.time_ns) is position.places[0], epochs)
    sample, orbits = list(islice(epochs, _SAMPLED_EPOCHS)), dataset.orbits
    measured_m = point_position(sample, orbits)
    if measured_m is not None and _is_suspect(dataset.base_ecef_m, measured_m):
        clear_m = point_position(map(_without_ionosphere, sample), orbits)
        measured_m = measured_m if clear_m is None else clear_m
    if measured_m is not None:
        off_m = math.dist(dataset.base_ecef_m, measured_m)
        place = ",".join(f"{value:.0f}" for value in measured_m)
        finding = f"{base.name}: {whose} is {_distance(off_m)} from where its pseudoranges put it, near {place}"
        if off_m > _WRONG_M:
            raise InputError(f"{finding}; {_swap_hint(dataset) or 'give the right one with --base-ecef'}")
        if _is_suspect(dataset.base_ecef_m, measured_m):
            notices.warn(f"{finding}; {_swap_hint(dataset) or 'every position will be off by as much'}")
            return
    setups = setups_of(dataset.base)
    stated = setups[opening(setups, dataset.start_ns)]
    given = given and dataset.base_ecef_m
    if given and stated.origin == MESSAGE and (sent_m := stated.site.antenna_ecef_m):
        apart_m = min(math.dist(given, one) for one in (sent_m, stated.rival_ecef_m or sent_m))
        if apart_m > _DISAGREEING_M:
            notices.warn(f"{base.name}: {whose} is {_distance(apart_m)} from the one that the base sends")


def check_code_offsets(dataset: Dataset) -> None:
    """Warn of a kind of signal whose pseudoranges are all far from their satellites' others, as some phones' are."""
    for source in (dataset.rover_source, dataset.base_source):
        first = _FirstEpoch()
        decoder = Decoder(Calendar(), first)
        for _, data in islice(source.pieces({}), 2):
            decoder.feed(data)
        decoder.flush()
        offsets_m: dict[str, list[float]] = {}
        for satellite, keys in groupby(sorted(first.code_m), lambda key: key >> 5):
            one, *others = keys
            for key in others:
                system = satellite >> 6
                codes = [signals.signal_code(system, (each & 31) + 1) for each in (key, one)]
                name = "{} {} and {}".format(signals.SYSTEM_NAMES[system], *codes)
                offsets_m.setdefault(name, []).append(abs(first.code_m[key] - first.code_m[one]))
        apart = [f"{name} by {min(m):.0f} m" for name, m in offsets_m.items() if len(m) > 1 and min(m) > _OFFSET_M]
        if apart:
            notices.warn(f"{source.name}: its pseudoranges disagree: {', '.join(apart)}; one kind of each is of no use")


class _FirstEpoch(Listener):
    """The pseudoranges of a stream's first epoch, by key."""

    def __init__(self) -> None:
        self.code_m: dict[int, float] = {}

    def on_epoch(self, epoch: records.Epoch) -> None:
        rows = np.array(epoch.rows[: epoch.count * records.ROW_WORDS]).reshape(epoch.count, -1).T
        code_m = rows[records.WHOLE_MS] * MILLISECOND_M + rows[records.CODE] * records.TICK_M
        self.code_m = self.code_m or dict(zip(rows[records.KEY].tolist(), code_m.tolist(), strict=True))


def _is_suspect(stated_m: Vector, measured_m: Floats) -> bool:
    east_m, north_m, up_m = geometry.enu_axes(measured_m) @ (np.array(stated_m) - measured_m)
    return bool(math.hypot(east_m, north_m) > _SUSPECT_ACROSS_M or abs(up_m) > _SUSPECT_UP_M)


def _without_ionosphere(epoch: ObservationEpoch) -> ObservationEpoch:
    """With each pseudorange combined with its satellite's on the lowest carrier, or NaN if that is too near."""
    carrier = np.where(np.isfinite(epoch.code_m), cycles_in_ms(epoch.keys, {}), np.nan)
    code_m = np.full(len(carrier), np.nan)
    for satellite in np.unique(epoch.satellite[np.isfinite(carrier)]):
        rows = np.flatnonzero((epoch.satellite == satellite) & np.isfinite(carrier))
        lowest = rows[carrier[rows].argmin()]
        rows = rows[carrier[rows] > _LEAST_CARRIER_RATIO * carrier[lowest]]
        squares = (carrier[rows] / carrier[lowest]) ** 2
        code_m[rows] = (squares * epoch.code_m[rows] - epoch.code_m[lowest]) / (squares - 1)
    return dataclasses.replace(epoch, code_m=code_m)


def _swap_hint(dataset: Dataset) -> str:
    rover_m = point_position(islice(dataset.rover, _SAMPLED_EPOCHS), dataset.orbits)
    there = rover_m is not None and math.dist(rover_m, dataset.base_ecef_m) < _SUSPECT_UP_M
    return "the rover is at that position, so the two may be swapped" if there else ""


def _pairs(rover: Source, base: Source) -> Iterator[tuple[Tick, Tick]]:
    """Rover epochs, each with a base epoch near it."""
    base_ticks = base.ticks()
    partner = next(base_ticks, None)
    for tick in rover.ticks():
        while partner and partner.time_ms < tick.time_ms - _NEAR_MS:
            partner = next(base_ticks, None)
        if partner is None:
            return
        if partner.time_ms <= tick.time_ms + _NEAR_MS:
            yield tick, partner


def _span(times_ms: list[int]) -> str:
    first, last = (times.iso(time_ms // 1000 * times.SECOND_NS) for time_ms in (min(times_ms), max(times_ms)))
    return f"{first} to {last}"


def _bands(bands: set[tuple[int, int]]) -> str:
    systems = sorted({system for system, _ in bands})
    return ", ".join(
        f"{signals.SYSTEM_NAMES[system]} " + "+".join(f"L{band}" for one, band in sorted(bands) if one == system)
        for system in systems
    )


def _distance(metres: float) -> str:
    return f"{metres / 1000:.1f} km" if metres >= 1000 else f"{metres:.0f} m" if metres >= 10 else f"{metres:.1f} m"

"""Changes to a decoded recording whose effect on the truth is known. Each leaves the original as it was."""

import random
from array import array
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from benchmarks.decoded import BASE, EPHEMERIS, ROVER, Event, Run, copied, time_ms
from lanefix.gnss import geometry
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.atmosphere import troposphere
from lanefix.gnss.carriers import cycles_in_ms
from lanefix.gnss.orbits import LIGHT_MPS, Orbits
from lanefix_models.ephemeris import SATELLITE
from lanefix_rover.records import CODE, KEY, LOCK_MS, PHASE, RATE, ROW_WORDS, TICK_M, TICK_MASK, WHOLE_MS, Epoch

_TICKS_IN_MS = TICK_MASK + 1
_LOWEST_RAD = np.radians(2.0)

# A figure of eight over a hill: east, north and up. No interval of restarts divides the lap.
_LAP_S = 317.0
_SWING_M = np.array([600.0, 300.0, 10.0])
_TURNS = np.array([1, 2, 3])

RANDOM, HIGHEST, BOTH_BANDS = SLIP_KINDS = ("any signals", "one on the highest satellite", "equal on both bands")


class Slip(NamedTuple):
    """Slips that happen at once."""

    epoch: int  # counted from the rover's first
    kind: str
    cycles: dict[int, int]  # by signal key
    is_flagged: bool = False  # the lock times start again


@dataclass(frozen=True)
class Circuit:
    """The truth of a rover that drives laps around a point, at up to 17 m/s."""

    centre_m: Floats

    def __call__(self, time_s: Floats) -> Floats:
        local_m = _SWING_M * np.sin((time_s % _LAP_S)[:, None] * (2 * np.pi / _LAP_S) * _TURNS)
        return np.asarray(self.centre_m + local_m @ geometry.enu_axes(self.centre_m))


def rows_of(epoch: Epoch) -> Ints:
    """A copy of an epoch's rows as a table."""
    return np.array(epoch.rows[: ROW_WORDS * epoch.count], np.int64).reshape(-1, ROW_WORDS)


def moved(run: Run) -> Run:
    """A static rover's code, phase and Doppler as if it drove a `Circuit`. Signals without an orbit are dropped."""
    epochs, orbits = run.of_kind(ROVER), Orbits(run.of_kind(EPHEMERIS))
    circuit = Circuit(run.truth(np.zeros(1))[0])
    rows = np.concatenate([rows_of(epoch) for epoch in epochs])
    owner = np.repeat(np.arange(len(epochs)), [epoch.count for epoch in epochs])
    tag_ns = np.array([time_ms(epoch) * 1_000_000 + epoch.tow_ns for epoch in epochs])[owner]
    index = orbits.select(rows[:, KEY] >> 5, tag_ns)
    rows, owner, tag_ns, index = (values[index >= 0] for values in (rows, owner, tag_ns, index))
    ticks = rows[:, WHOLE_MS] * _TICKS_IN_MS + rows[:, CODE]
    sent = geometry.states_from_code(orbits, index, tag_ns, ticks * TICK_M)

    # The antenna is where the circuit has it at the true time, which is the tag less the receiver's clock error.
    still_m = geometry.sagnac_range(sent.position_m, circuit.centre_m)[0]
    bounds = np.searchsorted(owner, np.arange(1, len(epochs)))
    clocks_m = np.split(ticks * TICK_M + sent.clock_m - still_m, bounds)
    time_s = tag_ns / 1e9 - np.array([np.nanmedian(m) if len(m) else 0.0 for m in clocks_m])[owner] / LIGHT_MPS

    def longer_m(later_s: float) -> Floats:
        satellite_m, antenna_m = sent.position_m + sent.velocity_mps * later_s, circuit(time_s + later_s)
        before_m = _path_m(satellite_m, circuit.centre_m, tag_ns)
        earlier_s = (_path_m(satellite_m, antenna_m, tag_ns) - before_m) / LIGHT_MPS
        longer = _path_m(satellite_m - sent.velocity_mps * earlier_s[:, None], antenna_m, tag_ns) - before_m
        return np.nan_to_num(longer)

    change = np.rint(longer_m(0.0) / TICK_M).astype(np.int64)
    rows[:, WHOLE_MS], rows[:, CODE] = np.divmod(ticks + change, _TICKS_IN_MS)
    rows[:, PHASE] = (rows[:, PHASE] + change) & TICK_MASK
    rows[:, RATE] += np.rint((longer_m(0.05) - longer_m(-0.05)) * 1e5).astype(np.int64)
    return replace(_with_rover_rows(run, np.split(rows, bounds)), truth=circuit)


def thinned(run: Run, interval_s: int) -> Run:
    """One base epoch in each interval: the first that has the most systems, since a log may have lost messages."""
    intervals: dict[int, list[Epoch]] = {}
    for epoch in run.of_kind(BASE):
        intervals.setdefault(round(time_ms(epoch) / 1000) // interval_s, []).append(epoch)
    kept = {max(epochs, key=lambda one: len(set(rows_of(one)[:, KEY] >> 11))) for epochs in intervals.values()}
    return replace(run, events=[(kind, value) for kind, value in run.events if kind != BASE or value in kept])


def silenced(run: Run, silent_s: int, every_s: int) -> Run:
    """A base that sends no epoch in the last seconds of each period. The periods begin with the rover's first epoch."""
    first_ms = time_ms(run.of_kind(ROVER)[0])

    def is_silent(epoch: Epoch) -> bool:
        since_s = round((time_ms(epoch) - first_ms) / 1000)
        return since_s > 0 and -since_s % every_s < silent_s

    return replace(run, events=[(kind, value) for kind, value in run.events if kind != BASE or not is_silent(value)])


def cut_to(run: Run, satellites: Collection[int]) -> Run:
    """A rover that hears only these satellites."""
    tables = [rows_of(epoch) for epoch in run.of_kind(ROVER)]
    return _with_rover_rows(run, [rows[np.isin(rows[:, KEY] >> 5, list(satellites))] for rows in tables])


def excerpt(run: Run, first: int, count: int) -> Run:
    """So many of the rover's epochs from this one on, after the ephemerides, station and base epoch known by then."""
    ends = [at + 1 for at, (kind, _) in enumerate(run.events) if kind == ROVER]
    start, known = ends[first - 1] if first else 0, dict[int, Event]()
    for kind, value in run.events[:start]:
        if kind != ROVER:
            known[value[SATELLITE] if kind == EPHEMERIS else -kind] = kind, value
    return replace(run, events=[*known.values(), *run.events[start : ends[min(first + count, len(ends)) - 1]]])


def draw_slip(epoch: int, elevations_deg: Mapping[int, float], chance: random.Random) -> Slip:
    """Slips on one to four of these signals, of 1 to 100 cycles either way. Half are of under 10 cycles."""

    def size() -> int:
        return chance.choice((-1, 1)) * int(101 ** chance.random())

    keys, count, kind = sorted(elevations_deg), chance.randint(1, 4), chance.choice(SLIP_KINDS)
    chance.shuffle(keys)
    dual = [satellite for satellite, signals in Counter(key >> 5 for key in keys).items() if signals > 1]
    cycles: dict[int, int] = {}
    if kind == HIGHEST:
        cycles[max(keys, key=elevations_deg.__getitem__)] = size()
    elif kind == BOTH_BANDS and dual:
        cycles = dict.fromkeys([key for key in keys if key >> 5 == dual[0]], size())
    else:
        kind = RANDOM
    others = [key for key in keys if key not in cycles][: max(count - len(cycles), 0)]
    return Slip(epoch, kind, cycles | {key: size() for key in others})


def slipped(run: Run, slips: Sequence[Slip]) -> Run:
    """The rover's phases with these slips, which last to the end. Only flagged ones show in the lock times."""
    due, totals, tables, locked_ms = {slip.epoch: slip for slip in slips}, Counter[int](), [], dict[int, int]()
    for at, epoch in enumerate(run.of_kind(ROVER)):
        if slip := due.get(at):
            totals.update(slip.cycles)
            locked_ms |= dict.fromkeys(slip.cycles if slip.is_flagged else (), time_ms(epoch))
        rows = rows_of(epoch)
        since_ms = [time_ms(epoch) - locked_ms.get(key, 0) for key in rows[:, KEY].tolist()]
        rows[:, LOCK_MS] = np.minimum(rows[:, LOCK_MS], since_ms)
        cycles = np.array([totals[key] for key in rows[:, KEY].tolist()])
        ticks = np.nan_to_num(cycles * _TICKS_IN_MS / cycles_in_ms(rows[:, KEY], run.glonass_channels))
        rows[:, PHASE] = (rows[:, PHASE] + np.rint(ticks).astype(np.int64)) & TICK_MASK
        tables.append(rows)
    return _with_rover_rows(run, tables)


def windows(run: Run) -> list[Run]:
    """Each window between restarts as a run of its own, which begins with the ephemerides and station known by then."""
    length_ms = 1000 * run.restart_s
    sizes = Counter((time_ms(epoch) + 50) // length_ms if length_ms else 0 for epoch in run.of_kind(ROVER)).values()
    return [excerpt(run, first, size) for first, size in zip(accumulate(sizes, initial=0), sizes, strict=False)]


def _path_m(satellite_m: Floats, antenna_m: Floats, time_ns: Ints) -> Floats:
    """The range and a standard troposphere."""
    range_m, sight = geometry.sagnac_range(satellite_m, antenna_m)
    latitude, _, height_m = geometry.geodetic(antenna_m)
    elevation = np.maximum(geometry.azimuth_elevation(sight, antenna_m)[1], _LOWEST_RAD)
    return range_m + troposphere(elevation, latitude, height_m, time_ns)[0]


def _with_rover_rows(run: Run, tables: Sequence[Ints]) -> Run:
    events, remaining = [], iter(tables)
    for kind, value in run.events:
        if kind == ROVER:
            value, rows = copied(value), next(remaining)
            value.count, value.rows = len(rows), array("i", rows.astype(np.int32).tobytes())
        events.append((kind, value))
    return replace(run, events=events)

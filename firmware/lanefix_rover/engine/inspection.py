"""What became of each signal in the latest epoch. Loaded only when asked for."""

from math import asin, atan2, degrees

from lanefix_rover import reasons
from lanefix_rover.engine.sky.signals import band_in, choose, satellite_of, signal_of, slots_of
from lanefix_rover.kernels.arrays import np, zeros
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.records import CN0, ROW_WORDS
from lanefix_rover.solution import CODE_ONLY, FLOATING, LEFT_OUT, RESOLVED, SignalStatus

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.engine.epoch import Engine
    from lanefix_rover.engine.tracking.pairing import Frame
    from lanefix_rover.kernels.arrays import Array


def signals(engine: "Engine") -> "Iterator[SignalStatus]":
    """One status for each of the rover's signals, in order of satellite and signal.

    It copies what it needs at the first, so the engine may go on between the others.
    """
    tracker = engine.tracker
    frame, is_paired = tracker.frame, tracker.is_paired
    if frame is None:
        return
    resolved, table = _resolved_slots(engine), _table(engine) if tracker.has_position else None
    resets = {(satellite, signal): reason for reason, satellite, signal in engine.latest_events}
    keys, satellites = list(tracker.channels.keys), tracker.channels.satellites[:]
    # The decoder may have begun the next epoch.
    places = range(0, ROW_WORDS * len(frame.keys), ROW_WORDS)
    levels = [(key, frame.rows[at + CN0] * (frame.rows[at] == key)) for key, at in zip(frame.keys, places)]
    for key, level in sorted(levels):
        status = SignalStatus(satellite_of(key), signal_of(key), LEFT_OUT, 0)
        status.cn0_dbhz = level / 16 if level else None
        if table is not None and status.satellite in satellites:
            slots = slots_of(satellites.index(status.satellite))
            east, north, up = table[:3, slots[0] if frame.place(keys[slots[0]]) >= 0 else slots[-1]].tolist()
            status.azimuth_deg = degrees(atan2(east, north)) % 360
            status.elevation_deg = degrees(asin(max(-1.0, min(up, 1.0))))
        if key not in keys:
            status.reason = _why_no_slot(engine, frame, key)
        elif table is None:
            status.reason = reasons.TOO_FEW_SATELLITES
        else:
            slot = keys.index(key)
            _describe(engine, status, table[3:, slot].tolist(), is_paired, slot in resolved)
            status.reason = resets.get((status.satellite, status.signal), status.reason)
        yield status


def _resolved_slots(engine: "Engine") -> list[int]:
    """The slots whose double difference with another follows from the fixed integers alone."""
    tracker, resolver = engine.tracker, engine.estimator.resolver
    if not tracker.is_paired or tracker.carry.reason or not resolver.verdict.count:
        return []
    # Two such slots move together along every direction that is still free.
    free, arcs = resolver.basis[3 : resolver.size - resolver.verdict.count, 3 : 3 + SLOTS], tracker.arcs
    sets: "dict[tuple[int, bytes], list[int]]" = {}
    for slot in range(SLOTS):
        if arcs.alive[slot] and arcs.serials[slot] == engine.estimator.filter.arcs[slot]:
            sets.setdefault((tracker.channels.groups[slot], bytes((free[:, slot] + 0.0).tobytes())), []).append(slot)
    return [slot for slots in sets.values() if len(slots) > 1 for slot in slots]


def _table(engine: "Engine") -> "Array":
    """A column for each slot: its line of sight, then what `_describe` takes."""
    tracker, estimate = engine.tracker, engine.estimator.estimate
    rover, code, arcs = tracker.rover, tracker.code.fit, tracker.arcs
    rows = list(rover.sight) + [rover.present, rover.sin_el, tracker.base.reading.present, code.weights, code.residuals]
    rows += [arcs.measured, arcs.half_open, estimate.unknown_bias, estimate.residuals_m]
    rows += [sum([one.biased for one in (rover, tracker.base.reading) if one.biased is not None], zeros(SLOTS))]
    return np.concatenate(tuple(rows)).reshape((len(rows), SLOTS))


def _describe(engine: "Engine", status: SignalStatus, column: list[float], is_paired: bool, is_resolved: bool) -> None:
    present, sin_el, at_base, weight, code_m, measured, half_open, unknown_bias, phase_m, biased = column
    if biased and not (present and (at_base or not is_paired)):
        status.reason = reasons.GROUP_BIASED
    elif not present:
        status.reason = reasons.CODE_OUTLIER
    elif sin_el <= engine.tracker.code.least_sin:
        status.reason = reasons.BELOW_MASK
    elif status.cn0_dbhz and status.cn0_dbhz < engine.options.cn0_mask_dbhz:
        status.reason = reasons.WEAK_SIGNAL
    elif not is_paired:
        status.state = CODE_ONLY
        status.code_residual_m = code_m if weight else None
    elif not at_base:
        status.reason = reasons.NOT_AT_BASE
    elif not measured:
        status.state, status.reason = (CODE_ONLY, reasons.NO_PHASE) if weight else (LEFT_OUT, reasons.CODE_OUTLIER)
        status.code_residual_m = code_m
    else:
        status.state = RESOLVED if is_resolved else FLOATING
        status.code_residual_m, status.phase_residual_m = code_m, phase_m
        if half_open:
            status.reason = reasons.HALF_CYCLE
        elif not weight:
            status.reason = reasons.CODE_OUTLIER
        elif unknown_bias:
            status.reason = reasons.BIAS_UNKNOWN


def _why_no_slot(engine: "Engine", frame: "Frame", key: int) -> int:
    satellite, tracker = satellite_of(key), engine.tracker
    fault = tracker.channels.find_fault(satellite, engine.week, frame.tow_ms)
    if fault:
        return fault
    base = tracker.base_frame if tracker.is_paired else None
    if base and not any(satellite_of(one) == satellite and band_in(one) == band_in(key) for one in base.keys):
        return reasons.NOT_AT_BASE
    chosen = [choose(satellite, slot, frame.index, base.index if base else None)[0] for slot in slots_of(0)]
    is_wanted = satellite not in tracker.channels.satellites and key in chosen
    return reasons.NO_FREE_CHANNEL if is_wanted else reasons.SPARE_SIGNAL

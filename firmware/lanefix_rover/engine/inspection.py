"""What became of each signal in the latest epoch. Loaded only when asked for."""

from math import asin, atan2, degrees, radians, sin

from lanefix_models.signals import band_of
from lanefix_rover import reasons
from lanefix_rover.engine.signal_choice import choose
from lanefix_rover.kernels.arrays import np
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.records import CN0
from lanefix_rover.solution import CODE_ONLY, FLOATING, LEFT_OUT, RESOLVED, SignalStatus

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.engine import Engine
    from lanefix_rover.engine.pairing import Frame
    from lanefix_rover.kernels.arrays import Array


def signals(engine: "Engine") -> list[SignalStatus]:
    """One status for each of the rover's signals, in order of satellite and signal."""
    frame = engine.frame
    if frame is None:
        return []
    resolved = resolved_slots(engine)
    resets = {(satellite, signal): reason for reason, satellite, signal in engine.latest_events}
    slots = {key: slot for slot, key in enumerate(engine.channels.keys)}
    channels = {satellite: channel for channel, satellite in enumerate(engine.channels.satellites)}
    sights = engine.locator.reading.sight.transpose()
    columns = _columns(engine)
    found = []
    for key in sorted(frame.keys):
        at = frame.index[key]
        level = frame.rows[at + CN0] if frame.rows[at] == key else 0  # the decoder may have begun the next epoch
        status = SignalStatus(key >> 5, (key & 31) + 1, LEFT_OUT, 0)
        status.cn0_dbhz = level / 16 if level else None
        if engine.code and status.satellite in channels:
            first = 2 * channels[status.satellite]
            east, north, up = sights[first if engine.channels.keys[first] in frame.index else first + 1].tolist()
            status.azimuth_deg = degrees(atan2(east, north)) % 360
            status.elevation_deg = degrees(asin(max(-1.0, min(up, 1.0))))
        if key not in slots:
            status.reason = _why_no_slot(engine, frame, status)
        elif columns is None:
            status.reason = reasons.TOO_FEW_SATELLITES
        else:
            _describe(engine, status, columns[slots[key]].tolist(), slots[key] in resolved)
            status.reason = resets.get((status.satellite, status.signal), status.reason)
        found.append(status)
    return found


def resolved_slots(engine: "Engine") -> list[int]:
    """The slots whose double difference with another follows from the fixed integers alone."""
    carrier = engine.carrier
    resolver = carrier.resolver
    if not engine.paired or carrier.reason or not resolver.count:
        return []
    # Two such slots move together along every direction that is still free.
    free = resolver.basis[3 : resolver.size - resolver.count, 3 : 3 + SLOTS]
    sets: "dict[tuple[int, bytes], list[int]]" = {}
    for slot in range(SLOTS):
        if carrier.arcs.alive[slot] and slot not in carrier.arcs.begun:
            sets.setdefault((engine.channels.groups[slot], bytes((free[:, slot] + 0.0).tobytes())), []).append(slot)
    return [slot for slots in sets.values() if len(slots) > 1 for slot in slots]


def _columns(engine: "Engine") -> "Array | None":
    if not engine.code:
        return None
    rover, carrier = engine.locator.reading, engine.carrier
    rows = (
        rover.present,
        rover.sin_el,
        engine.pair.base.present,
        engine.code.weights,
        engine.code.residuals,
        carrier.arcs.measured,
        carrier.arcs.half_open,
        carrier.doubts.unknown_bias,
        carrier.residuals_m,
    )
    return np.concatenate(rows).reshape((len(rows), SLOTS)).transpose()


def _describe(engine: "Engine", status: SignalStatus, column: list[float], resolved: bool) -> None:
    present, sin_el, at_base, weight, code_m, measured, half_open, unknown_bias, phase_m = column
    if not present:
        status.reason = reasons.CODE_OUTLIER
    elif sin_el <= max(sin(radians(engine.options.elevation_mask_deg)), 0.036):
        status.reason = reasons.BELOW_MASK
    elif (status.cn0_dbhz or 99.0) < engine.options.cn0_mask_dbhz:
        status.reason = reasons.WEAK_SIGNAL
    elif not engine.paired:
        status.state = CODE_ONLY
        status.code_residual_m = code_m if weight else None
    elif not at_base:
        status.reason = reasons.NOT_AT_BASE
    elif not measured:
        status.state, status.reason = (CODE_ONLY, reasons.NO_PHASE) if weight else (LEFT_OUT, reasons.CODE_OUTLIER)
        status.code_residual_m = code_m
    else:
        status.state = RESOLVED if resolved else FLOATING
        status.code_residual_m, status.phase_residual_m = code_m, phase_m
        if half_open:
            status.reason = reasons.HALF_CYCLE
        elif not weight:
            status.reason = reasons.CODE_OUTLIER
        elif unknown_bias:
            status.reason = reasons.BIAS_UNKNOWN


def _why_no_slot(engine: "Engine", frame: "Frame", status: SignalStatus) -> int:
    satellite, system = status.satellite, status.satellite >> 6
    fault = engine.channels.fault(satellite, engine.week, frame.tow_ms)
    if fault:
        return fault
    base = engine.base.reading.frame if engine.paired else None
    band = band_of(system, status.signal)
    if base and not any(key >> 5 == satellite and band_of(system, (key & 31) + 1) == band for key in base.keys):
        return reasons.NOT_AT_BASE
    chosen = [choose(satellite, second, frame.index, base.index if base else None)[0] for second in (0, 1)]
    wanted = satellite not in engine.channels.satellites and 32 * satellite + status.signal - 1 in chosen
    return reasons.NO_FREE_CHANNEL if wanted else reasons.SPARE_SIGNAL

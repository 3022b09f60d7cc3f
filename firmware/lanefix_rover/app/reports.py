"""The answers to `status`, `sats` and `why`, a line at a time so that none takes much heap."""

import gc
import math

from lanefix_models import frames, gpstime, signals
from lanefix_rover import __version__, reasons
from lanefix_rover.app.corrections import HOLD_MS
from lanefix_rover.app.settings import format_decimal
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, SINGLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.app.application import Application
    from lanefix_rover.solution import Solution

_QUALITIES = {FIXED: "fixed", FLOAT: "float", DIFFERENTIAL: "differential", SINGLE: "single"}
_STATES = ("unused", "code", "float", "fixed")
_SOURCES = ("the radio", "Wi-Fi", "the host")
_LINK_REASONS = (reasons.NO_CORRECTIONS, reasons.CORRECTIONS_TOO_OLD, reasons.NO_BASE_POSITION)


def status(app: "Application") -> "Iterator[str]":
    """One fact a line, as `name: value`."""
    now_ms, pace = app.hardware.now_ms(), app.pace
    trouble = app.receiver.trouble(now_ms)
    solution = None if trouble else app.solution
    yield "fix: " + (_QUALITIES.get(solution.quality, "none") if solution else "none")
    if solution and solution.quality:
        yield from _position(app, solution)
    yield "receiver: " + (trouble or app.receiver.status)
    yield "corrections: " + _corrections(app, now_ms)
    if app.corrections.caster:
        yield "caster: " + app.corrections.caster.status
    yield "load: %d%%" % pace.load_percent
    yield "latency: %d ms" % pace.latency_ms
    yield "epochs: %d solved, %d dropped, %d not sent" % (pace.epochs, pace.dropped, app.output.skipped)
    yield "overruns: %d receiver, %d radio" % (app.inlet.overruns, app.corrections.radio.overruns)
    if hasattr(gc, "mem_free"):
        yield "heap: %d KB free" % (gc.mem_free() // 1024)
    yield "log: " + app.log_status
    yield "errors: %d" % (app.errors + len(app.complaints))
    yield "firmware: %s on %s" % (__version__, app.hardware.board["name"])


def sats(app: "Application") -> "Iterator[str]":
    """A table of the latest epoch's signals."""
    from lanefix_rover.explanations import explain

    yield "sat signal elev azim C/N0 use    reason"
    is_heard = not app.receiver.trouble(app.hardware.now_ms())
    for row in sorted(app.player.rover.signals() if is_heard else (), key=lambda row: 64 * row.satellite + row.signal):
        code = signals.signal_code(signals.system_of(row.satellite), row.signal)
        angles = (row.elevation_deg, row.azimuth_deg, row.cn0_dbhz)
        numbers = "".join("    -" if value is None else "%5d" % round(value) for value in angles)
        reason = explain(row.reason)[0] if row.reason else ""
        name = signals.satellite_name(row.satellite)
        yield ("%s %-6s%s %-7s%s" % (name, code, numbers, _STATES[row.state], reason)).rstrip()


def why(app: "Application") -> "Iterator[str]":
    """The first thing that stands in the way of a fix, then anything else that has gone wrong."""
    from lanefix_rover.app.cautions import cautions
    from lanefix_rover.explanations import explain

    now_ms, solution = app.hardware.now_ms(), app.solution
    trouble = app.receiver.trouble(now_ms)
    if trouble or not solution:
        yield "No fix: " + (trouble or "waiting for the receiver's first epoch")
    elif solution.quality == FIXED:
        yield "The position is fixed."
    else:
        name, cause, remedy = explain(solution.reason)
        yield "No fix (%s): %s" % (name, cause)
        yield remedy
        if solution.reason in _LINK_REASONS:
            yield "Corrections: " + _corrections(app, now_ms)
            if app.corrections.caster:
                yield "Caster: " + app.corrections.caster.status
    if app.pace.dropped:
        yield "The board fell behind and dropped %d epochs; if that goes on, lower rate_hz." % app.pace.dropped
    if app.output.skipped:
        yield "The link was too slow for %d epochs; raise link_baud, or send fewer sentences." % app.output.skipped
    for complaint in app.complaints:
        yield "In the settings file, " + complaint
    for text in cautions(app.settings):
        yield "Warning: " + text
    if app.last_error:
        yield "The latest of %d errors:" % app.errors
        yield from app.last_error.split("\n")


def _position(app: "Application", solution: "Solution") -> "Iterator[str]":
    if solution.week >= 0:
        year, month, day, day_ms = gpstime.to_utc(solution.week, solution.tow_ms, 0)
        clock = (day_ms // 3_600_000, day_ms // 60_000 % 60, day_ms // 1000 % 60, day_ms % 1000)
        yield "time: %d-%02d-%02d %02d:%02d:%02d.%03d GPS" % ((year, month, day) + clock)
    lat, lon, height = frames.geodetic(solution.ecef_01mm)
    yield "position: %s, %s" % (format_decimal(lat, 10), format_decimal(lon, 10))
    yield "height: %s m above the ellipsoid" % format_decimal(height, 4)
    yield "geoid: %s, %s m" % (app.output.geoid, format_decimal(app.output.separation_01mm, 4))
    east, north, up = solution.covariance_enu_m2[:3]
    yield "sigma: %.3f m horizontal, %.3f m vertical" % (math.sqrt(max(east + north, 0)), math.sqrt(max(up, 0)))
    yield "satellites: %d" % len(solution.satellites)
    if solution.age_ms is not None:
        yield "base: station %d, age %.1f s" % (solution.station_id, solution.age_ms / 1000)


def _corrections(app: "Application", now_ms: int) -> str:
    corrections = app.corrections
    if corrections.source >= 0:
        quiet_ms = now_ms - corrections.heard_ms
        silence = ", but none for %d s" % (quiet_ms // 1000) if quiet_ms > HOLD_MS else ""
        return "%d bytes, from %s%s" % (corrections.bytes, _SOURCES[corrections.source], silence)
    if corrections.caster:
        return "none yet"
    network = "set wifi_ssid, caster_host and caster_mount" if app.hardware.board["wifi"] else "use console --ntrip"
    return "none; check the radio's wiring and link_baud, or " + network

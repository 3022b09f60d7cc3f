"""The answer to `status`, a line at a time. It stays loaded for as long as a host keeps asking."""

import math

from lanefix_models import frames, gpstime
from lanefix_rover import __version__
from lanefix_rover.app.corrections import HOLD_MS
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, SINGLE
from lanefix_rover.wire.decimals import format_decimal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.app.parts import Parts
    from lanefix_rover.solution import Solution

_QUALITIES = {FIXED: "fixed", FLOAT: "float", DIFFERENTIAL: "differential", SINGLE: "single"}
_SOURCES = ("the radio", "Wi-Fi", "the host")


def run(app: "Parts", line: str) -> "Iterator[str]":
    """One fact a line, as `name: value`."""
    pace = app.pace
    if app.base:
        from lanefix_rover.app.base.answers import status

        yield from status(app, app.base)
    else:
        yield from _rover(app)
    if app.user:
        yield "your code: " + app.user.status()
    yield "load: %d%%" % pace.load_percent
    yield "latency: %d ms" % pace.latency_ms
    if not app.base:
        yield "epochs: %d solved, %d dropped, %d not sent" % (pace.epochs, pace.dropped, app.output.skipped)
    yield "overruns: %d receiver, %d radio" % (app.inlet.overruns, app.corrections.radio.overruns)
    if app.heap.free_bytes >= 0:
        yield "heap: %d KB free" % (app.heap.free_bytes // 1024)
    yield "log: " + app.log_status
    yield "errors: %d" % (app.errors + len(app.complaints) + (app.user.errors if app.user else 0))
    yield "firmware: %s on %s" % (__version__, app.hardware.board["name"])


def _rover(app: "Parts") -> "Iterator[str]":
    now_ms = app.hardware.now_ms()
    trouble = app.receiver.trouble(now_ms)
    solution = None if trouble else app.solution
    yield "fix: " + (_QUALITIES.get(solution.quality, "none") if solution else "none")
    if solution and solution.quality:
        yield from _position(app, solution)
    if app.second:
        from lanefix_rover.app.heading_answers import heading_status

        yield from heading_status(app.second, solution, now_ms)
    yield "receiver: " + (trouble or app.receiver.status)
    yield "corrections: " + describe_corrections(app, now_ms)
    if app.corrections.caster:
        yield "caster: " + app.corrections.caster.status
    if app.corrections.forwarder:
        forwarder = app.corrections.forwarder
        yield "forwarded: %d bytes to the receiver, %d frames lost" % (forwarder.sent_bytes, forwarder.lost_frames)
    if app.antennas:
        yield "antennas: " + app.antennas.status
    if app.output.server:
        yield "server: " + app.output.server.status()
    if app.output.ubx:
        yield "ubx requests: %d on the link, %d on USB" % (app.output.ubx.link.requests, app.output.ubx.usb.requests)
    if app.survey:
        yield "own base: " + app.survey.status()


def _position(app: "Parts", solution: "Solution") -> "Iterator[str]":
    if solution.week >= 0:
        year, month, day, day_ms = gpstime.to_utc(solution.week, solution.tow_ms, 0)
        clock = (day_ms // 3_600_000, day_ms // 60_000 % 60, day_ms // 1000 % 60, day_ms % 1000)
        yield "time: %d-%02d-%02d %02d:%02d:%02d.%03d GPS" % ((year, month, day) + clock)
    lat, lon, height = frames.geodetic(solution.ecef_01mm)
    yield "position: %s, %s" % (format_decimal(lat, 10), format_decimal(lon, 10))
    yield "height: %s m above the ellipsoid" % format_decimal(height, 4)
    if app.output.geoid != "none":
        yield "altitude: %s m above the geoid" % format_decimal(height - app.output.separation_01mm, 4)
    yield "geoid: %s, %s m" % (app.output.geoid, format_decimal(app.output.separation_01mm, 4))
    east, north, up = solution.covariance_enu_m2[:3]
    yield "sigma: %.3f m horizontal, %.3f m vertical" % (math.sqrt(max(east + north, 0)), math.sqrt(max(up, 0)))
    if solution.protection_m:
        yield "protection: %.3f m horizontal, %.3f m vertical" % solution.protection_m
    yield "satellites: %d" % len(solution.satellites)
    if solution.age_ms is not None and not app.base:
        yield "base: station %d, age %.1f s" % (solution.station_id, solution.age_ms / 1000)
        base = app.player.rover.engine.tracker.base
        origin = "as set" if app.settings["base_position"] else "the first of two" if base.rival_01mm else "as sent"
        yield "base ecef: %s m, %s" % (", ".join([format_decimal(part, 4) for part in base.site.anchor_01mm]), origin)


def describe_corrections(app: "Parts", now_ms: int) -> str:
    """What has come and from where, or what to check."""
    corrections = app.corrections
    if corrections.source >= 0:
        quiet_ms = now_ms - corrections.heard_ms
        silence = ", but none for %d s" % (quiet_ms // 1000) if quiet_ms > HOLD_MS else ""
        return "%d bytes, from %s%s" % (corrections.bytes, _SOURCES[corrections.source], silence)
    if corrections.caster:
        return "none yet"
    if "no_corrections" in app.hardware.board:  # a computer has no radio
        return "none; " + app.hardware.board["no_corrections"]
    network = "set wifi_ssid, caster_host and caster_mount" if app.hardware.board["wifi"] else "use console --ntrip"
    if app.second and app.second.takes_link:
        return "none; the second receiver has the link's UART, so " + network
    return "none; check the radio's wiring and link_baud, or " + network

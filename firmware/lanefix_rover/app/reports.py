"""The answers to `sats` and `why`, a line at a time so that none takes much heap. A None is a pause in longer work."""

from lanefix_models import signals
from lanefix_rover import reasons
from lanefix_rover.solution import FIXED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.app.parts import Parts

_STATES = ("unused", "code", "float", "fixed")
_LINK_REASONS = (
    reasons.NO_CORRECTIONS,
    reasons.CORRECTIONS_TOO_OLD,
    reasons.CORRECTIONS_AGEING,
    reasons.NO_BASE_POSITION,
)


def run(app: "Parts", line: str) -> "Iterator[str | None]":
    """Answer either command."""
    return _sats(app) if line.lower().startswith("sats") else _why(app)


def _sats(app: "Parts") -> "Iterator[str | None]":
    """A table of the latest epoch's signals."""
    yield "sat signal elev azim C/N0 use    reason"
    if app.base:
        from lanefix_rover.app.base.answers import sats

        yield from sats(app, app.base)
        return
    from lanefix_rover.engine import inspection
    from lanefix_rover.explanations import explain

    yield None
    if app.base or app.receiver.trouble(app.hardware.now_ms()):
        return
    for row in inspection.signals(app.player.rover.engine):
        code = signals.signal_code(signals.system_of(row.satellite), row.signal)
        angles = (row.elevation_deg, row.azimuth_deg, row.cn0_dbhz)
        numbers = "".join("    -" if value is None else "%5d" % round(value) for value in angles)
        reason = explain(row.reason)[0] if row.reason else ""
        name = signals.satellite_name(row.satellite)
        yield ("%s %-6s%s %-7s%s" % (name, code, numbers, _STATES[row.state], reason)).rstrip()


def _why(app: "Parts") -> "Iterator[str | None]":
    """The first thing that stands in the way of a fix, or of a base's messages, then all else that has gone wrong."""
    from lanefix_rover.app.cautions import cautions, wiring_cautions

    yield None
    if app.base:
        from lanefix_rover.app.base.answers import why

        yield from why(app, app.base)
    else:
        yield from _why_no_fix(app)
    if app.user:
        yield from app.user.why()
    for complaint in app.complaints:
        yield "In the settings file, " + complaint
    for text in cautions(app.settings) + wiring_cautions(app):
        yield "Warning: " + text
    if app.last_error:
        yield "The latest of %d errors:" % app.errors
        yield from app.last_error.split("\n")


def _why_no_fix(app: "Parts") -> "Iterator[str | None]":
    from lanefix_rover.engine import limits
    from lanefix_rover.explanations import explain

    base = app.player.rover.engine.tracker.base
    yield None
    from lanefix_rover.app.status import describe_corrections

    yield None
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
            yield "Corrections: " + describe_corrections(app, now_ms)
            if app.corrections.caster:
                yield "Caster: " + app.corrections.caster.status
    if solution and solution.protection_m and not trouble:
        most_m = limits.PROTECTION_ACROSS_M, limits.PROTECTION_UP_M
        yield "Protection level: %.2f m across, %.2f m up; a fix needs under %.2f and %.2f." % (
            solution.protection_m + most_m
        )
    if app.second:
        from lanefix_rover.app.heading_answers import why_no_heading

        yield from why_no_heading(app.second, None if trouble else solution, now_ms)
    if app.pace.stride > 1:
        yield "The board cannot keep up, and solves one epoch in %d; lower rate_hz." % app.pace.stride
    if app.pace.dropped:
        yield "The board fell behind and dropped %d epochs; if that goes on, lower rate_hz." % app.pace.dropped
    if app.output.skipped:
        yield "The link was too slow for %d epochs; raise link_baud, or send fewer sentences." % app.output.skipped
    if app.output.skipped_skies:
        yield "The link had no room for %d sky views; raise link_baud." % app.output.skipped_skies
    for text in app.antennas.warnings if app.antennas else ():
        yield "Warning: " + text
    if not app.antennas and {app.settings["rover_antenna"].lower(), app.settings["base_antenna"].lower()} - {
        "",
        "none",
    }:
        yield "Warning: no antenna is allowed for, since the board has no table of them; run lanefix flash --antex"
    if base.rival_01mm and not app.settings["base_position"]:
        yield "Warning: the base states two positions, and the first is used; set base_position to the right one"

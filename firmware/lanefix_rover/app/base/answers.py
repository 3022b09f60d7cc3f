"""A base's own parts of the console's answers."""

import gc

from lanefix_models import frames, gpstime, signals
from lanefix_rover.records import CN0, FLAGS, HAS_PHASE, ROW_WORDS
from lanefix_rover.wire.decimals import format_decimal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.app.base.duty import Duty
    from lanefix_rover.app.parts import Parts


def status(app: "Parts", duty: "Duty") -> "Iterator[str]":
    """The first lines of `status`."""
    station, trouble = duty.station, app.receiver.trouble(app.hardware.now_ms())
    site, calendar, radio = station.site, station.calendar, station.radio
    yield "base: " + ("stopped" if trouble else _state(app, duty)[0])
    if calendar.week >= 0 and station.rows and not trouble:
        year, month, day, day_ms = gpstime.to_utc(calendar.week, calendar.tow_ms + 500, 0)
        clock = (day_ms // 3_600_000, day_ms // 60_000 % 60, day_ms // 1000 % 60)
        yield "time: %d-%02d-%02d %02d:%02d:%02d GPS" % ((year, month, day) + clock)
    if site.position:
        lat, lon, height = frames.geodetic(site.position.ecef_01mm)
        yield "position: %s, %s" % (format_decimal(lat, 10), format_decimal(lon, 10))
        yield "height: %s m above the ellipsoid" % format_decimal(height, 4)
        yield "base ecef: %s m, %s" % (site.position.ecef_text(), site.position.origin)
        checks = ["pseudoranges"] * (site.far_m is not None) + ["phases"] * site.phase_watch.is_able
        yield "checked by: " + (" and ".join(checks) or "nothing, for want of satellites or ephemerides")
    rows = () if trouble else station.rows or ()
    yield "satellites: %d" % len({rows[at] >> 5 for at in range(0, len(rows), ROW_WORDS)})
    yield "receiver: " + (trouble or app.receiver.status)
    yield "epochs: %d sent, %d withheld" % (station.sent, station.withheld)
    if radio:
        share = 1000 * radio.epoch_bytes // app.settings["link_baud"]
        yield "radio: %d bytes an epoch, %d%% of link_baud; %d epochs left out" % (
            radio.epoch_bytes,
            share,
            radio.skipped,
        )
    if duty.push:
        yield "caster: %s; %d bytes sent" % (duty.push.status, duty.push.server.sent_bytes)
    gc.collect()
    app.heap.measure()


def why(app: "Parts", duty: "Duty") -> "Iterator[str]":
    """The first lines of `why`."""
    station, push, trouble = duty.station, duty.push, app.receiver.trouble(app.hardware.now_ms())
    detail = trouble or _state(app, duty)[1]
    yield "The base sends nothing: " + detail if detail else "The base is sending."
    if push and push.status != "connected":
        yield "Caster: " + push.status
    if push and push.server.skipped:
        yield "The network was too slow for %d epochs." % push.server.skipped
    if station.radio and station.radio.skipped:
        remedy = "raise link_baud, set station_msm 4, or choose fewer systems"
        yield "The link was too slow for %d epochs; %s." % (station.radio.skipped, remedy)
    if station.writer.left_out:
        yield "%d pseudoranges were left out, being far from their satellite's first." % station.writer.left_out
    if station.site.position and station.site.trouble:
        yield "Warning: " + station.site.trouble
    if app.settings["role"] != "base":
        yield "Warning: " + BACK_TO_ROVER


BACK_TO_ROVER = "it stays a base until `save` and `reset board`"


def sats(app: "Parts", duty: "Duty") -> "Iterator[str]":
    """The rows of a rover's table. A base does not work out every orbit, so they have no angles."""
    rows = () if app.receiver.trouble(app.hardware.now_ms()) else duty.station.rows or ()
    for key, at in sorted([(rows[at], at) for at in range(0, len(rows), ROW_WORDS)]):
        use = "phase" if rows[at + FLAGS] & HAS_PHASE else "code"
        if signals.SYSTEM_LETTERS[key >> 11] not in app.settings["systems"]:
            use = "unused system-off"
        name, code = signals.satellite_name(key >> 5), signals.signal_code(key >> 11, (key & 31) + 1)
        yield "%s %-6s    -    -%5d %s" % (name, code, rows[at + CN0] + 8 >> 4, use)


def survey(app: "Parts", duty: "Duty") -> "Iterator[str]":
    """Carry out `survey`."""
    site = duty.station.site
    if app.settings["station_position"]:
        raise ValueError('the position is typed in; first `set station_position ""`, and `save`')
    old = site.position
    site.survey_again()
    if old:
        yield "the position was %s m, %s" % (old.ecef_text(), old.origin)
    yield _state(app, duty)[1]


def _state(app: "Parts", duty: "Duty") -> tuple[str, str]:
    """In a few words, and then why nothing is sent, with the remedy."""
    site, wanted_s = duty.station.site, app.settings["station_survey_s"]
    if site.is_averaging():
        done_s = site.average.span_ms // 1000
        wait = "" if done_s else "; that needs five satellites with ephemerides, and a still antenna"
        return "surveying, %d of %d s" % (done_s, wanted_s), "it is averaging its position for %d s%s" % (
            wanted_s,
            wait,
        )
    if not site.position and site.trouble:
        return "stopped", site.trouble + "; set station_position, or type `survey` to find a new one"
    if not site.position:
        return "stopped", "a survey by fixes needs the rover's engine; type `save` and `reset board`"
    if cause := site.why_astray():
        return "stopped", cause
    if not duty.station.rows:
        return "waiting", "it is waiting for the receiver's first epoch"
    if site.is_unchecked():
        return "checking", "it is waiting for ephemerides, to check its position"
    return "sending", ""

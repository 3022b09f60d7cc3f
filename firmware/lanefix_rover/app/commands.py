"""The console's commands. Each gives lines of text, or raises ValueError or OSError with the remedy."""

from lanefix_models.compat import const
from lanefix_rover.app import steps
from lanefix_rover.app.arranging import apply, start_log
from lanefix_rover.app.setting_rules import TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from lanefix_rover.app.parts import Parts

_MAX_NAME = const(40)  # characters in a mark's name


def run(app: "Parts", line: str) -> "Iterable[str]":
    """Carry out one line."""
    word, _, rest = line.strip().partition(" ")
    for usage, _, command in _COMMANDS:
        if command and usage.partition(" ")[0] == word.lower():
            return command(app, rest.strip())
    if app.user:
        for usage, _, own in app.user.commands:
            if usage.partition(" ")[0].lower() == word.lower():
                return app.user.run(own, rest.strip())
    raise ValueError("no such command; `help` lists them")


def _help(app: "Parts", rest: str) -> "Iterable[str]":
    rows = [row[:2] for row in _COMMANDS if row[1]] + [row[:2] for row in (app.user.commands if app.user else ())]
    return ("%-23s %s" % row for row in rows)


def _get(app: "Parts", name: str) -> "Iterable[str]":
    names = [name.lower()] if name else [row[0] for row in TABLE]
    return ("%s = %s" % (name, app.settings.shown(name)) for name in names)


def _set(app: "Parts", rest: str) -> "Iterable[str]":
    name = rest.replace("=", " ").partition(" ")[0]
    value = rest[len(name) :].strip()
    if not value:
        raise ValueError('write: set NAME VALUE, with "" for an empty value')
    if name.lower() == "role" and "no_corrections" in app.hardware.board:
        raise ValueError("on a computer, the role is chosen by the command: lanefix rover, or lanefix base")
    options = app.settings.engine_options()
    app.settings.set(name.lower(), value[1:] if value.startswith("=") else value)
    apply(app, name.lower(), options)
    from lanefix_rover.app.cautions import cautions, wiring_cautions

    warnings = cautions(app.settings, name.lower())
    if name.lower() in ("second_receiver", "role", "nmea_usb"):
        warnings += wiring_cautions(app)
    if app.base and app.settings["role"] != "base":
        from lanefix_rover.app.base.answers import BACK_TO_ROVER

        warnings.append(BACK_TO_ROVER)
    return list(_get(app, name)) + ["warning: " + text for text in warnings]


def _save(app: "Parts", rest: str) -> "Iterable[str]":
    from lanefix_rover.app import settings_file

    try:
        settings_file.save(app.hardware.board["folder"], app.settings)
    except OSError as error:
        raise OSError("not saved (%s); the board's flash may be full" % error)
    app.complaints = []
    return ("saved",)


def _reset(app: "Parts", what: str) -> "Iterable[str]":
    what = what.lower()
    if what == "board":
        app.close()
        yield "restarting"
        app.hardware.reset()
    elif what == "settings":
        options = app.settings.engine_options()
        app.settings.clear()
        apply(app, "", options)
        yield "the defaults are in use; `save` keeps them"
    elif what:
        raise ValueError("write: reset, reset settings or reset board")
    elif app.base:
        app.base.station.site.trust_again()
        yield "the antenna is taken to be in its place"
    else:
        app.play(steps.RESTART, b"")
        yield "the filter starts again"


def _log(app: "Parts", where: str) -> "Iterable[str]":
    if where in ("card", "host"):
        start_log(app, where == "host")
    elif where == "off":
        app.stop_log("off")
    elif where:
        raise ValueError("write: log, log card or log off")
    return ("log " + app.log_status,)


def _mark(app: "Parts", name: str) -> "Iterable[str]":
    if not 0 < len(name) <= _MAX_NAME:
        raise ValueError("write: mark NAME, with at most %d characters" % _MAX_NAME)
    if app.mark:
        raise ValueError("still marking %s" % app.mark.name)
    if app.base or not app.output.is_fixed(app.hardware.now_ms()):
        raise ValueError("a mark needs a fix; `why` says what is missing")
    from lanefix_rover.app.marks import Mark

    app.mark = Mark(name, app.settings["mark_epochs"])
    return ("hold still for %d epochs" % app.settings["mark_epochs"],)


def _marks(app: "Parts", what: str) -> "Iterable[str]":
    from lanefix_rover.app import mark_file

    return mark_file.run(app.hardware.board["folder"], what.lower())


def _survey(app: "Parts", rest: str) -> "Iterable[str]":
    from lanefix_rover.app.base import kept

    if rest:
        raise ValueError("write: survey; station_survey and station_survey_s say how")
    if app.base:
        from lanefix_rover.app.base.answers import survey

        return survey(app, app.base)
    kept.set_aside(app.hardware.board["folder"])
    return ("no position is kept, so `set role base` begins with a survey",)


def _share(app: "Parts", state: str) -> "Iterable[str]":
    if state not in ("on", "off"):
        raise ValueError("write: share on or share off")
    app.output.is_shared = state == "on"
    return ()


def _repl(app: "Parts", rest: str) -> "Iterable[str]":
    raise KeyboardInterrupt


_COMMANDS = (
    ("help", "this list", _help),
    ("status", "position, corrections, load and latency", None),
    ("sats", "each signal, and what became of it", None),
    ("why", "why there is no fix", None),
    ("get [NAME]", "show the settings, or one", _get),
    ("set NAME VALUE", "change a setting at once", _set),
    ("save", "keep the settings over a power cut", _save),
    ("reset [settings|board]", "restart the filter, restore the defaults, or reboot", _reset),
    ("log [card|off]", "show, start or stop the recording", _log),
    ("mark NAME", "average a survey point", _mark),
    ("marks [json|clear]", "list or clear the points that the board keeps", _marks),
    ("survey", "have a base find its position anew", _survey),
    ("share on|off", "", _share),  # for the host's --serve
    ("repl", "stop the rover and go to MicroPython, as Ctrl-C does", _repl),
)

"""The board's console and settings as lists, taken from the running application."""

import contextlib
import gc
import re
import sys
from unittest import mock

from tests.firmware.app.rig import Rig

# A program's lines, in order, to a rover that has a fix. The last two are refused.
LINES = (
    *("", "help", "STATUS", "status", "sats", "why", "get", "get rate_hz", "set mark_epochs 2", "set mark_epochs=3"),
    *("set mark_epochs = 2", 'set wifi_ssid ""', "set wifi_password secret", "save", "mark gate post", "log"),
    *("log card", "log host", "log off", "reset", "reset settings", "reset board", "no such command", "set rate_hz x"),
)
# Offered to every setting, beside the choices and limits in its row of the firmware's table.
_VALUES = (
    *('""', "-0.25", "1.8005", "GE", "ge", "gga rmc", "ON", "2025-06-04", "46.9,7.5,950", "caster.invalid"),
    *("4331297.0001,567556.0002,4633134.0003", "4331297 567556 4633134", '"Hof Süd #2"', "x" * 32, "x" * 100),
)


@contextlib.contextmanager
def running(folder, settings=""):
    """The application with a card, and with what only a board has: a count of free heap, and Wi-Fi out of range."""
    network = mock.MagicMock()
    network.WLAN().isconnected.return_value = False
    with (
        standing_in(network=network, machine=mock.MagicMock()),
        mock.patch.object(gc, "collect"),  # with pytest's heap, collections would be most of the time
        mock.patch.object(gc, "mem_free", lambda: 100 * 1024, create=True),
    ):
        rig = Rig(folder, settings, duration_s=30, satellites=14)
        rig.hardware.card.mkdir(exist_ok=True)
        yield rig


@contextlib.contextmanager
def standing_in(**modules):
    """Stand-ins for a board's own modules. The firmware's modules that import them are forgotten afterwards."""

    def forget_their_users():
        for name, module in list(sys.modules.items()):
            if name.startswith("lanefix_rover.") and vars(module).keys() & {"machine", "network"}:
                package, _, last = name.rpartition(".")
                del sys.modules[name]
                vars(sys.modules[package]).pop(last, None)

    forget_their_users()
    sys.modules.update(modules)
    try:
        yield
    finally:
        forget_their_users()
        for name in modules:
            del sys.modules[name]


def ask(rig, line):
    """A program's view of one command: `ok` or `error`, and the lines of the answer."""
    lines = rig.type("@" + line).splitlines()
    verdicts = [one[1:].partition(" ")[0] for one in lines if one == "@ok" or one.startswith("@error ")]
    return " ".join(verdicts), [one[2:] for one in lines if one.startswith("@ ")]


def describe_console(folder):
    """The verdict on each of `LINES`, and the form of what a program would parse."""
    with running(folder) as rig:
        rig.run_to_fix().run(2)
        entries = {f"status: {name}": form_of(value) for name, value in _status(rig).items()}
        entries["sats: heading"] = " ".join(ask(rig, "sats")[1][0].split())
        entries |= {f"@{line}": ask(rig, line)[0] for line in LINES}
    with running(folder) as rig:
        rig.hardware.board["wifi"] = True
        for line in ("set wifi_ssid farm", "set caster_host caster.invalid", "set caster_mount BASE"):
            ask(rig, line)
        return {f"status: {name}": "" for name in _status(rig) if f"status: {name}" not in entries} | entries


def console_breaks(released, today):
    """One line for each entry that is gone or differs. A line of `status` may gain words at its end."""
    return [
        f"{name}: was {old!r}, and is now {today.get(name)!r}"
        for name, old in released.items()
        if name not in today or not today[name].startswith(old)
    ]


def form_of(text):
    """The text with each number as `#`."""
    return re.sub(r"(?:(?<!\d)-)?\d+(?:\.\d+)*", "#", text)


def describe_settings(folder):
    """Each setting's default, and values that it takes."""
    from lanefix_rover.app.setting_rules import TABLE

    entries = {}
    with running(folder) as rig:
        for name, default, _, *limits in TABLE:
            own = [word for limit in limits for word in str(limit).split(", ")]
            values = dict.fromkeys([*own, *filter(None, [default]), *_VALUES])
            entries[name] = {"default": shown(rig, name), "takes": [one for one in values if takes(rig, name, one)]}
    return entries


def shown(rig, name):
    """A setting as `get` shows it, or None if there is no such setting."""
    verdict, lines = ask(rig, f"get {name}")
    return lines[0].removeprefix(f"{name} = ") if verdict == "ok" else None


def takes(rig, name, value):
    """Whether `set` takes the value, and `get` then shows it or hides it."""
    text = value.strip('"')
    expected = "(hidden)" if text and name.endswith("password") else text
    return ask(rig, f"set {name} {value}")[0] == "ok" and shown(rig, name) == expected


def settings_breaks(released, rig):
    """One line for each released setting, default or value that a rover with default settings does not have."""
    lines = [
        f"{name}: its default was {entry['default']!r}, and is now {shown(rig, name)!r}"
        for name, entry in released.items()
        if shown(rig, name) != entry["default"]
    ]
    for name, entry in released.items():
        lines += [f"{name}: no longer takes {value}" for value in entry["takes"] if not takes(rig, name, value)]
        ask(rig, "reset settings")
    return lines


def _status(rig):
    return dict(line.split(": ", 1) for line in ask(rig, "status")[1])

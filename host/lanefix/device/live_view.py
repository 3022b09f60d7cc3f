"""The live view of `lanefix console`: status and satellites, refreshed each second, over a line for commands."""

import codecs
import re
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import groupby

from rich.columns import Columns
from rich.console import Group
from rich.layout import Layout
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from lanefix.device.console import Console, RefusedError

_REFRESH_S = 1.0
_KEY_POLL_S = 0.05
_COLOURS = {"fixed": "green", "float": "yellow", "code": "cyan", "unused": "bright_black"}
_BASE_COLOURS = {"sending": "green", "phase": "green"}
_SECRET = re.compile(r"(?i)(password[ =])(.*)")
_ARROW_KEY = re.compile(r"\x1b[\[O][0-9;]*[A-Za-z~]")


def show_live(console: Console, until_s: float) -> None:
    """Take over the terminal until Ctrl-C, `quit`, or that time on the monotonic clock."""
    history: deque[str] = deque(["Type help, or quit."], maxlen=40)
    typed, refresh_at_s = "", 0.0
    with _keyboard() as read_keys, Live(screen=True, auto_refresh=False) as live:
        while time.monotonic() < until_s:
            keys = _ARROW_KEY.sub("", read_keys())
            for key in keys:
                if key in "\r\n" and typed.strip():
                    if not _enter(console, typed.strip(), history):
                        return
                    typed = ""
                else:
                    typed = typed[:-1] if key in "\b\x7f" else typed + key * key.isprintable()
            if is_due := time.monotonic() >= refresh_at_s:
                refresh_at_s = time.monotonic() + _REFRESH_S
                panels = _status_panel(console), _satellite_panel(console.command("sats"))
            while console.messages:
                history.append(console.messages.popleft())
            if keys or is_due:
                live.update(_screen(panels, [*history, f"> {_hidden(typed)}_"], live.console.height), refresh=True)
            console.wait(_KEY_POLL_S)


def _enter(console: Console, line: str, history: deque[str]) -> bool:
    """Run a typed line, and return whether the view goes on."""
    if line.lower() in ("quit", "exit"):
        return False
    history.clear()
    history.append(f"> {_hidden(line)}")
    try:
        history.extend(console.command(line))
    except RefusedError as error:
        history.append(f"error: {error}")
    return console.is_attached


def _hidden(line: str) -> str:
    return _SECRET.sub(lambda match: match[1] + "*" * len(match[2]), line)


def _status_panel(console: Console) -> Panel:
    status = console.status() | ({"relay": console.caster_status} if console.caster_status else {})
    lines = [Text(f"{name:11} {value}") for name, value in status.items()]
    state = status.get("fix") or status["base"]
    lines[0].stylize("bold " + (_COLOURS | _BASE_COLOURS).get(state, "red"))
    if state not in ("fixed", "sending"):
        lines[1:1] = [Text(line, "italic") for line in console.command("why")[:2]]
    return Panel(Group(*lines), title=Text(console.port))


def _satellite_panel(table: list[str]) -> Panel:
    """A cell for each satellite: its elevation, then each signal's C/N0 in the colour of its use."""
    cells = []
    for name, group in groupby((line.split() for line in table[1:]), key=lambda row: row[0]):
        rows = list(group)
        cell = Text(f"{name} {rows[0][2]:>2}°")
        for row in rows:
            cell.append(f" {row[4]:>2}", (_COLOURS | _BASE_COLOURS).get(row[5], ""))
        cells.append(cell)
    legend = Text(" ").join(Text(use, colour) for use, colour in _COLOURS.items())
    return Panel(Columns(cells, padding=(0, 2)), title="elevation, C/N0", subtitle=legend)


def _screen(panels: tuple[Panel, Panel], lines: list[str], height: int) -> Layout:
    lines = lines[-max(height - 4, 1) :]
    top = Layout()
    top.split_row(Layout(panels[0], ratio=3), Layout(panels[1], ratio=2))
    screen = Layout()
    screen.split_column(top, Layout(Text("\n".join(lines)), size=len(lines) + 1))
    return screen


@contextmanager
def _keyboard() -> Iterator[Callable[[], str]]:
    """Gives a function that returns the keys pressed since its last call, without echo or waiting."""
    if sys.platform == "win32":
        import msvcrt

        yield lambda: "".join(msvcrt.getwch() for _ in iter(msvcrt.kbhit, False))
        return
    import os
    import select
    import termios
    import tty

    keys, decoder = sys.stdin.fileno(), codecs.getincrementaldecoder("utf-8")("ignore")
    before = termios.tcgetattr(keys)
    tty.setcbreak(keys)
    try:
        yield lambda: decoder.decode(os.read(keys, 1024)) if select.select([keys], [], [], 0)[0] else ""
    finally:
        termios.tcsetattr(keys, termios.TCSADRAIN, before)

"""What `console`, `record`, `rover` and `base` do while they run: take commands, and show the status."""

import argparse
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from lanefix.cli.board_arguments import status_line
from lanefix.device import Console
from lanefix.device.console import RefusedError
from lanefix.formats.text import printable

_LOOK_EVERY_S = 1.0


def announce(console: Console) -> None:
    """Say where `--serve` listens."""
    if console.address:
        print("serving NMEA and UBX on {} port {}".format(*console.address), file=sys.stderr, flush=True)


def watch(console: Console, args: argparse.Namespace, lines: Iterable[str], status_to: TextIO) -> None:
    """Until `--seconds` are over: the live view in a terminal, or else a line of status a second.

    The `lines` are run in turn meanwhile, and a mark waits for a fix. A line "-" stands for those on standard input.
    """
    until_s = time.monotonic() + args.seconds
    if not args.lines and _has_terminal():
        from lanefix.device.live_view import show_live

        show_live(console, until_s)
    else:
        _print_status(console, args, lines, status_to, until_s)
    if not console.is_attached and type(console) is Console:
        print("The board has left its console. To go on, run this command again.", file=sys.stderr)


def _print_status(
    console: Console, args: argparse.Namespace, lines: Iterable[str], status_to: TextIO, until_s: float
) -> None:
    waiting = deque(line for line in lines if line != "-")
    if "-" in (args.lines or ()):
        threading.Thread(target=_read_lines, args=(waiting,), daemon=True).start()
    elif not args.lines and Path("/dev/stdin").is_fifo():
        print("note: to run commands from standard input, add `-c -`", file=sys.stderr)
    while console.is_attached and (left_s := until_s - time.monotonic()) > 0:
        console.wait(min(left_s, _LOOK_EVERY_S))
        status = console.status()
        print(*console.messages, status_line(status), sep="\n", file=status_to, flush=True)
        console.messages.clear()
        while waiting and console.is_attached and (status.get("fix", "fixed") == "fixed" or not is_mark(waiting[0])):
            _run(console, waiting.popleft())
    if waiting:
        print(f"warning: {len(waiting)} commands were still waiting at the end, and were not run", file=sys.stderr)


def is_mark(line: str) -> bool:
    return line.lower().startswith("mark ")


def answer(console: Console, line: str) -> list[str]:
    """A command's answer; that of a mark is the finished point."""
    return console.mark(line[5:]) if is_mark(line) else console.command(line)


def _run(console: Console, line: str) -> None:
    """A refusal must not end a recording."""
    try:
        print(*answer(console, line), sep="\n", flush=True)
    except RefusedError as refusal:
        print(f"error: {refusal}", file=sys.stderr)
    console.messages.clear()


def _read_lines(waiting: deque[str]) -> None:
    """Unbuffered, since Python cannot exit while a thread holds the lock of `sys.stdin`."""
    with open(0, "rb", buffering=0, closefd=False) as keys:
        for line in keys:
            if text := printable(line.decode("utf-8-sig", "replace")).strip():
                waiting.append(text)


def _has_terminal() -> bool:
    """A job in the background has none."""
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    try:
        return sys.platform == "win32" or os.tcgetpgrp(0) == os.getpgrp()
    except OSError:  # it is not this program's controlling terminal, so nothing stops a read
        return True

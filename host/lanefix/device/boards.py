"""The boards that Lanefix knows. Each is a folder with a board.toml, as in docs/contributing/changing.md."""

import ast
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import lanefix
from lanefix.errors import InputError
from lanefix.formats.text import parse_toml, read_text
from lanefix.runtimes.bundle import architecture_of

_FIRMWARE_KEYS = ("folder", "receiver", "link", "led", "timer", "wifi")
_UART_KEYS = {
    "receiver": ("uart", "buffer_bytes"),
    "link": ("uart", "buffer_bytes"),
    "second": ("uart", "buffer_bytes"),
    "stdout_uart": ("uart", "rx"),
}
_LEAST_WATCHDOG_MS = 2000  # twice the period of the timer that feeds it


@dataclass(frozen=True)
class Board:
    """One board.toml."""

    name: str
    title: str
    platform: str  # sys.platform
    machine: str  # a part of sys.implementation._machine
    firmware: dict[str, Any]  # what `lanefix_rover.app.hardware` needs
    architecture: str | None = None  # mpy-cross's -march; None for bytecode alone
    micropython: str = ""  # the name of its ready-made MicroPython with ulab
    usb_vendor: int | None = None
    empty_files: list[str] = field(default_factory=list)


def board_names() -> list[str]:
    """The names of the boards that come with Lanefix."""
    return sorted(path.parent.name for path in _folder().glob("*/board.toml"))


def board_known_as(platform: str, machine: str) -> Board | None:
    """The board whose MicroPython gives these names, if Lanefix has one."""
    known = map(load_board, board_names())
    return next((one for one in known if one.platform == platform and one.machine in machine), None)


def load_board(name: str) -> Board:
    """One of `board_names()`, or the path of a folder with a board.toml."""
    path = (_folder() / name if name in board_names() else Path(name)) / "board.toml"
    if not path.is_file():
        raise InputError(f"{name}: no such board; choose {', '.join(board_names())}, or a folder with a board.toml")
    try:
        board = Board(name=path.resolve().parent.name, **parse_toml(read_text(path)))
        missing = _missing(board.firmware)
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: not a board's description: {str(error).removeprefix('Board.__init__() ')}") from None
    if missing:
        raise InputError(f"{path}: [firmware] lacks {', '.join(missing)}")
    if unsound := _unsound(board):
        raise InputError(f"{path}: {unsound}")
    if board.architecture not in map(architecture_of, range(0, 16 << 10, 1 << 10)):
        raise InputError(f"{path}: architecture {board.architecture!r} is not one of mpy-cross's -march")
    return board


def _missing(wiring: dict[str, Any]) -> list[str]:
    missing = [key for key in _FIRMWARE_KEYS if key not in wiring]
    for uart, keys in _UART_KEYS.items():
        missing += [f"{uart}.{key}" for key in keys if uart in wiring and key not in wiring[uart]]
    return missing + ["card or card_spi"] * ("card" not in wiring and "card_spi" not in wiring)


def _unsound(board: Board) -> str:
    """What is wrong with the values that `build` and `flash` use themselves, or nothing."""
    if not isinstance(board.firmware, dict):
        return "firmware must be a table"
    texts = {"platform": board.platform, "machine": board.machine, "firmware.folder": board.firmware["folder"]}
    if wrong := [key for key, value in texts.items() if not isinstance(value, str)]:
        return f"{wrong[0]} must be text in quotes"
    uarts = [board.firmware[name] for name in _UART_KEYS if isinstance(board.firmware.get(name), dict)]
    numbers = [(key, one[key]) for one in (board.firmware, *uarts) for key in ("timer", "buffer_bytes") if key in one]
    if wrong := [key for key, value in numbers if isinstance(value, str)]:
        return f"{wrong[0]} must be a number, without quotation marks"
    watchdog_ms = board.firmware.get("watchdog_ms", _LEAST_WATCHDOG_MS)
    if not isinstance(watchdog_ms, int) or watchdog_ms < _LEAST_WATCHDOG_MS:
        return f"firmware.watchdog_ms must be a whole number, {_LEAST_WATCHDOG_MS} or more"
    names = board.empty_files if isinstance(board.empty_files, list) else [None]
    if not all(isinstance(name, str) and _is_inside(name) for name in names):
        return 'empty_files must be a list of paths within the board\'s flash, such as ["SKIPSD"]'
    try:
        ast.literal_eval(repr(board.firmware))  # as main.py will hold it
    except (ValueError, SyntaxError):
        return "[firmware] may hold no date, time, inf or nan"
    return ""


def _is_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # which splits at both kinds of slash
    return name.isprintable() and bool(path.name) and not path.anchor and ".." not in path.parts


def _folder() -> Path:
    """A checkout has the boards at its top, and a wheel puts them beside this package."""
    packages = Path(lanefix.__file__).resolve().parents[1]
    installed = packages / "lanefix_boards"
    return installed if installed.is_dir() else packages.parent / "boards"

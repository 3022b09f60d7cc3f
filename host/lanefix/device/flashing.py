"""Installs the firmware on a board through mpremote, and tests it there."""

import base64
import contextlib
import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from lanefix import notices
from lanefix.device.boards import Board, board_known_as, load_board
from lanefix.device.building import MANIFEST_NAME, digest, firmware_files, listed_digests
from lanefix.device.console import Console
from lanefix.device.installables import NO_MODULE, antenna_table, checked_certificate, checked_module, checked_settings
from lanefix.device.ports import CABLE_PULLED, find_port, open_port
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.coordinates import to_metres
from lanefix.formats.text import printable
from lanefix.runtimes.bundle import architecture_of, can_load
from lanefix.runtimes.session import TARGET_FOLDER
from lanefix_rover.app import settings_file, steps
from lanefix_rover.app.settings import ANTENNAS_NAME, CERTIFICATE_NAME, USER_NAME

OLDEST_MICROPYTHON = (1, 23)  # the first to load machine code in .mpy format 6.3
LEAST_HEAP_KB = 416

_LEAST_DOUBLES_HEAP_KB = 704  # matrices are twice the size, and the portable kernels have buffers of their own
_MPY_FORMAT = 6 | 3 << 8  # the low ten bits of sys.implementation._mpy
_BUILDER = "https://github.com/v923z/micropython-builder/releases"
_PACKAGES = ("lib/lanefix_rover/", "lib/lanefix_models/")
_CHUNK_BYTES = 2048
_TIMEOUT_S = 60  # for the board's answer to one request
_SELF_TEST_S = 30  # of simulated data, of which a sound board needs a few
_SELF_TEST_TOLERANCE_M = 0.1


@dataclass(frozen=True)
class FlashReport:
    """What `flash` did."""

    port: str
    board: str
    copied: int  # files that were missing or different
    set_aside: list[str]  # the new names of the user's files that were in the way
    passed: bool
    self_test: str  # its outcome in words


def flash(
    port: str | None = None,
    board: str | None = None,
    *,
    settings: StrPath | None = None,
    certificate: StrPath | None = None,
    geoid: StrPath | None = None,
    around: tuple[float, float] | None = None,
    user: StrPath | None = None,
    progress: Callable[[str], None] = lambda _: None,
    antex: StrPath | None = None,
) -> FlashReport:
    """Install the firmware, test it, and start it. With None, the port is found and the board recognised.

    The board keeps its settings, marks, certificate, geoid, antennas and the user's module unless others are given.
    `certificate` is the root that signed a TLS caster's own. `geoid` and `around` are as for `build`. `user` is a
    Python file with an `on_solution`, or "none" to take the board's out of use. `antex` has antennas' calibrations.
    """
    chosen = load_board(board) if board is not None else None
    extras = {settings_file.NAME: checked_settings(settings)} if settings is not None else {}
    extras |= {CERTIFICATE_NAME: checked_certificate(certificate)} if certificate is not None else {}
    extras |= {USER_NAME: checked_module(user)} if user is not None and user != NO_MODULE else {}
    extras |= {ANTENNAS_NAME: antenna_table(antex)} if antex is not None else {}
    port = find_port(port)
    with _raw_repl(port) as link:
        facts = link.eval("_facts()")
        if not (chosen := chosen or board_known_as(facts["platform"], facts["machine"])):
            raise InputError(f"{port}: {printable(facts['machine'])} is not a known board; name one with --board")
        check_board(port, chosen, facts)
        progress(f"{port}: {chosen.title}, MicroPython {_version(facts)}, {facts['heap_kb']} KB of heap")
        copied, set_aside = _install(link, chosen, extras | firmware_files(chosen, geoid, around), progress)
        if user == NO_MODULE and link.eval(f"_exists({USER_NAME!r})"):
            set_aside.append(link.eval(f"_set_aside({USER_NAME!r})"))
        progress("testing")
        passed, outcome = _self_test(link)
    if passed:
        with Console(port, timeout_s=_TIMEOUT_S) as console:
            if (state := console.status().get("your code", "")).startswith("not running"):
                notices.warn(f"{port}: your module is {state}. `why` at the console tells more.")
    return FlashReport(port, chosen.name, copied, set_aside, passed, outcome)


def check_board(port: str, board: Board, facts: dict[str, Any]) -> None:
    """Raise InputError, with the remedy, unless this MicroPython can run the board's firmware."""
    source = f"install {board.micropython or 'a MicroPython with ulab'} from {_BUILDER}"
    architecture = architecture_of(facts["mpy"])
    if facts["platform"] != board.platform:
        cause = f"this is a {printable(facts['machine'])}, not a {board.title}; correct --board, or leave it out"
    elif tuple(facts["version"]) < OLDEST_MICROPYTHON:
        cause = f"MicroPython {_version(facts)} is too old; {source}"
    elif not facts["ulab"]:
        cause = f"this MicroPython has no ulab; {source}"
    elif facts["mpy"] & 1023 != _MPY_FORMAT:
        cause = f"MicroPython {_version(facts)} has another bytecode format; upgrade Lanefix and mpy-cross"
    elif not can_load(architecture, board.architecture):
        cause = f"this MicroPython runs {architecture or 'no'} machine code, not {board.architecture}; {source}"
    elif facts.get("doubles") and facts["heap_kb"] < _LEAST_DOUBLES_HEAP_KB:
        needed = f"{_LEAST_DOUBLES_HEAP_KB} with 64-bit floats, or {LEAST_HEAP_KB} with 32-bit ones"
        cause = f"{facts['heap_kb']} KB of heap is free and the rover needs {needed}; use a larger board"
    elif facts["heap_kb"] < LEAST_HEAP_KB:
        cause = f"{facts['heap_kb']} KB of heap is free and the rover needs {LEAST_HEAP_KB}; use a larger board"
    else:
        return
    raise InputError(f"{port}: {cause}")


class _PatientTransport(SerialTransport):  # type: ignore[misc]
    """mpremote allows a request 10 s, which is too little for the self-test on a slow board or a slow emulator."""

    def exec_raw(self, command: str, timeout: float = _TIMEOUT_S, data_consumer: object = None) -> Any:
        return super().exec_raw(command, timeout, data_consumer)


@contextlib.contextmanager
def _raw_repl(port: str) -> Iterator[Any]:
    """mpremote's link to a freshly reset MicroPython. The board is reset again at the end, which runs main.py."""
    open_port(port).close()  # mpremote does not say why a port fails to open
    link = None
    try:
        link = _PatientTransport(port, timeout=_TIMEOUT_S / 6)
        _reset(link)
        try:
            yield link
        finally:
            link.exit_raw_repl()
            link.read_until(1, b">>> ")
            link.serial.write(b"\x04")
            link.read_until(1, b"soft reboot\r\n")
    except TransportExecError as error:
        raise InputError(f"{port}: the board failed: {_last_line(error)}; run lanefix flash again") from None
    except TransportError:
        raise InputError(
            f"{port}: MicroPython does not answer; reset the board, or install it from {_BUILDER}"
        ) from None
    except OSError:
        raise InputError(f"{port}: {CABLE_PULLED}, then run lanefix flash again") from None
    finally:
        if link:
            link.serial.close()


def _reset(link: Any) -> None:
    with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
        link.enter_raw_repl(soft_reset=True, timeout_overall=_TIMEOUT_S / 3)  # a rover that is starting reads no keys
    link.exec((TARGET_FOLDER / "flash_agent.py").read_text(encoding="utf-8"))


def _install(
    link: Any, board: Board, files: dict[str, bytes], progress: Callable[[str], None]
) -> tuple[int, list[str]]:
    root = board.firmware["folder"]
    link.exec(f"os.chdir({root!r})")
    present: dict[str, str] = link.eval(f"_digests({[name for name in files if '/' not in name] + list(_PACKAGES)!r})")
    ours = listed_digests(link.fs_readfile(MANIFEST_NAME, _CHUNK_BYTES)) if MANIFEST_NAME in present else {}
    changed = [name for name, content in files.items() if present.get(name) != digest(content)]
    if changed and "main.py" not in changed:
        changed.append("main.py")
    _check_room(link, [len(files[name]) for name in changed if name not in present])
    set_aside = []
    # main.py goes first and comes back last, so that a board unplugged meanwhile does not start half a firmware.
    for name in sorted(present.keys() - files.keys() | present.keys() & changed, key=lambda name: name != "main.py"):
        is_users = name.endswith((".py", ".txt")) and present[name] not in (
            ours.get(name),
            digest(files.get(name, b"")),
        )
        if is_users:
            set_aside.append(link.eval(f"_set_aside({name!r})"))
        elif name == "main.py" or (name not in files and name.endswith(".mpy")):
            link.fs_rmfile(name)
    for count, name in enumerate(changed, 1):
        progress(f"copying {count} of {len(changed)}")
        _copy(link, name, files[name])
    return len(changed), set_aside


def _check_room(link: Any, sizes: list[int]) -> None:
    block, free = link.eval("_room()")
    short = sum(math.ceil(size / block) * block for size in sizes) - free
    if short > 0:
        raise InputError(f"{link.device_name}: the board's flash is {short // 1024 + 1} KB short; remove some files")


def _copy(link: Any, name: str, content: bytes) -> None:
    """Write a file under another name, check it there, and only then put it in place."""
    draft = name + ".part"
    link.exec(f"_make_folders({name!r})")
    try:
        link.fs_writefile(draft, content, _CHUNK_BYTES)
    except OSError as error:
        if error.strerror != draft:  # mpremote puts the path there when the error is the board's own
            raise
        raise InputError(f"{link.device_name}: cannot write {name}; the board's flash may be full") from None
    if link.eval(f"_digest({draft!r})") != digest(content):
        raise InputError(f"{link.device_name}: {name} arrived damaged; try another cable, and run lanefix flash again")
    link.exec(f"os.rename({draft!r}, {name!r})")


def _self_test(link: Any) -> tuple[bool, str]:
    """Have the installed engine fix a simulated rover, on the board's own processor."""
    from lanefix.simulate import Scenario, Simulation

    simulation = Simulation(Scenario(duration_s=_SELF_TEST_S, satellites=18, rover_format="rtcm3"))
    _reset(link)
    try:
        link.exec("_begin_test()")
        for kind, data in (step for step in simulation.steps() if step[0] in (steps.RECEIVER, steps.CORRECTIONS)):
            link.exec(f"_play({kind}, {base64.b64encode(data)!r})")
            if kind == steps.RECEIVER and (fix := link.eval("_fix")):
                error_m = math.dist(to_metres(fix[0]), simulation.rover.position_m[0])
                outcome = f"fixed a simulated rover {1000 * error_m:.0f} mm from the truth, in {fix[1]} ms an epoch"
                return error_m < _SELF_TEST_TOLERANCE_M, outcome
    except TransportExecError as error:
        return False, f"the firmware raised {_last_line(error)}"
    return False, f"no fix in {_SELF_TEST_S} s of simulated data"


def _version(facts: dict[str, Any]) -> str:
    return ".".join(map(str, facts["version"]))


def _last_line(error: Any) -> str:
    return printable(error.error_output.strip().rpartition("\n")[2])

"""The files that make a board a rover."""

import hashlib
import json
from pathlib import Path
from typing import Any

import lanefix_rover
from lanefix.device.boards import Board, load_board
from lanefix.device.geoid_grid import make_grid
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, atomic_write
from lanefix.runtimes import compile_firmware
from lanefix_rover.app.settings import GRID_NAME

MANIFEST_NAME = "lanefix-manifest.json"
MANIFEST_VERSION = 1

_HEADING = "# Written by Lanefix.\n"
# MicroPython arms Ctrl-C for each start-up file, and any byte 3 among corrections on USB would then end it.
_NO_INTERRUPT = "import micropython\n\nmicropython.kbd_intr(-1)\n"
_WATCHDOG = "lanefix_rover/app/watchdog"


def build(
    board: str, folder: StrPath, *, geoid: StrPath | None = None, around: tuple[float, float] | None = None
) -> dict[str, Any]:
    """Write the firmware for a board into a folder, and return its manifest.

    `geoid` is a published model in a format that PROJ reads. The part `around` a latitude and longitude is included.
    The folder must be new, empty or an earlier build.
    """
    files = firmware_files(load_board(board), geoid, around)
    root = Path(folder)
    try:
        earlier = _earlier_build(root)
        for name, content in sorted(files.items(), key=lambda item: item[0] != MANIFEST_NAME):
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(root / name, "wb") as file:
                file.write(content)
        for path in earlier - {root / name for name in files}:
            path.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from error
    manifest: dict[str, Any] = json.loads(files[MANIFEST_NAME])
    return manifest


def firmware_files(
    board: Board, geoid: StrPath | None = None, around: tuple[float, float] | None = None
) -> dict[str, bytes]:
    """Each file by its path on the board. The manifest and main.py come last."""
    if (geoid is None) != (around is None):
        raise InputError("a geoid grid needs both the model (--geoid) and the place (--around)")
    files = {f"lib/{name}": code for name, code in compile_firmware(board.architecture).items()}
    del files[f"lib/{_WATCHDOG}.mpy"]
    files |= dict.fromkeys(board.empty_files, b"")
    if geoid is not None and around is not None:
        files[GRID_NAME] = make_grid(geoid, *around)
    watchdog = (Path(lanefix_rover.__path__[0]).parent / f"{_WATCHDOG}.py").read_text(encoding="utf-8")
    arguments = ", ".join(str(board.firmware[key]) for key in ("timer", "watchdog_ms") if key in board.firmware)
    files["boot.py"] = f"{_HEADING}{_NO_INTERRUPT}{watchdog}\n\nwatchdog = Watchdog({arguments})\n".encode()
    wiring = {"name": board.name} | board.firmware
    main = f"{_HEADING}{_NO_INTERRUPT}from lanefix_rover.app.main import run\n\nrun({wiring!r}, watchdog)\n".encode()
    return files | {MANIFEST_NAME: _manifest(board, files | {"main.py": main}), "main.py": main}


def digest(content: bytes) -> str:
    """The checksum that a manifest gives for a file."""
    return hashlib.sha256(content).hexdigest()


def listed_digests(manifest: bytes) -> dict[str, str]:
    """The checksums in a manifest by path, or none if it cannot be read."""
    try:
        return {name: entry["sha256"] for name, entry in json.loads(manifest)["files"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        return {}


def _manifest(board: Board, files: dict[str, bytes]) -> bytes:
    manifest = {
        "version": MANIFEST_VERSION,
        "firmware": lanefix_rover.__version__,
        "board": board.name,
        "architecture": board.architecture,
        "files": {name: {"bytes": len(content), "sha256": digest(content)} for name, content in files.items()},
    }
    return (json.dumps(manifest, indent=1) + "\n").encode()


def _earlier_build(root: Path) -> set[Path]:
    """The files of an earlier build in `root`. Raises InputError where building would overwrite anything else."""
    if root.exists() and not root.is_dir():
        raise InputError(f"{root}: is a file, not a folder")
    present = {path.relative_to(root).as_posix(): path for path in root.glob("*")}
    listed = listed_digests(present[MANIFEST_NAME].read_bytes()) if MANIFEST_NAME in present else {}
    if present and not listed:
        raise InputError(f"{root}: is neither empty nor an earlier build; choose another folder")
    earlier = {path for path in root.rglob("*") if path.relative_to(root).as_posix() in listed}
    for name in ("boot.py", "main.py"):
        if name in present and digest(present[name].read_bytes()) != listed.get(name):
            raise InputError(f"{present[name]}: has been edited since it was built; move it, or choose another folder")
    return earlier

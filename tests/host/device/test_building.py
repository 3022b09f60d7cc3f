import hashlib
import json
import shutil
from pathlib import Path

import pytest

from lanefix.cli import main
from lanefix.device import board_names, build
from lanefix.errors import InputError
from lanefix_rover.app.geoid import Grid

BOARDS = Path(__file__).resolve().parents[3] / "boards"
EGM96 = Path("/usr/share/proj/egm96_15.gtx")
# Numbered as in MicroPython's py/persistentcode.h.
ARCHITECTURES = {"emulator": 0, "esp32_s3": 10, "rpi_pico2": 7, "rpi_pico2_w": 7, "teensy41": 7}


@pytest.mark.parametrize("board", ARCHITECTURES)
def test_each_board_builds_for_its_processor_with_a_true_manifest(board, tmp_path):
    assert board_names() == list(ARCHITECTURES)
    assert main(["build", "--board", board, "-o", str(tmp_path)]) == 0
    files = {path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    manifest = json.loads(files.pop("lanefix-manifest.json"))
    assert (manifest["version"], manifest["board"]) == (1, board)
    assert manifest["files"] == {
        name: {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()} for name, content in files.items()
    }
    assert {code[2] >> 2 & 15 for name, code in files.items() if name.endswith(".mpy")} == {0, ARCHITECTURES[board]}
    assert {"boot.py", "main.py", "lib/lanefix_rover/rover.mpy"} <= files.keys()


def test_a_new_board_is_one_folder_and_a_bad_one_is_named(tmp_path):
    path = Path(shutil.copytree(BOARDS / "emulator", tmp_path / "mine")) / "board.toml"
    text = path.read_text().replace('"LED"', "25")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert build(str(path.parent), tmp_path / "out")["board"] == "mine"
    assert "'led': 25" in (tmp_path / "out" / "main.py").read_text()
    for old, new, cause in (
        ("led", "lamp", "lacks led"),
        ("title", "titel", "titel"),
        ("= 25", "25", "line 9"),
        (", buffer_bytes = 8192", "", "lacks receiver.buffer_bytes"),
        ("card = {}", "", "lacks card"),
        ("title", 'architecture = "z80"\ntitle', "z80"),
        ('folder = "', 'folder = 1 # "', "firmware.folder must be text"),
        ("title", 'empty_files = "SKIPSD"\ntitle', "empty_files must be a list"),
        ("title", 'empty_files = ["../notes.txt"]\ntitle', "within the board's flash"),
        ("= 25", "= 2025-06-04", "no date"),
        ("= 25", "= 25\nwatchdog_ms = 40", "watchdog_ms must be a whole number, 2000 or more"),
        ("= 25", '= 25\nwatchdog_ms = "long"', "watchdog_ms must be a whole number"),
        ("= 25", "= 25\nstdout_uart = { uart = 0 }", "lacks stdout_uart.rx"),
    ):
        path.write_text(text.replace(old, new))
        with pytest.raises(InputError, match=f"board.toml: .*{cause}"):
            build(str(path.parent), tmp_path / "out")
    with pytest.raises(InputError, match="choose emulator, esp32_s3"):
        build("pico", tmp_path / "out")


def test_a_build_replaces_an_earlier_one_and_nothing_of_the_users(tmp_path):
    build("teensy41", tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    build("emulator", tmp_path)
    assert not (tmp_path / "SKIPSD").exists()
    (tmp_path / "main.py").write_text("mine")
    with pytest.raises(InputError, match="has been edited"):
        build("emulator", tmp_path)
    with pytest.raises(InputError, match="neither empty nor an earlier build"):
        build("emulator", tmp_path / "lib")
    with pytest.raises(InputError, match="is a file"):
        build("emulator", tmp_path / "notes.txt")
    assert (tmp_path / "main.py").read_text() == (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.skipif(not EGM96.exists(), reason="Debian's proj-data is not installed")
def test_a_geoid_grid_is_cut_from_a_published_model(tmp_path):
    words = ["build", "--board", "emulator", "-o", str(tmp_path), "--geoid", str(EGM96), "--around", "38.6,-90.2"]
    assert main(words) == 0
    grid = Grid(str(tmp_path / "lanefix-geoid.bin"))
    assert grid.name == "egm96_15"
    # The first of the test points that NGA publishes with EGM96, whose own interpolation is a spline.
    assert grid.separation_01mm(386_281_550_000, 2_697_791_550_000) == pytest.approx(-316_280, abs=400)


def test_a_geoid_that_cannot_be_used_is_refused_before_anything_is_written(tmp_path):
    (tmp_path / "text.gtx").write_text("not a grid")
    for name, around, cause in (("text.gtx", (1, 2), "not a geoid"), ("no", (1, 2), "no such"), ("no", None, "both")):
        with pytest.raises(InputError, match=cause):
            build("emulator", tmp_path / "out", geoid=tmp_path / name, around=around)
    assert not (tmp_path / "out").exists()

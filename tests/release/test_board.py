"""A release's console commands, settings and start-up files keep working with today's application."""

import base64
import itertools
import select
import sys
import time
from unittest import mock

import pytest
from tests.release import board
from tests.release.board import ask
from tests.release.stored import FIRST, read_list

from lanefix.replay import Inputs, load
from lanefix_rover.app import setting_rules


@pytest.fixture
def rig(tmp_path):
    with board.running(tmp_path) as rig:
        yield rig


def test_released_lines_get_the_same_verdicts_and_status_keeps_its_form(release, tmp_path):
    assert board.console_breaks(read_list(release / "console.json"), board.describe_console(tmp_path)) == []


def test_released_settings_keep_their_defaults_and_take_their_values(release, rig):
    assert board.settings_breaks(read_list(release / "settings.json"), rig) == []


def test_a_program_gets_no_echo_and_a_verdict_last(rig):
    assert rig.type("@ get rate_hz") == "@ rate_hz = 1\n@ok\n"
    assert rig.type("@set rate_hz x").startswith("@error rate_hz")
    assert ask(rig, "get rate_hz".ljust(399)) == ("ok", ["rate_hz = 1"])  # with the @, the longest released line


def test_a_person_gets_an_echo_and_a_prompt(rig):
    assert rig.type("get rate_hz") == "get rate_hz\nrate_hz = 1\n> "


def test_a_program_relays_corrections_and_gets_the_position(rig):
    def relay(data):
        for at in range(0, len(data), 240):
            assert rig.type("@rtcm " + base64.b64encode(data[at : at + 240]).decode()) == ""

    rig.radio = relay
    word, sentence = rig.run_to_fix().type("@gga").split()
    assert (word, sentence[:6], sentence.split(",")[6]) == ("@gga", "$GNGGA", "4")
    assert rig.type("@rtcm") == ""
    assert "from the host" in rig.status()["corrections"]


def test_a_program_gets_a_recording_with_its_mark(rig, tmp_path):
    ask(rig.run_to_fix(), "set mark_epochs 2")
    printed = rig.type("@log host") + rig.run_to_fix().hardware.printed.decode().partition("@ok")[2]
    rig.type("@mark gate post")
    printed += rig.run(3).hardware.printed.decode()
    lines = printed.splitlines()
    pieces = [base64.b64decode(line.removeprefix("@record ")) for line in lines if line.startswith("@record ")]
    (tmp_path / "walk.lfx").write_bytes(b"".join(pieces))
    assert [mark["name"] for mark in load(Inputs(tmp_path / "walk.lfx")).recording.describe()["marks"]] == ["gate post"]
    assert any(line.startswith("mark gate post: ") for line in lines)


def test_log_card_and_log_off_make_a_numbered_file(rig):
    ask(rig, "log card")
    assert ask(rig, "log")[1][0].startswith("log recording to ")
    assert ask(rig, "log off") == ("ok", ["log off"])
    assert (rig.hardware.card / "LFX00001.LFX").read_bytes().startswith(b"LANEFIX\x1a")


def test_save_outlasts_a_boot_and_reset_settings_does_not(tmp_path):
    with board.running(tmp_path) as rig:
        for line in ("set rate_hz 5", "save", "reset settings"):
            ask(rig, line)
        assert board.shown(rig, "rate_hz") == "1"
    with board.running(tmp_path) as rig:
        assert board.shown(rig, "rate_hz") == "5"


def test_reset_board_reboots_and_repl_leaves_the_loop(rig):
    ask(rig, "reset board")
    assert rig.hardware.was_reset
    with pytest.raises(KeyboardInterrupt):
        rig.type("repl")


def test_released_start_up_files_run_todays_firmware(release, monkeypatch, capfd):
    """A user may keep a boot.py and a main.py, and replace only the library."""
    ticks_ms = itertools.count()
    clock = {"ticks_ms": lambda: next(ticks_ms), "ticks_diff": int.__sub__, "sleep_ms": lambda _: None}
    clock["ticks_us"] = lambda: 1000 * next(ticks_ms)
    for name, function in clock.items():
        monkeypatch.setattr(time, name, function, raising=False)
    monkeypatch.setattr(select, "poll", mock.MagicMock())
    monkeypatch.setattr(sys, "stdin", mock.MagicMock())
    monkeypatch.setitem(sys.modules, "uctypes", mock.MagicMock())
    monkeypatch.setattr("gc.collect", lambda: None)
    folders = sorted((release / "boards").iterdir())
    for folder in folders:
        machine, names = mock.MagicMock(), {}
        del machine.repeat  # only the emulator has it
        machine.UART().any.return_value = 0
        machine.WDT().feed.side_effect = [None] * 3 + [KeyboardInterrupt]
        with board.standing_in(machine=machine):
            for program in ("boot.py", "main.py"):
                exec((folder / f"{program}.txt").read_text(encoding="utf-8"), names)
        assert machine.WDT().feed.call_count == 4, folder.name
        assert machine.UART().any.called, folder.name
    assert capfd.readouterr().out.count("Lanefix has stopped") == len(folders) > 0


@pytest.mark.parametrize(
    ("row", "line"),
    [
        (lambda name, *rest: ("mark_count", *rest), "its default was '10', and is now None"),
        (lambda name, default, *rest: (name, "20", *rest), "its default was '10', and is now '20'"),
        (lambda *row: (*row[:-1], 600), "no longer takes 3600"),
    ],
    ids=["renamed", "another default", "a lower limit"],
)
def test_a_changed_setting_is_a_break(tmp_path, monkeypatch, row, line):
    monkeypatch.setattr(
        setting_rules, "TABLE", [row(*one) if one[0] == "mark_epochs" else one for one in setting_rules.TABLE]
    )
    released = {"mark_epochs": read_list(FIRST / "settings.json")["mark_epochs"]}
    with board.running(tmp_path) as rig:
        assert f"mark_epochs: {line}" in board.settings_breaks(released, rig)


def test_a_lost_command_or_a_reworded_status_is_a_break_and_an_addition_is_not():
    released = {"@sats": "ok", "status: load": "#%", "status: latency": "# ms", "status: epochs": "# solved"}
    today = {"@sats": "error", "status: latency": "# s", "status: epochs": "# solved, # late", "status: heat": "#"}
    named = [line.partition(": was")[0] for line in board.console_breaks(released, today)]
    assert named == ["@sats", "status: load", "status: latency"]

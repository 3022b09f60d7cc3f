"""Settings that are taken with a warning."""

import re

import pytest
from tests.firmware.app.rig import Rig

from lanefix.cli import main

DOUBTFUL = "rate_hz = 10\nlink_baud = 9600\nbase_position = 46,8 7\n"


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


def test_set_takes_a_rate_that_the_link_cannot_carry_and_warns_until_it_can(rig):
    assert "warning" not in rig.type("set link_baud 9600")
    assert "rate_hz = 5\nwarning: link_baud 9600 is too slow" in rig.type("set rate_hz 5")
    assert rig.app.settings["rate_hz"] == 5
    assert "warning" not in rig.type("set max_age_s 30")
    assert "warning" in rig.type("set sentences GGA,RMC,GST")
    assert "warning" not in rig.type("set sentences GGA")
    assert "Warning" not in rig.type("why")


@pytest.mark.parametrize(
    ("settings", "is_too_slow"),
    [
        ("link_baud = 19200", True),
        ("link_baud = 38400", False),
        ("link_baud = 9600\nsentences = GGA", False),
        ("link_baud = 9600\nsentences = GGA,RMC\nnmea_length = short", False),
        ("link_baud = 9600\nsentences = GGA,RMC,VTG", True),
    ],
)
def test_the_warning_comes_when_the_link_does_leave_epochs_out(tmp_path, settings, is_too_slow):
    rig = Rig(tmp_path, "rate_hz = 5\n" + settings, rover_hz=5, duration_s=20, satellites=24, motion="circuit").run(8)
    before = rig.app.output.skipped  # the receiver's first epochs queue behind its ephemerides
    skipped = rig.run(4).app.output.skipped - before
    assert rig.app.pace.epochs > 40
    assert ("Warning: link_baud" in rig.type("why")) == (skipped > 0) == is_too_slow


def test_the_length_in_the_warning_is_close_to_that_of_a_real_epoch(tmp_path):
    rig = Rig(tmp_path, "link_baud = 9600\nsystems = GEC", satellites=24, motion="circuit").run_to_fix()
    rig.hardware.link.take_sent()
    real_bytes = len(rig.run(4).hardware.link.take_sent()) / 4
    (said_bytes,) = re.findall(r"about (\d+) bytes", rig.type("set rate_hz 10"))
    assert int(said_bytes) == pytest.approx(real_bytes, rel=0.05)


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("46,8 7", "46, 8 and 7"),
        ("46 7,5", "46, 7 and 5"),
        ("-33,9, 18.4", "-33, 9 and 18.4"),
        ("46,8,7", ""),
        ("46 8 7", ""),
        ("46, 8, 7", ""),
        ("46 , 8 ,7", ""),
        ("46.8,7.5 900", ""),
        ("4331297.0, 567556.0, 4633134.0", ""),
        ('""', ""),
    ],
)
def test_a_comma_that_may_be_a_decimal_mark_is_warned_of_with_its_reading(rig, text, reading):
    answer = rig.type("set base_position " + text)
    assert "error" not in answer
    assert re.findall("warning: base_position is read as the three numbers (.*);", answer) == [reading] * bool(reading)


def test_stored_settings_load_and_why_warns_of_them_with_no_error(tmp_path):
    rig = Rig(tmp_path, DOUBTFUL)
    assert (rig.app.settings["rate_hz"], rig.hardware.link.baud) == (10, 9600)
    assert rig.app.settings["base_position"]
    assert re.findall(r"Warning: (\w+)", rig.type("why")) == ["link_baud", "base_position"]
    assert rig.status()["errors"] == "0"


def test_flash_warns_on_stderr_before_it_looks_for_the_board(tmp_path, capsys):
    (path := tmp_path / "settings.txt").write_text(DOUBTFUL)
    main(["flash", str(tmp_path / "no-port"), "--settings", str(path)])
    printed = capsys.readouterr()
    assert re.findall(r"warning: .*settings.txt: (\w+)", printed.err) == ["link_baud", "base_position"]
    assert "no-port" in printed.err.splitlines()[-1]
    assert printed.out == ""

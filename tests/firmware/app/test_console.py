"""The console, as typed at a serial terminal."""

import math
import random
import re

import pytest
from pyproj import Transformer
from tests.firmware.app.rig import Rig

from lanefix.formats.recording import read_recording
from lanefix.formats.rtcm_encoder import Encoder
from lanefix_rover.app.setting_rules import TABLE
from lanefix_rover.app.settings import GRID_NAME


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


def error_m(rig, latitude, longitude, height, below_m=0.0):
    ecef_m = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform(latitude, longitude, float(height) + below_m)
    return math.dist(ecef_m, rig.simulation.rover.position_m[0])


def test_help_lists_every_command_and_each_answers_before_there_is_data(rig):
    words = [line.split()[0] for line in rig.type("help").splitlines()[1:-1]]
    assert words == [
        "help",
        "status",
        "sats",
        "why",
        "get",
        "set",
        "save",
        "reset",
        "log",
        "mark",
        "marks",
        "survey",
        "repl",
    ]
    for word in words[:-1]:
        assert len(rig.type(word).splitlines()) >= 3
    assert rig.app.errors == 0
    with pytest.raises(KeyboardInterrupt):
        rig.type("repl")


def test_status_and_sats_describe_a_fix(rig):
    status = rig.run_to_fix().status()
    assert (status["fix"], status["receiver"]) == ("fixed", "u-blox, set up at 460800 baud")
    assert error_m(rig, *map(float, status["position"].split(",")), status["height"].split()[0]) < 0.05
    assert status["time"].startswith("2025-06-04 12:10:")
    rows = [line.split() for line in rig.type("sats").splitlines()[2:-1]]
    assert len({row[0] for row in rows}) == 18
    assert len({row[0] for row in rows if row[5] != "unused"}) == int(status["satellites"])


def test_load_and_latency_are_those_of_a_slow_engine(rig, monkeypatch):
    rover = rig.run_to_fix().app.player.rover

    def slow(data, solve=True, feed=rover.feed_receiver):
        solutions = feed(data, solve)
        rig.hardware.time_ms += 300 * len(solutions)
        return solutions

    monkeypatch.setattr(rover, "feed_receiver", slow)
    status = rig.run(5).status()
    assert 28 <= int(status["load"][:-1]) <= 32
    assert 300 <= int(status["latency"].split()[0]) <= 360


def test_why_names_missing_corrections_with_the_remedy(rig):
    rig.radio = lambda _: None
    answer = rig.run(45).type("why")
    assert "No fix" in answer
    assert "check the radio's wiring and link_baud" in answer


def test_settings_take_effect_at_once_and_last_only_if_saved(rig, tmp_path):
    assert rig.type("set rate_hz 5") == "set rate_hz 5\nrate_hz = 5\n> "
    assert rig.run(3).receiver.configuration[0x30210001] == 200  # CFG-RATE-MEAS
    assert Rig(tmp_path).app.settings["rate_hz"] == 1
    assert rig.type("SET Link_Baud=9600\rsave").endswith("saved\n> ")
    assert Rig(tmp_path).hardware.link.baud == rig.hardware.link.baud == 9600
    rig.type("reset settings")
    assert rig.type("get").splitlines()[1:-1] == [f"{row[0]} = {row[1]}" for row in TABLE]


@pytest.mark.parametrize(
    "line", ["set wifi_password s3cret", "set CASTER_PASSWORD=s3cret", "set wifi_password\ts3cret"]
)
def test_a_password_is_neither_echoed_nor_shown(rig, line):
    shown = rig.type(line) + rig.type("get")
    assert "s3cret" not in shown
    assert "password = (hidden)" in shown


@pytest.mark.parametrize("end", ["\r", "\n", "\r\n"])
def test_any_terminals_line_end_and_editing_keys_work(rig, end):
    for keys in ("get rate_hz", "gex\x7ft rate_hzé\b", "junk\x15get \x1b[A\x1bOBrate_hz"):
        assert rig.type(keys, end).split("\n")[1:] == ["rate_hz = 1", "> "]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fly", "`help` lists them"),
        ("get speed", "`get` lists them"),
        ("set rate_hz", "set NAME VALUE"),
        ("set rate_hz 3", "one of 1, 2, 4, 5, 10"),
        ("mark A", "needs a fix"),
        ("log card", "no usable SD card"),
        ("set wifi_ssid " + "x" * 5000, "400 bytes at most"),
        ("set wifi_ssid Zo\udceb", "not UTF-8"),
    ],
    ids=lambda text: ascii(text[:16]),
)
def test_a_bad_line_gets_its_remedy(rig, line, words):
    assert re.search(f"\nerror: .*{words}", rig.type(line))
    assert rig.app.errors == 0


def test_noise_at_the_console_raises_nothing(rig):
    words = ["set ", "get ", "mark ", "log ", "reset ", "@", "@rtcm ", "@gga", "\r", "\r", "\b", "\x1b", "=", '"', "%s"]
    words += [
        "1",
        "-",
        ",",
        ".",
        "\udcff",
        "\udc80",
        "é",
        "\0",
        *(row[0] + " " for row in TABLE if "wifi" not in row[0]),
    ]
    rig.type("".join(random.Random(1).choices(words, k=20_000)))
    assert rig.app.last_error == ""


def test_a_mark_is_the_mean_point_under_the_pole_and_is_recorded(tmp_path):
    (tmp_path / "card").mkdir()
    rig = Rig(tmp_path, "antenna_height_m = 2\nlog_at_boot = on").run_to_fix()
    rig.type('mark gate "north"')
    assert "; recorded" in rig.run(11).hardware.printed.decode()
    rig.type("log off")
    (point,) = read_recording(tmp_path / "card" / "LFX00001.LFX").describe()["marks"]
    assert (point["name"], point["epochs"]) == ('gate "north"', 10)
    place = (float(point[name]) for name in ("latitude_deg", "longitude_deg", "ellipsoidal_height_m"))
    assert error_m(rig, *place, below_m=2) < 0.02


def test_marks_are_kept_without_a_card_through_a_reboot_and_a_power_cut(tmp_path):
    rig = Rig(tmp_path, "mark_epochs = 2").run_to_fix()
    assert rig.type("marks") == "marks\nno marks\n> "
    rig.type("mark Tür")
    said = re.search(r"mark (Tür: .*), rms .*; kept on the board", rig.run(3).hardware.printed.decode())[1]
    with (tmp_path / "lanefix-marks.jsonl").open("a") as file:
        file.write('\n{"name": "cut sh')
    rig = Rig(tmp_path).run_to_fix()
    rig.type("mark B")
    first, cut, last = rig.run(11).type("marks").splitlines()[1:-1]
    assert (first.startswith(said), cut, last[:3]) == (True, "(a damaged mark)", "B: ")
    assert "cleared" in rig.type("marks clear")
    assert "no marks" in rig.type("marks")
    assert (tmp_path / "lanefix-marks.jsonl.bak").read_text().count("ecef_m") == 2


def test_a_mark_that_the_flash_cannot_take_is_still_shown(tmp_path):
    (tmp_path / "lanefix-marks.jsonl").mkdir()
    rig = Rig(tmp_path, "mark_epochs = 1").run_to_fix()
    rig.type("mark A")
    assert re.search("mark A: 46.*not kept on the board", rig.run(2).hardware.printed.decode())


def test_status_and_mark_give_the_height_above_the_geoid_when_there_is_one(tmp_path):
    # Two rows and columns from 46 N 7 E, a degree apart, with the geoid at 48 m.
    head = (
        b"LFXGEOID\1\0" + b"flat".ljust(30, b"\0") + b"".join((at * 10**10).to_bytes(8, "little") for at in (46, 7, 1))
    )
    (tmp_path / GRID_NAME).write_bytes(head + b"\2\0\2\0" + (480_000).to_bytes(4, "little") * 4)
    rig = Rig(tmp_path).run_to_fix()
    status = rig.status()
    assert status["altitude"] == f"{float(status['height'].split()[0]) - 48:.4f} m above the geoid"
    assert status["base ecef"] == "4331297.0000, 567556.0000, 4633134.0000 m, as sent"
    rig.type("mark A")
    heights = re.search(
        r"(\S+) m above the ellipsoid, (\S+) m above the geoid .flat", rig.run(11).hardware.printed.decode()
    )
    assert float(heights[1]) - float(heights[2]) == pytest.approx(48, abs=1e-6)
    rig.type("set geoid none")
    assert "altitude" not in rig.run(2).status()


def test_why_warns_of_a_base_that_states_two_positions(tmp_path):
    rig = Rig(tmp_path).run_to_fix()
    rig.radio(b"".join(Encoder(1).station((4331297 + east_m, 567556, 4633134)) for east_m in (1.1, 0, 1.1)))
    assert "the base states two positions" in rig.run(3).type("why")
    assert rig.status()["base ecef"] == "4331297.0000, 567556.0000, 4633134.0000 m, the first of two"


def test_a_mark_is_given_up_when_the_antenna_moves(tmp_path):
    rig = Rig(tmp_path, motion="circuit").run_to_fix()
    rig.type("mark A")
    assert "mark A given up: the antenna moved" in rig.run(3).hardware.printed.decode()

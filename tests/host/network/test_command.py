"""`lanefix network` on files, and its TOML file."""

import json
import os
import signal
import subprocess

import pytest
from tests.firmware.app.casters import TOOLS, running
from tests.host.network.triangle import PATIENCE_S, place_of, triangle

from lanefix.cli import main
from lanefix.network import Config
from lanefix.replay import Inputs, replay
from lanefix.simulate import score

HERE = "4331297,567556,4633134"
THERE = "4331297,587556,4633134"
AT = "--at=" + ",".join(f"{value:.0f}" for value in place_of(triangle().rover))

VERSION_1 = """
version = 1
nav = "today.nav"
date = 2025-06-04
wait_s = 0.5

[[station]]
name = "barn"
source = ["barn-1.rtcm3", "barn-2.rtcm3"]
position = [4331297.0, 567556.0, 4633134.0]

[[station]]
source = "ntrip://ann:s3cret@127.0.0.1:2102/MILL"
position = "0N, 90E, 100"

[caster]
mount = "FARM"
max_clients = 20
users = { ann = "s3cret" }
"""


def options_of(stations):
    return [f"--station={one.sources[0]}@{','.join(map(str, one.ecef_m))}" for one in stations]


def test_a_rover_fixes_on_the_file_that_the_command_writes(files, tmp_path, capsys):
    rover, stations = files
    assert main(["network", *options_of(stations), AT, "-o", str(tmp_path / "v.rtcm3")]) == 0
    assert "and 0 of the nearest real base" in capsys.readouterr().out
    result = score(triangle(), (one.solution for one in replay(Inputs(rover, tmp_path / "v.rtcm3"))))
    assert (result.fixed >= 54, result.wrong) == (True, 0)
    assert max(result.rms_enu_m) < 0.02


def test_the_caster_prints_its_loopback_address_and_stops_cleanly_on_a_signal(files, tmp_path):
    tables = [
        f"[[station]]\nsource = '{os.path.relpath(one.sources[0], tmp_path)}'\nposition = {json.dumps(one.ecef_m)}\n"
        for one in files[1]
    ]
    (tmp_path / "farm.toml").write_text("".join(tables) + "[caster]\nmount = 'FARM'\n")
    command = [TOOLS / "lanefix", "network", "--config", tmp_path / "farm.toml", "--serve", "0"]
    with running(command, stdout=subprocess.PIPE) as caster:
        url = caster.stdout.readline().decode()
        caster.send_signal(signal.SIGTERM)
        assert caster.wait(PATIENCE_S) == 0
    assert url.startswith("ntrip://127.0.0.1:") and url.endswith("/FARM\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file_is_read_as_any_editor_saves_it(encoding, tmp_path):
    (tmp_path / "farm.toml").write_text(VERSION_1, encoding, newline="\r\n")
    config = Config.read(tmp_path / "farm.toml")
    barn, mill = config.stations
    assert barn.sources == (str(tmp_path / "barn-1.rtcm3"), str(tmp_path / "barn-2.rtcm3"))
    assert (barn.name, mill.name) == ("barn", "ntrip://127.0.0.1:2102/MILL")
    assert mill.ecef_m == pytest.approx((0, 6_378_237, 0), abs=1e-3)
    assert (config.date.day, config.wait_s, config.caster.mount, config.caster.max_clients) == (4, 0.5, "FARM", 20)
    assert config.caster.users == {"ann": "s3cret"} and "s3cret" not in repr(config)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "has version 2"),
        ("[[station]\n", "is not TOML"),
        ("[station]\nsource = 'a'", "each headed [[station]]"),
        ("[[station]]\nsource = 'a'", "station 1: needs a source and a position"),
        ("[[station]]\nsorce = 'a'", "did you mean source?"),
        ("[[station]]\nsource = 'a'\nposition = [1, 2]", "station 1: "),
        ("[caster]\nmount = 'a;b'", "the mount point"),
        ("[caster.users]\nann = 1234", "text in quotes"),
        ("wait_s = nan", "wait_s must be"),
        ("", "names no [[station]]"),
    ],
)
def test_a_bad_toml_file_is_named_with_the_cause(text, cause, tmp_path, capsys):
    (tmp_path / "farm.toml").write_text("# the farm\n" + text)
    assert main(["network", "--config", str(tmp_path / "farm.toml"), AT, "-o", str(tmp_path / "v.rtcm3")]) == 2
    error = capsys.readouterr().err
    assert "farm.toml" in error and cause in error and error.count("\n") == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--station=GOOD", AT], "with its antenna's position"),
        (["--station=GOOD@1,2,3e9", AT], "base.rtcm3"),
        ([f"--station=GOOD@{HERE}"], "give it with --at"),
        ([f"--station=missing.obs@{HERE}", AT], "missing.obs"),
        ([f"--station=GOOD@{HERE}", f"--station=GOOD@{THERE}", AT], "is named for two stations"),
        ([f"--station=GOOD@{HERE}", f"--station=other@{HERE}", AT], "have the same position"),
        ([f"--station=GOOD@{HERE}", f"--station=ntrip://a:s3cret@127.0.0.1/B@{THERE}", AT], "live stream among files"),
        ([f"--station=ftp://a:s3cret@127.0.0.1/B@{HERE}", AT], "begins ntrip://"),
        ([f"--station=tcp://127.0.0.1@{HERE}", AT], "tcp://HOST:PORT"),
    ],
)
def test_bad_input_is_one_line_and_the_old_output_stays(words, cause, files, tmp_path, capsys):
    output = tmp_path / "v.rtcm3"
    output.write_text("old")
    words = [word.replace("GOOD", files[1][0].sources[0]) for word in words]
    assert main(["network", *words, "-o", str(output)]) == 2
    error = capsys.readouterr().err
    assert cause in error and error.count("\n") == 1 and "s3cret" not in error
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_output_may_not_be_a_stations_file(files):
    source = files[1][0].sources[0]
    size = os.path.getsize(source)
    assert main(["network", *options_of(files[1]), AT, "-o", source]) == 2
    assert os.path.getsize(source) == size

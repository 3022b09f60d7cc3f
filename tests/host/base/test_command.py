"""`lanefix base` on a file, on a simulated receiver and on an emulated board."""

import datetime as dt
import math
import shutil
import socket
import subprocess
import time

import pytest
from benchmarks import own_base
from benchmarks.sets import inputs_of_set
from tests.firmware.app.bases import epochs_in, messages_in, position_in, typed
from tests.firmware.app.casters import running
from tests.host.base.fields import SIMULATION, TRUE_M, Receiver, until
from tests.host.device.boards import emulator, wait_for

from lanefix.base import ComputerBase
from lanefix.device import Console
from lanefix.device.emulator.caster import Caster
from lanefix.errors import InputError
from lanefix.formats import read_observations
from lanefix.gnss import times
from lanefix.network import CasterSettings
from lanefix.replay import Inputs, replay
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.solution import FIXED


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A still receiver's UBX across midnight, a neighbour's RTCM 3, and the simulation."""
    simulation = Simulation(Scenario(duration_s=40, satellites=14, start=dt.datetime(2025, 6, 4, 23, 59, 45)))
    return *simulation.write(tmp_path_factory.mktemp("field"))[:2], simulation


def test_a_file_gives_a_stream_that_a_rover_fixes_on_and_a_log_for_each_day(files, lanefix, tmp_path):
    own, neighbour, simulation = files
    at = typed(simulation.rover.position_m[0])
    said = lanefix("base", own, f"--at={at}", "-o", tmp_path / "out.rtcm3", "--logs", tmp_path / "logs")
    assert "40 sent, 0 withheld" in said
    fixes = [one.solution for one in replay(Inputs(neighbour, tmp_path / "out.rtcm3")) if one.solution.quality == FIXED]
    errors_m = [math.dist([part / 1e4 for part in one.ecef_01mm], simulation.scenario.base_ecef_m) for one in fixes]
    assert len(fixes) > 30 and max(errors_m) < 0.05

    logs = {path.name: read_observations(path) for path in (tmp_path / "logs").iterdir()}
    assert {name: len(list(log)) for name, log in logs.items()} == {"2025-06-04.ubx": 15, "2025-06-05.ubx": 25}
    assert {typed(log.site.antenna_ecef_m) for log in logs.values()} == {at}
    assert times.iso(next(iter(logs["2025-06-05.ubx"])).time_ns + 10**7).startswith("2025-06-05T00:00:00")


def test_a_streams_own_position_is_used(files, lanefix, tmp_path):
    lanefix("base", files[1], "-o", tmp_path / "out.rtcm3")
    assert position_in((tmp_path / "out.rtcm3").read_bytes()) == pytest.approx(files[2].scenario.base_ecef_m, abs=1e-4)


def test_a_file_that_never_gets_sent_fails_with_the_reason(files, lanefix):
    assert "averaging its position for 300 s" in lanefix("base", files[0], status=1)
    assert "m from its position" in lanefix("base", files[0], "--at", "46.9,7.5,900", status=1)


def test_bad_input_is_refused_and_nothing_is_overwritten(files, lanefix, tmp_path):
    own, old = files[0], tmp_path / "old.rtcm3"
    old.write_text("kept")
    for words, cause in [
        ([own, "-o", old], "exists already"),
        ([old], "old.rtcm3"),
        ([tmp_path / "ttyNONE", "--folder", tmp_path], "ttyNONE"),
        ([own, "--push", "http://127.0.0.1/A"], "URL must be"),
        ([own, "--mount", "A"], "--serve"),
        ([own, "--serve", 0, "--user", "me"], "needs a password"),
        ([own, "--logs", old], "cannot be made a folder"),
    ]:
        assert cause in lanefix("base", *words, status=2)
    assert old.read_text() == "kept"


def test_a_real_base_through_the_boards_encoder_gives_as_many_fixes(data, lanefix, tmp_path):
    inputs, stream = inputs_of_set("f9p-walk"), tmp_path / "base.rtcm3"
    lanefix("base", *inputs.base, "--at", typed(inputs.base_ecef_m), "-o", stream)
    assert sum(len(message.serialize()) for message in messages_in(stream.read_bytes())) == stream.stat().st_size
    assert own_base.fixes_of(Inputs(inputs.rover, stream))[0] == pytest.approx(own_base.fixes_of(inputs)[0], abs=1)


@pytest.mark.skipif(not shutil.which("str2str"), reason="RTKLIB's str2str is not installed")
def test_its_caster_serves_rtklibs_client_at_once_and_only_with_the_password(tmp_path):
    settings = CasterSettings(port=0, mount="ROOF", users={"me": "secret"})
    with Receiver() as receiver, ComputerBase(receiver.url, at_m=TRUE_M, caster=settings, folder=tmp_path) as base:
        until(base, lambda: base.status()["base"] == "sending" and base.status()["satellites"] == "14")
        base.wait(1)
        address, got = base.url.removeprefix("ntrip://"), tmp_path / "got.rtcm3"
        with running(["str2str", "-in", f"ntrip://me:secret@{address}", "-out", got], stderr=subprocess.DEVNULL):
            until(base, lambda: got.exists() and got.stat().st_size > 4000)
            assert base.status()["clients"] == "1"
        for request, words in [(b"GET /ROOF", b" 401 "), (b"GET /", b"STR;ROOF;Base;RTCM 3.3;1005")]:
            with socket.create_connection(("127.0.0.1", int(address.split(":")[1].split("/")[0])), 60) as client:
                client.sendall(request + b" HTTP/1.0\r\n\r\n")
                assert words in client.makefile("rb").read()
    kinds = [one.identity for one in messages_in(got.read_bytes())]
    assert {"1005", "1013", "1019", "1046"} <= set(kinds[: kinds.index("1074")])


def test_a_survey_by_fixes_is_kept_for_the_next_start(tmp_path):
    (tmp_path / "quick.txt").write_text("station_survey_s = 10")
    corrections = (data for _, data in SIMULATION.station_stream())
    with Receiver() as receiver, Caster(0) as caster:
        with ComputerBase(receiver.url, ntrip=caster.url, settings=tmp_path / "quick.txt", folder=tmp_path) as base:
            began_s, sent = time.monotonic(), 0

            def is_base():
                nonlocal sent
                while sent < 4 * (time.monotonic() - began_s):
                    caster.send(next(corrections))
                    sent += 1
                return "base ecef" in (status := base.status()) and "fix" not in status

            until(base, is_base)
        with ComputerBase(receiver.url, folder=tmp_path) as base:
            ecef, origin = base.status()["base ecef"].split(" m, ")
            with pytest.raises(InputError, match="lanefix rover, or lanefix base"):
                base.command("set role rover")
    assert origin.startswith("fixed against") and math.dist(map(float, ecef.split(", ")), TRUE_M) < 0.03


def test_a_board_is_asked_for_its_stream_and_for_why_it_sends_none(tmp_path, caplog):
    scenario, output = Scenario(duration_s=600, satellites=12), tmp_path / "out.rtcm3"
    true_m = Simulation(scenario).rover.position_m[0]
    with emulator(scenario) as board:
        with ComputerBase(board.port, folder=tmp_path) as base:
            until(base, lambda: "it is a rover" in caplog.text)
        with Console(board.port) as console:
            console.command(f"set station_position {typed(true_m)}")
            console.command("set role base")
            wait_for(console, "base", "sending")
        with ComputerBase(board.port, output=output, folder=tmp_path) as base:
            until(base, lambda: output.stat().st_size > 3000)
    assert len(epochs_in(output.read_bytes())) > 3
    assert position_in(output.read_bytes()) == pytest.approx(tuple(true_m), abs=1e-4)

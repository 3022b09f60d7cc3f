"""Real NTRIP clients take corrections from the caster: RTKLIB's, and the board's own."""

import math
import shutil
import subprocess
import time

import pytest
from tests.firmware.app.casters import running
from tests.host.network.triangle import (
    PATIENCE_S,
    epochs_of,
    messages_in,
    network_of,
    place_of,
    positions_in,
    triangle,
    wait_until,
)

from lanefix.device import Console, Emulator
from lanefix.formats.coordinates import geodetic, parse_position
from lanefix.network import Caster, CasterSettings

SETTINGS = CasterSettings(port=0, users={"ann": "s3cret"})


@pytest.mark.skipif(not shutil.which("str2str"), reason="RTKLIB is not installed")
def test_str2str_is_sent_a_virtual_base_at_its_position(tmp_path):
    simulation, path = triangle(), tmp_path / "taken.rtcm3"
    network, place_m = network_of(simulation), place_of(simulation.rover)
    for row in epochs_of(simulation)[:20]:
        network.update(*row)
    with Caster(network, SETTINGS) as caster:
        command = ["str2str", "-in", caster.url.replace("//", "//ann:s3cret@"), "-out", path, "-n", "200", "-p"]
        with running([*command, *(f"{value:.9f}" for value in geodetic(place_m))], stderr=subprocess.DEVNULL):
            assert caster.has_client.wait(PATIENCE_S)
            for row in epochs_of(simulation)[20:25]:
                network.update(*row)
                caster.publish()
            wait_until(lambda: path.read_bytes().count(b"\x44\x93\xe8") == 5)  # message 1097 of station 1000
    messages = messages_in(path.read_bytes())
    assert [one.DF003 for one in messages if one.identity == "1077"] == [1000] * 5
    assert math.dist(positions_in(messages)[0], place_m) < 0.01


def test_the_emulated_board_fixes_through_the_caster():
    simulation = triangle(rover_hz=1, base_hz=1, duration_s=200)
    network, rows = network_of(simulation), epochs_of(simulation)
    with (
        Caster(network, SETTINGS) as caster,
        Emulator(simulation.scenario, speed=4, caster_port=0) as board,  # so no corrections come by radio
        Console(board.port, ntrip=caster.url.replace("//", "//ann:s3cret@")) as console,
    ):
        published, deadline_s = 0, time.monotonic() + 3 * PATIENCE_S
        while (status := console.status())["fix"] != "fixed":
            assert time.monotonic() < deadline_s, status
            while published < min(int(status["epochs"].split()[0]), len(rows)):
                network.update(*rows[published])
                caster.publish()
                published += 1
            console.wait(0.1)
    place_m = parse_position(f"{status['position']}, {status['height'].split()[0]}")
    assert status["base"].startswith("station 1000")
    assert math.dist(place_m, place_of(simulation.rover)) < 0.05

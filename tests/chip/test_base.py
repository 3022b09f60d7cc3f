"""The base on the emulated chip, with its 32-bit floats and its real heap."""

import math

from benchmarks.own_base import on_chip
from tests.firmware.app.bases import epochs_in, position_in
from tests.host.base.pairs import assert_a_rover_fixes_on_a_base

from lanefix.simulate import Scenario, Simulation

CROWDED = Scenario(duration_s=24, satellites=40, systems="GREC")


def test_a_running_rover_becomes_a_base_and_gives_the_engines_memory_back(pico):
    run = on_chip(CROWDED, pico.board, typing=b"@set role base\r")
    stream = run.link[run.link.index(b"\xd3\x00") :]
    assert epochs_in(stream) == list(range(epochs_in(stream)[0], 24)) and len(epochs_in(stream)) > 12
    assert (run.status["checked by"], run.status["errors"]) == ("pseudoranges and phases", "0")
    assert run.status["epochs"].endswith(" 0 withheld") and int(run.status["heap"].split()[0]) > 180


def test_it_averages_its_own_position(pico2):
    run = on_chip(CROWDED, settings='role = base\nstation_position = ""\nstation_survey_s = 12')
    assert 0 < math.dist(position_in(run.link), Simulation(CROWDED).rover.position_m[0]) < 3


def test_one_chip_as_the_base_and_another_on_its_link_fix(pico2, tmp_path):
    assert_a_rover_fixes_on_a_base(tmp_path, 1, pico2.image)

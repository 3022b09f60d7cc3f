"""The manual's "Try it with no hardware", with --image, on simulated and on real data."""

import math
import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest
from benchmarks.sets import inputs_of_set
from tests.docs.pages import ROOT
from tests.docs.test_examples import start_server

from lanefix.formats.recording import read_recording
from lanefix.replay import Inputs, replay
from lanefix_rover.solution import FIXED


@pytest.fixture(params=["simulated", "f9p-walk"])
def files(request):
    if request.param == "simulated":
        return []
    request.getfixturevalue("data")
    inputs = inputs_of_set(request.param)
    rover, base = map(str, inputs.paths)
    return [rover, "--base", base, "--base-ecef", ",".join(map(str, inputs.base_ecef_m))]


def test_the_commands_run_through_and_the_replay_ends_where_the_board_did(pico2, files, lanefix, tmp_path, monkeypatch):
    section = (ROOT / "docs/guides/first-fix.md").read_text(encoding="utf-8").partition("## Try it with no hardware")[2]
    emulate, *commands = map(shlex.split, re.findall(r"^lanefix .*", section, re.MULTILINE))
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        emulate[emulate.index("2101")] = "0"  # any port, since tests run side by side
        server = start_server([*emulate, "--image", str(pico2.image), *files], stack)
        url = server.stdout.readline().decode().strip()
        for words in commands:
            lanefix(*(url if word.startswith("ntrip://") else word for word in words[1:]))
    own = list(read_recording("walk.lfx").solutions())
    replayed = [result.solution for result in replay(Inputs("walk.lfx"))]
    assert (len(replayed), replayed[-1].quality, own[-1].quality) == (len(own), FIXED, FIXED)
    assert math.dist(replayed[-1].ecef_01mm, own[-1].ecef_01mm) <= 10
    assert Path("walk.html").stat().st_size

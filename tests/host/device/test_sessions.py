"""The host's commands against an emulated board, when things go wrong and when they go right."""

import os
import select
import subprocess
import time

import pytest
from tests.firmware.app.casters import TOOLS, running
from tests.host.device.boards import emulator, wait_for
from tests.host.device.test_recordings import SAMPLE

from lanefix.device import Console, record
from lanefix.errors import InputError
from lanefix.formats.recording import read_recording
from lanefix.simulate import Scenario
from lanefix_rover.solution import FIXED

STANDING = Scenario(duration_s=300, satellites=18)


def test_the_host_relays_ntrip_and_a_pulled_cable_leaves_the_recording_readable(lanefix, tmp_path):
    with emulator(STANDING, caster_port=0) as board:
        with Console(board.port, ntrip=board.ntrip_url) as console:
            assert wait_for(console, "fix", "fixed")["corrections"].endswith("from the host")
            assert console.caster_status == "connected"
            assert "mark gate: 46.88249" in console.mark("gate")[0]
            for command in (["console"], ["flash"], ["record", "-o", tmp_path / "no.lfx"]):
                assert "the port is busy" in lanefix(*command, board.port, status=2)
        assert "one of 1, 2, 4, 5, 10" in lanefix("console", board.port, "-c", "set rate_hz 3", status=2)

        def pull_cable(status):
            if status["fix"] == "fixed":
                board.close()

        with pytest.raises(InputError, match="check the cable.*cut.lfx holds the recording so far"):
            record(tmp_path / "cut.lfx", board.port, ntrip=board.ntrip_url, on_status=pull_cable)
    assert FIXED in [solution.quality for solution in read_recording(tmp_path / "cut.lfx").solutions()]
    assert not (tmp_path / "no.lfx").exists()


def test_a_full_card_stops_the_recording_and_not_the_rover(lanefix, tmp_path):
    with emulator(STANDING, card=tmp_path, card_bytes=40_000) as board, Console(board.port) as console:
        assert console.command("log card") == ["log recording to /sd/LFX00001.LFX"]
        wait_for(console, "log", "the card is full; free some space")
        assert wait_for(console, "fix", "fixed")["errors"] == "0"
    assert (tmp_path / "LFX00001.LFX").stat().st_size == 40_000
    assert len(list(read_recording(tmp_path / "LFX00001.LFX").solutions())) >= 5


def test_emulate_plays_a_recording_and_the_live_view_shows_it_and_hides_a_password(lanefix, tmp_path):
    link = tmp_path / "port"
    with running([TOOLS / "lanefix", "emulate", SAMPLE, "--link", link], stdout=subprocess.PIPE) as emulate:
        assert emulate.stdout.readline().decode().strip() == os.readlink(link)
        ours, theirs = os.openpty()
        options = {"stdin": theirs, "stdout": theirs, "env": os.environ | {"TERM": "xterm", "COLUMNS": "140"}}
        with (
            open(ours, "r+b", 0) as terminal,
            open(theirs),
            running([TOOLS / "lanefix", "console", link], **options) as view,
        ):
            shown, deadline_s = b"", time.monotonic() + 120
            for keys, awaited in (
                (b"", b"ellipsoid"),
                (b"set wifi_password s3cret\r", b"(hidden)"),
                (b"quit\r", b"?1049l"),
            ):
                terminal.write(keys)
                while awaited not in shown:
                    assert select.select([terminal], [], [], max(deadline_s - time.monotonic(), 0))[0], shown[-2000:]
                    shown += terminal.read(65536)
            assert view.wait(60) == 0
        assert b"C/N0" in shown
        assert b"s3c" not in shown
        assert "solutions, 0 epochs dropped" in lanefix("record", link, "-o", tmp_path / "a.lfx", "--seconds", 1)
    assert not link.is_symlink()

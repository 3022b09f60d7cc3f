"""A real process is stopped, or runs out of room, and the earlier output stays whole."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest

from lanefix.simulate import Scenario, Simulation


def replay_command(files, *words):
    return [sys.executable, "-m", "lanefix", "replay", files[0], "--base", files[1], *words]


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def long_files(tmp_path_factory):
    return Simulation(Scenario(duration_s=400, satellites=10)).write(tmp_path_factory.mktemp("long"))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "kill"])
def test_a_stopped_replay_leaves_the_earlier_files_and_no_draft(long_files, tmp_path, stop):
    earlier = {"out.pos": "earlier solutions", "out.html": "earlier report"}
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    with subprocess.Popen(
        replay_command(long_files, "-o", "out.pos", "--report", "out.html"),
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits SIG_IGN
    ) as process:
        while process.poll() is None and not any(draft.stat().st_size for draft in tmp_path.glob(".*")):
            time.sleep(0.01)
        process.send_signal(stop)
        assert (process.stderr.read(), process.wait()) == (b"lanefix: interrupted\n", 130)
    assert contents(tmp_path) == earlier


def run_with_room(command, room_bytes, folder):
    """A write fails once its file has `room_bytes`, as on a full disk. Gives the exit status and stderr."""
    done = subprocess.run(
        command,
        cwd=folder,
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes)),
    )
    return done.returncode, done.stderr


@pytest.mark.parametrize(("option", "name"), [("-o", "out.pos"), ("--report", "out.html")])
def test_a_full_disk_is_named_and_leaves_the_earlier_file(data, tmp_path, option, name):
    (tmp_path / name).write_text("earlier")
    rover, base, nav = (data / "sept-static-5km" / one for one in ("rover.obs", "base.obs", "nav.nav"))
    outcome = run_with_room(replay_command((rover, base), "--nav", nav, option, name), 1000, tmp_path)
    assert outcome == (2, f"lanefix: {name}: cannot be written: File too large\n")
    assert contents(tmp_path) == {name: "earlier"}


def test_a_full_temporary_folder_is_named_in_one_line(files, tmp_path):
    status, err = run_with_room(replay_command(files, "--engine", "reference"), 1000, tmp_path)
    assert (status, err.count("\n")) == (2, 1) and "File too large" in err, err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_a_full_disk_under_stdout_is_named(files):
    with open("/dev/full", "w") as full:
        environment = os.environ | {"PYTHONUNBUFFERED": ""}
        done = subprocess.run(replay_command(files), stdout=full, stderr=subprocess.PIPE, env=environment)
    assert (done.returncode, done.stderr) == (2, b"lanefix: standard output: No space left on device\n")

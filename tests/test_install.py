"""What pip installs runs outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def run(*command, **settings):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the working tree, so that uncommitted work is tested too."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("shared_models", "firmware", "host", "boards"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "-m", "All")
    return folder


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, repository, tmp_path_factory):
    """Runs the installed command. It borrows this Python's libraries, but not the paths to the checkout among them."""
    home = tmp_path_factory.mktemp(request.param)
    pip, offline = (sys.executable, "-m", "pip"), ("--no-deps", "--no-index", "--no-build-isolation")
    source = f"git+{repository.as_uri()}"
    if request.param == "wheel":
        run(*pip, "wheel", *offline, "-w", home, repository)
        source = next(home.glob("*.whl"))
    run(*pip, "install", *offline, "--target", home / "site", source)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(home / "site"), sysconfig.get_path("purelib")])}
    return lambda *words: run(sys.executable, "-S", home / "site/bin/lanefix", *words, cwd=home, env=environment)


def test_the_demo_runs_and_says_that_it_is_simulated(installed):
    assert "simulated" in installed("demo").lower()


def test_a_real_replay_writes_its_solutions_and_its_report(installed, data, tmp_path):
    folder = data / "sept-static-5km"
    inputs = (folder / "rover.obs", "--base", folder / "base.obs", "--nav", folder / "nav.nav")
    installed("replay", *inputs, "-o", tmp_path / "out.pos", "--report", tmp_path / "out.html")
    rows = [line.split() for line in (tmp_path / "out.pos").read_text().splitlines() if line[0] != "%"]
    assert sum(row[5] == "1" for row in rows) >= 55
    assert "Plotly.react" in (tmp_path / "out.html").read_text()


def test_every_board_builds(installed, tmp_path):
    for board in ("rpi_pico2", "rpi_pico2_w", "esp32_s3", "teensy41", "emulator"):
        installed("build", "--board", board, "-o", tmp_path / board)
        assert list((tmp_path / board).rglob("rover.mpy"))

"""Store what a release promises: `python -m tests.release.snapshot`. All its data are simulated.

The folder is named after the version, and is never replaced.
"""

import datetime as dt
import gzip
import json
import re
import shutil
import struct
import sys
import tempfile
from pathlib import Path

import numpy as np
from tests.host.formats.products.samples import sp3
from tests.release import board, command_line, outputs, python_names, readings
from tests.release.stored import HERE, write_list

import lanefix
import lanefix_models
import lanefix_rover
from lanefix.device import board_names, build
from lanefix.simulate import Scenario, Simulation
from lanefix_models.constants import LIGHT_MPS
from lanefix_models.signals import satellite_name

SOURCE = Path(lanefix.__file__).resolve().parents[2]

_PAGES = ("ambiguity", "python", "simulator", "wire")  # their examples need no file, board or runtime
_SCENARIO = Scenario(
    duration_s=240,
    rover_hz=0.05,
    base_hz=0.05,
    systems="GE",
    satellites=12,
    stations_enu_m=((3000, 0, 0), (0, 3000, 0)),
)
# It has every key, and each form of a source and of a position.
_NETWORK = """\
version = 1
nav = ["base.rtcm3"]
date = 2025-06-04
wait_s = 2.5

[[station]]
name = "barn"
source = "base.rtcm3"
position = [{}]

[[station]]
name = "mill"
source = ["station2.rtcm3"]
position = [{}]

[[station]]
source = "station3.rtcm3"
position = "{}"

[caster]
host = "localhost"
mount = "FARM"
users = {{ tractor = "example" }}
max_clients = 20
request_s = 30
position_s = 60.5
"""


def store(folder, scratch):
    """Write the lists and the samples of the code that is imported."""

    def fresh():
        return Path(tempfile.mkdtemp(dir=scratch))

    for part in ("boards", "firmware", "inputs", "outputs", "programs", "readings"):
        (folder / part).mkdir(parents=True)
    settings = board.describe_settings(fresh())
    write_list(folder / "python.json", python_names.describe(python_names.public_names()))
    write_list(folder / "command_line.json", command_line.describe())
    write_list(folder / "console.json", board.describe_console(fresh()))
    write_list(folder / "settings.json", settings)
    _store_programs(folder / "programs")
    _store_inputs(folder / "inputs")
    _store_outputs(folder, fresh())
    _store_boards(folder, fresh())
    write_list(folder / "caster.json", readings.of_caster(folder / "inputs/network.toml"))
    write_list(folder / "readings/recording.json", readings.of_recording())
    write_list(folder / "readings/settings.json", readings.of_settings(fresh(), settings))
    write_list(folder / "readings/network.json", readings.of_network(folder / "inputs/network.toml"))
    write_list(folder / "readings/boards.json", readings.of_boards(sorted((folder / "boards").iterdir())))


def _store_programs(folder):
    for page in _PAGES:
        text = next(SOURCE.glob(f"docs/**/{page}.md")).read_text(encoding="utf-8")
        examples = re.findall(r"(?ms)^```python\n(.*?)^```", text)
        (folder / f"{page}.py.txt").write_text("\n".join(examples), encoding="utf-8")


def _store_inputs(folder):
    simulation = Simulation(_SCENARIO)
    simulation.write(folder)
    (folder / "truth.pos").unlink()
    places = (", ".join(f"{part:.4f}" for part in station.position_m[0]) for station in simulation.stations)
    (folder / "network.toml").write_text(_NETWORK.format(*places))
    (folder / "orbits.sp3").write_text(_true_orbits(simulation))


def _true_orbits(simulation):
    names, epochs = list(map(satellite_name, simulation.satellites)), {}
    for time_s in range(0, round(_SCENARIO.duration_s) + 1, 24):
        before, now, after = simulation._sky.states(np.add.outer([-0.05, 0, 0.05], np.full(len(names), time_s)))
        relativity_m = -2 * np.sum(now[:, :3] * (after - before)[:, :3] / 0.1, axis=1) / LIGHT_MPS
        rows = zip(names, now[:, :3], (now[:, 3] - relativity_m) / LIGHT_MPS, strict=True)
        epochs[_SCENARIO.start + dt.timedelta(seconds=time_s)] = [(*row, "") for row in rows]
    return sp3(epochs)


def _store_outputs(folder, scratch):
    outputs.make(folder / "inputs", scratch)
    for path in scratch.iterdir():
        if path.suffix in (".csv", ".geojson", ".json") and path.name != "truth.json":  # that is among the inputs
            content = path.read_bytes()
            for parent in (folder / "inputs", outputs.RECORDING.parent):
                content = content.replace(json.dumps(f"{parent}/")[1:-1].encode(), b"")
            (folder / "outputs" / path.name).write_bytes(content)


def _store_boards(folder, scratch):
    """Each board's description and main.py, and of one build all but the bytecode."""
    for name in board_names():
        (folder / "boards" / name).mkdir()
        shutil.copyfile(SOURCE / "boards" / name / "board.toml", folder / "boards" / name / "board.toml")
        build(name, scratch / name, geoid=_sloping_geoid(scratch), around=(46.9, 7.5))
        for program in ("boot.py", "main.py"):
            shutil.copyfile(scratch / name / program, folder / "boards" / name / f"{program}.txt")
    shutil.copyfile(scratch / "rpi_pico2/lanefix-manifest.json", folder / "firmware/lanefix-manifest.json")
    grid = (scratch / "rpi_pico2/lanefix-geoid.bin").read_bytes()
    (folder / "firmware/lanefix-geoid.bin.gz").write_bytes(gzip.compress(grid, mtime=0))


def _sloping_geoid(folder):
    """A GTX model of half a degree each way: 48 m at 46.75 N 7.25 E, rising 2 m a degree north and 1 m east."""
    heights_m = 48 + np.add.outer(2 * np.arange(3) / 4, np.arange(3) / 4)
    header = struct.pack(">4d2i", 46.75, 7.25, 0.25, 0.25, 3, 3)
    (folder / "slope.gtx").write_bytes(header + heights_m.astype(">f4").tobytes())
    return folder / "slope.gtx"


def main():
    folder = HERE / "releases" / lanefix_rover.__version__
    if folder.exists():
        sys.exit(f"{folder}: exists, and a release's lists never change")
    if not all(Path(package.__file__).resolve().is_relative_to(SOURCE) for package in (lanefix_models, lanefix_rover)):
        sys.exit(f"the three packages must all come from {SOURCE}")
    with tempfile.TemporaryDirectory() as scratch:
        store(Path(scratch, "release"), scratch)
        shutil.copytree(Path(scratch, "release"), folder)
    print(f"stored {folder} from the code in {SOURCE}")


if __name__ == "__main__":
    main()

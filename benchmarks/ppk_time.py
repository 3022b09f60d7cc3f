"""How long `lanefix ppk` takes, and its memory, as a whole program."""

import gzip
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from benchmarks.sets import inputs_of_set
from lanefix.convert import convert
from lanefix.formats.atomic import StrPath, paths_of
from lanefix.gnss import times
from lanefix.replay import load
from lanefix.simulate import Scenario, Simulation, scenario

DAY_S = 86_400


class Cost(NamedTuple):
    """Of one program."""

    seconds: float
    peak_mb: float


def cost_of(command: Sequence[StrPath]) -> Cost:
    """Run a program to its end."""
    start_s = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return Cost(time.perf_counter() - start_s, usage.ru_maxrss / 1024)


def ppk_cost(folder: Path, rover: StrPath, base: StrPath, *more: StrPath) -> Cost:
    """With its track written."""
    return cost_of([sys.executable, "-m", "lanefix", "ppk", rover, "--base", base, *more, "-o", folder / "ppk.pos"])


def on_hawaii(folder: Path) -> tuple[Cost, Cost, Cost]:
    """rnx2rtkp and ppk on the day, and ppk on its first tenth. The files are unpacked first."""
    inputs = inputs_of_set("hawaii-20km")
    rover, base, nav = (folder / paths_of(paths)[0].stem for paths in (inputs.rover, inputs.base, inputs.nav))
    for plain, packed in zip((rover, base, nav), inputs.paths, strict=True):
        plain.write_bytes(gzip.decompress(packed.read_bytes()))
    place = [str(value) for value in inputs.base_ecef_m or ()]
    theirs = cost_of(["rnx2rtkp", "-p", "2", "-c", "-f", "2", "-r", *place, "-o", folder / "r.pos", rover, base, nav])
    more: list[StrPath] = ["--nav", nav, "--base-ecef=" + ",".join(place)]
    end = times.to_datetime(load(inputs).start_ns) + timedelta(seconds=DAY_S / 10 - 1)
    for path in (rover, base):
        convert(path, f"{path}.obs", end=end)
    return theirs, ppk_cost(folder, rover, base, *more), ppk_cost(folder, f"{rover}.obs", f"{base}.obs", *more)


def on_simulation(folder: Path, duration_s: int) -> Cost:
    """A drive at 1 Hz under 24 satellites on two bands, with a slip each minute."""
    with mock.patch.dict(scenario._LIMITS, duration_s=(1, DAY_S)):
        simulation = Simulation(Scenario(duration_s=duration_s, motion="circuit", slips_per_minute=1))
    rover, base = simulation.write(folder / str(duration_s))[:2]
    return ppk_cost(folder, rover, base)

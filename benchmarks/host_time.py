"""`lanefix replay` beside RTKLIB's rnx2rtkp, each as a whole process. CPU time is used, so a busy computer will do."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.sets import inputs_of_set
from benchmarks.targets import Figure
from lanefix.errors import InputError
from lanefix.formats.files import content_of
from lanefix.replay import Inputs
from lanefix.replay.running import ENGINES

_RUNS = 3  # the quickest counts
_RINEX_2_EPOCH = re.compile(rb"(?m)^(?: [ \d]\d){6}\.\d{7}  [01]")

# A small process starts the command, since a child's peak memory begins at its parent's.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


class Usage(NamedTuple):
    """What a process took."""

    cpu_s: float
    memory_mb: float


def figures() -> Iterator[Figure]:
    """Both programs get the same unpacked files, every system, two bands, and kinematic ambiguity resolution."""
    if not shutil.which("rnx2rtkp"):
        raise InputError("rnx2rtkp is not on the PATH; install Debian's rtklib")
    for name in ("hawaii-20km", "f9p-static-1km"):
        inputs = inputs_of_set(name)
        with tempfile.TemporaryDirectory() as scratch:
            rover, base, nav, output = (Path(scratch, one) for one in ("rover.obs", "base.obs", "all.nav", "out.pos"))
            for plain, path in zip((rover, base, nav), inputs.paths, strict=True):
                plain.write_bytes(b"".join(content_of(path).chunks()))
            position = [str(value) for value in inputs.base_ecef_m or ()]
            peer = _usage(["rnx2rtkp", "-p", "2", "-sys", "G,R,E,C,J", "-r", *position, "-o", output, rover, base, nav])
            yield Figure(f"{name}: rnx2rtkp", peer.cpu_s, f"s, {peer.memory_mb:.0f} MB")
            for engine in ENGINES:
                ours = _replay(Inputs(rover, base, nav, inputs.base_ecef_m), engine, output)
                yield Figure(f"{name}: {engine} engine", ours.cpu_s, f"s, {ours.memory_mb:.0f} MB")
                yield Figure(f"{name}: {engine} engine against rnx2rtkp", ours.cpu_s / peer.cpu_s, "times", at_most=10)
                if name == "hawaii-20km":
                    yield from _scaling(Inputs(_tenth(rover), _tenth(base), nav, inputs.base_ecef_m), engine, ours)


def _scaling(tenth: Inputs, engine: str, whole: Usage) -> Iterator[Figure]:
    part = _replay(tenth, engine, tenth.paths[0].with_suffix(".pos"))
    yield Figure(f"ten times the data, {engine} engine: time", whole.cpu_s / part.cpu_s, "times", at_most=11)
    limit_mb = 10 if engine == "firmware" else None
    yield Figure(f"ten times the data, {engine} engine: more memory", whole.memory_mb - part.memory_mb, "MB", limit_mb)


def _tenth(rinex_2: Path) -> Path:
    text, path = rinex_2.read_bytes(), rinex_2.with_suffix(".tenth")
    starts = [match.start() for match in _RINEX_2_EPOCH.finditer(text)]
    path.write_bytes(text[: starts[len(starts) // 10]])
    return path


def _replay(inputs: Inputs, engine: str, output: Path) -> Usage:
    rover, base, nav = inputs.paths
    position = "--base-ecef=" + ",".join(map(str, inputs.base_ecef_m or ()))
    command = [sys.executable, "-m", "lanefix", "replay", str(rover), "--base", str(base), "--nav", str(nav), position]
    return _usage([*command, "--engine", engine, "-o", output])


def _usage(command: Sequence[str | Path]) -> Usage:
    runs = []
    for _ in range(_RUNS):
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run([sys.executable, "-c", _LAUNCHER, *command], capture_output=True, env=environment)
        if done.returncode:
            raise InputError(f"{command[0]} failed: {done.stderr.decode(errors='replace')[-300:]}")
        runs.append(Usage(*map(float, done.stdout.split())))
    return min(runs)

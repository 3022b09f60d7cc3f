"""Precise point positioning on three real days: accuracy, convergence, and CPU time beside RTKLIB's rnx2rtkp.

Run as `python -m benchmarks.ppp [accuracy] [convergence] [sessions] [speed]`. Exits with 1 if a target is missed.
"""

import argparse
import logging
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.ppp_days import DATA, DAYS, Day, settled_rms_enu_m, zenith_errors_m
from lanefix import ppp
from lanefix.formats.files import content_of
from lanefix.formats.products.text import DAY_S
from lanefix.ppp.options import CHOICES

_KINEMATIC_RMS_M = (0.013, 0.014, 0.040)  # RTKLIB-EX 2.5.1 on ESBC, with GPS
_ZENITH_RMS_M = 0.008
_MOST_TIMES_SLOWER = 10
_RESTART_S, _STEP_S = 4 * 3600, 30
_REPEATS = 3

_RTKLIB_SETTINGS = """
pos1-posmode=ppp-static
pos1-frequency=2
pos1-elmask=10
pos1-navsys={systems}
pos1-ionoopt=dual-freq
pos1-tropopt=est-ztd
pos1-sateph=precise
pos1-tidecorr=2
pos1-posopt1=on
pos1-posopt2=on
pos1-posopt3=on
pos1-posopt4=on
pos2-armode=off
ant1-anttype=*
out-solformat=xyz
"""
_RTKLIB_FILES = {"antex": ("file-satantfile", "file-rcvantfile"), "blq": ("file-blqfile",), "erp": ("file-eopfile",)}


def accuracy() -> bool:
    """Static errors, kinematic RMS and the zenith delay, against published values."""
    held = True
    for name, day in DAYS.items():
        for model in CHOICES["model"]:
            result = _solve(name, model=model)
            error_m = result.errors_enu_m(day.truth_m)[-1]
            held &= _line(f"{name} static, {model}: E/N/U mm", error_m, day.limit_m)
            if name == "ROAP":
                rms_m = np.sqrt(np.mean(zenith_errors_m(result) ** 2))
                held &= _line(f"{name} zenith delay, {model}: RMS mm", [rms_m], _ZENITH_RMS_M)
        for systems in ("GE", "G") if name == "ESBC" else ("G",):
            rms_enu_m = settled_rms_enu_m(_solve(name, mode="kinematic", systems=systems), day.truth_m)
            limit_m = _KINEMATIC_RMS_M if name == "ESBC" else np.inf
            held &= _line(f"{name} kinematic, {systems}: RMS E/N/U mm", rms_enu_m, limit_m)
    return held


def convergence() -> bool:
    """Mean epochs to 10 cm. A start that never gets there counts with its whole length."""
    gps = {"systems": "G"}
    cases: list[tuple[str, dict[str, Any]]] = [("ESBC", {}), *((name, gps) for name in DAYS)]
    cases += [("ESBC", gps | {"start": start}) for start in CHOICES["start"][1:]]
    cases += [("ESBC", {**gps, "smoothing_s": 300})]
    # The thesis starts once and watches for a whole day, which gives an error longer to come back.
    cases += [(name, {**gps, "restart_every_s": 0}) for name in DAYS]
    for name, options in cases:
        cells = []
        for model in CHOICES["model"]:
            result = _solve(name, model=model, **{"restart_every_s": _RESTART_S} | options)
            times_s = ppp.convergence_s(result, DAYS[name].truth_m)
            length_s = result.options.restart_every_s or DAY_S
            east, north, up = np.nan_to_num(times_s, nan=length_s).mean(axis=0) / _STEP_S
            unsettled = np.isnan(times_s).any(axis=1).sum()
            cells.append(f"{model} {north:.0f}/{east:.0f}/{up:.0f} ({unsettled} of {len(times_s)} unsettled)")
        print(f"{name} {options or ''} epochs to 10 cm, N/E/U: {'; '.join(cells)}")
    return True


def sessions() -> bool:
    """How far a static session of some hours ends from the published coordinates, and how its σ compares."""
    for hours in (1, 2, 4, 12):
        errors_m, sigmas_m = [], []
        for name, day in DAYS.items():
            result = _solve(name, restart_every_s=hours * 3600)
            last = np.diff(result.start, append=-1) != 0
            errors_m.append(result.errors_enu_m(day.truth_m)[last])
            sigmas_m.append(result.sigma_enu_m[last])
            _line(
                f"{name}, {last.sum()} of {hours} h: RMS E/N/U mm", np.sqrt(np.mean(errors_m[-1] ** 2, axis=0)), np.inf
            )
        ratios = np.abs(np.concatenate(errors_m) / np.concatenate(sigmas_m))
        print(f"  errors over σ: RMS {np.sqrt(np.mean(ratios**2)):.1f}, largest {ratios.max():.1f}")
    return True


def speed() -> bool:
    """Both commands on the same unpacked files, start-up included. BRUS lacks the broadcast orbits RTKLIB needs."""
    if not shutil.which("rnx2rtkp"):
        sys.exit("the speed comparison needs RTKLIB's rnx2rtkp on the PATH")
    held = True
    for name, systems in (("ROAP", "G"), ("ESBC", "G"), ("ESBC", "GE")):
        with tempfile.TemporaryDirectory() as folder:
            ours, theirs = (_cpu_s(command, Path(folder)) for command in _commands(DAYS[name], systems, Path(folder)))
        print(f"{name}, {systems}: lanefix {ours:.2f} s, rnx2rtkp {theirs:.2f} s of CPU: {ours / theirs:.1f} times")
        held &= ours <= _MOST_TIMES_SLOWER * theirs
    return held


@cache
def _products(name: str) -> ppp.Products:
    return DAYS[name].products()


def _solve(name: str, **options: Any) -> ppp.Result:
    return ppp.solve(DAYS[name].observations, _products(name), ppp.Options(**options))


def _line(label: str, values_m: Iterable[float], limit_m: Any) -> bool:
    held = bool((np.abs(list(values_m)) <= limit_m).all())
    print(f"{label:<42}{' / '.join(f'{value * 1e3:.1f}' for value in values_m)}{'' if held else '  MISSED'}")
    return held


def _commands(day: Day, systems: str, folder: Path) -> tuple[list[str], list[str]]:
    def unpacked(path: Path) -> str:
        plain = folder / path.name.removesuffix(".gz").replace(".crx", ".rnx")
        plain.write_bytes(b"".join(content_of(path).chunks()))
        return plain.name

    observations = unpacked(day.observations)
    files = {product: list(map(unpacked, paths)) for product, paths in day.files().items() if paths}
    settings = _RTKLIB_SETTINGS.format(systems=1 + 8 * ("E" in systems))
    for product in _RTKLIB_FILES.keys() & files.keys():
        settings += "".join(f"{key}={files[product][0]}\n" for key in _RTKLIB_FILES[product])
    (folder / "ppp.conf").write_text(settings)
    ours = [sys.executable, "-c", "import sys; from lanefix.cli import main; sys.exit(main())", "ppp", observations]
    ours += [word for product, names in files.items() for word in (f"--{product}", *names)]
    theirs = ["rnx2rtkp", "-k", "ppp.conf", "-o", "out.pos", observations, *files["nav"], *files["sp3"]]
    return [*ours, "--systems", systems, "-o", "out.pos"], theirs + files.get("clk", [])


def _cpu_s(command: list[str], folder: Path) -> float:
    """The least user and system time of a few runs, each of which must have solved most of the day."""
    times_s = []
    for _ in range(_REPEATS):
        (folder / "out.pos").unlink(missing_ok=True)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times_s.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
        rows = [line.split() for line in (folder / "out.pos").read_text().splitlines() if not line.startswith("%")]
        if sum(row[5] == "6" for row in rows) < 2800:
            sys.exit(f"{command[0]} did not solve the whole day")
    return min(times_s)


def main() -> int:
    """Run the parts that are named, or all."""
    parts = {part.__name__: part for part in (accuracy, convergence, sessions, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    names = parser.parse_args().parts or list(parts)
    if set(names) - set(parts) or not DATA.is_dir():
        parser.error(f"the parts are {', '.join(parts)}, and they need the recordings in {DATA}")
    logging.disable(logging.WARNING)
    return 0 if all([parts[name]() for name in names]) else 1


if __name__ == "__main__":
    sys.exit(main())

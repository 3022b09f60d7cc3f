"""Whether `lanefix crosscheck` contradicts false fixes, and leaves right ones alone."""

import argparse
import random
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np

from benchmarks.decoded import Run, Track, decode
from benchmarks.scoring import Score, percent
from benchmarks.sets import DATA, inputs_of_set
from benchmarks.study import arguments, for_each_set, publish
from benchmarks.targets import Figure, print_figures
from benchmarks.thin_skies import AWKWARD
from lanefix.crosscheck import Outcome, Verdict, crosscheck
from lanefix.replay import Inputs
from lanefix.simulate import Scenario, Simulation, Slip
from lanefix_rover.engine import limits
from lanefix_rover.options import Options

PARTS = ("false", "right")
Counts = tuple[int, int]  # of fixes, and of those that were contradicted

# With these, every slip is blamed on whatever fits worst, every sky is ample, and no protection level is too large.
_UNCHECKED = {"MISBLAME_RATE": 1e9, "AMPLE_RATE": 2.0, "PROTECTION_ACROSS_M": 1e9, "PROTECTION_UP_M": 1e9}
_ONE_SLIP_RUNS = 120
_SIX = ("G01", "G04", "G06", "G14", "G17", "G28")


@contextmanager
def unchecked() -> Iterator[None]:
    """Within it, the firmware on CPython lacks the checks that keep its fixes true under a thin sky."""
    with ExitStack() as stack:
        for name, value in _UNCHECKED.items():
            stack.enter_context(mock.patch.object(limits, name, value, create=True))
        yield


def counted(run: Run, verdicts: Iterable[Verdict]) -> tuple[Counts, Counts]:
    """The fixes that the truth shows to be false, and those that it shows to be right."""
    found = [(one.result.solution, one.outcome is Outcome.CONTRADICTED) for one in verdicts]
    score, contradicted = Score(run, [solution for solution, _ in found]), np.array([flag for _, flag in found])
    false, right = ((int(flags.sum()), int(contradicted[flags].sum())) for flags in (score.wrong, score.right))
    return false, right


def of_set(name: str) -> tuple[Counts, Counts]:
    """The same for a recorded set."""
    return counted(decode(name), crosscheck(inputs_of_set(name)))


def of_scenario(scenario: Scenario) -> tuple[Counts, Counts]:
    """The same for a simulation."""
    simulation = Simulation(scenario)
    truth = Track(simulation.rover.time_ns / 1e9, simulation.rover.position_m)
    with TemporaryDirectory() as folder:
        rover, base = simulation.write(folder)[:2]
        return counted(Run("", Options(), [], truth, {}, antenna_m=0.0), crosscheck(Inputs(rover, base)))


def one_slip(seed: int) -> Scenario:
    """A drive under 5 to 8 satellites, with one unflagged slip."""
    chance = random.Random(seed)
    scenario = Scenario(seed=seed, duration_s=80, satellites=5 + seed % 4, systems="G", motion="circuit")
    satellite = chance.choice(Simulation(scenario).satellites)
    return replace(scenario, slips=(Slip(30, satellite, chance.choice(AWKWARD[2:10]), flagged=False),))


def of_six_real_satellites() -> tuple[Counts, Counts]:
    """sept-static-5km cut to six satellites, of which G17 slips by (9, 7) cycles at 14 s."""
    name, lines, epoch = "sept-static-5km", [], -1
    header, end, body = (DATA / name / "rover.obs").read_text(encoding="ascii").partition("END OF HEADER")
    kinds = " ".join(line[7:60] for line in header.splitlines() if "OBS TYPES" in line).split()
    for line in body.splitlines(keepends=True):
        epoch += line.startswith(">")
        if line[:1].isalpha() and line[:3] not in _SIX:
            line = line[:3] + "\n"
        for at, kind in enumerate(kinds if line.startswith("G17") and epoch >= 14 else ()):
            start, cycles = 3 + 16 * at, {"L1": 9, "L2": 7}.get(kind[:2], 0)
            if cycles and line[start : start + 14].strip():
                line = f"{line[:start]}{float(line[start : start + 14]) + cycles:14.3f}{line[start + 14 :]}"
        lines.append(line)
    with TemporaryDirectory() as folder:
        rover = Path(folder, "rover.obs")
        rover.write_text(header + end + "".join(lines), encoding="ascii")
        return counted(replace(decode(name), antenna_m=0.0), crosscheck(replace(inputs_of_set(name), rover=[rover])))


def _unchecked_case(case: "partial[tuple[Counts, Counts]]") -> tuple[Counts, Counts]:
    with unchecked():
        return case()


def false_fixes(jobs: int, write: bool) -> Iterator[Figure]:
    """Cases in which the firmware fixes falsely once its checks are off."""
    many = Scenario(seed=3, duration_s=150, satellites=6, systems="G", motion="circuit", slips_per_minute=6)
    cases = {
        "calgary-galileo": [partial(of_set, "calgary-galileo")],
        "calgary-drive": [partial(of_set, "calgary-drive")],
        "Simulated: 6 satellites, 15 slips": [partial(of_scenario, many)],
        "Simulated: 5 to 8 satellites, one slip": [partial(of_scenario, one_slip(n)) for n in range(_ONE_SLIP_RUNS)],
        "sept-static-5km cut to 6, one slip": [partial(of_six_real_satellites)],
    }
    with Pool(jobs) as pool:
        found = {name: np.sum(pool.map(_unchecked_case, runs), axis=0).ravel() for name, runs in cases.items()}
    total = found["**Pooled**"] = np.sum(list(found.values()), axis=0)
    heads = ["Case", "False fixes", "Contradicted", "Right fixes", "Contradicted"]
    publish("false fixes", heads, [[name, *map(str, counts)] for name, counts in found.items()], write)
    yield Figure("false fixes that are contradicted", percent(total[1], total[0]), "%", at_least=90)


def right_fixes(names: Sequence[str], jobs: int) -> Iterator[Figure]:
    """The firmware as it is, on the recorded sets."""
    found = {name: right for name, (_, right) in for_each_set(of_set, names, jobs).items()}
    rows = [[name, *map(str, counts)] for name, counts in found.items()]
    publish("right fixes", ["Set", "Right fixes", "Contradicted"], rows, write=False)
    worst = max(percent(contradicted, max(fixes, 1)) for fixes, contradicted in found.values())
    yield Figure("right fixes that are contradicted, on the worst set", worst, "%", at_most=0.1)


def main(words: Sequence[str] | None = None) -> int:
    """Print the tables, then the figures that have targets. Returns 1 if one is missed."""
    args = arguments(argparse.ArgumentParser(description=__doc__), words, PARTS)
    figures = list(false_fixes(args.jobs, args.write)) if "false" in args.only else []
    if "right" in args.only:
        figures += right_fixes(args.sets, args.jobs)
    return print_figures(figures)


if __name__ == "__main__":
    sys.exit(main())

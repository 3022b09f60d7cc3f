"""Wrong fixes under 5 to 10 satellites, with and without slips: simulated skies, and the recorded sets cut down."""

import argparse
import random
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

from benchmarks import alterations
from benchmarks.alterations import Slip, rows_of
from benchmarks.decoded import ROVER, Run, decode, simulated, solve, solving, time_ms
from benchmarks.scoring import Score, Tally, pooled
from benchmarks.study import arguments, for_each_set, publish
from benchmarks.targets import Figure, print_figures
from benchmarks.variations import systems_of
from lanefix.simulate import Scenario
from lanefix_models.signals import GLONASS, SYSTEM_LETTERS
from lanefix_rover.engine.inspection import signals
from lanefix_rover.records import KEY
from lanefix_rover.solution import FLOATING

PARTS = ("simulated", "recorded")
SIZES = range(5, 11)

# Cycles on the two bands. (1, 1) hides from the wide lane. The last five are nearly or exactly the same length on L1
# and L2, or on L1 and L5, and hide from the geometry-free phase.
AWKWARD = ((1, 0), (0, 1), (1, 1), (2, 2), (2, 1), (3, 2), (4, 3), (5, 4), (9, 7), (77, 60), (154, 115))

_SKIES = 504  # each is run once without slips, and four times with
_SIMULATED_S = 30
_SLIPS_EVERY = 20  # epochs of a recording
_EXCERPT_EPOCHS, _EXCERPT_MS = 240, 3_600_000  # at most
_LOWEST_DEG = 10.0


class Trial(NamedTuple):
    """A run, the row of the table that it counts in, and its slips."""

    row: str
    run: Run
    slips: list[Slip]


class Outcome(NamedTuple):
    """What came of a trial."""

    row: str
    has_slips: bool
    tally: Tally
    longest_wrong_s: float


def awkward_slip(run: Run, epoch: int, kind: int, chance: random.Random) -> Slip:
    """A slip of one of four kinds: on one satellite or on two, flagged or not. Half the doubles are of one pair."""
    heard = defaultdict(list)
    for key in sorted(rows_of(run.of_kind(ROVER)[epoch])[:, KEY].tolist()):
        heard[key >> 5].append(key)
    pair, cycles = chance.choice(AWKWARD), dict[int, int]()
    for satellite in chance.sample(sorted(heard), min(1 + kind % 2, len(heard))):
        sign, pair = chance.choice((-1, 1)), chance.choice((pair, chance.choice(AWKWARD)))
        is_upper = {key: key % 32 < 4 or key % 32 > 28 for key in heard[satellite]}  # MSM's numbers for L1, E1 and B1
        cycles |= {key: sign * pair[not upper] for key, upper in is_upper.items() if pair[not upper]}
    return Slip(epoch, f"{pair} on {1 + kind % 2}", cycles, is_flagged=kind >= 2)


def simulated_trials(seed: int, sky: int) -> list[Trial]:
    """One sky of a moving or standing rover, up to 5 km from its base."""
    chance, size = random.Random(f"{seed} {sky}"), SIZES[sky % len(SIZES)]
    scenario = Scenario(
        seed=seed * _SKIES + sky,
        duration_s=_SIMULATED_S,
        satellites=size,
        systems=chance.choice(("G", "G", "E", "C", "GE")),
        bands=chance.choice(("L1+L2", "L1+L2", "L1+L5", "L1+L5", "L1")),
        motion=chance.choice(("static", "circuit", "drive")),
        baseline_enu_m=chance.choice(((80.0, 60.0, 1.0), (800.0, 600.0, 5.0), (4000.0, -3000.0, 30.0))),
    )
    run, row = simulated(scenario), f"Simulated, {size}"
    slips = [awkward_slip(run, chance.randrange(10, 22), kind, chance) for kind in range(4)]
    return [Trial(row, run, []), *(Trial(row, run, [slip]) for slip in slips)]


def recorded_trials(seed: int, whole: Run) -> Iterator[Trial]:
    """For each size of sky and each system, an excerpt of a set from a random place, without slips and with."""
    chance, epochs = random.Random(f"{seed} {whole.name}"), whole.of_kind(ROVER)
    whole = replace(whole, antenna_m=Score(whole, solve(whole)).antenna_m)
    count = min(_EXCERPT_EPOCHS, sum(time_ms(epoch) - time_ms(epochs[0]) < _EXCERPT_MS for epoch in epochs))
    for cut in (*SIZES, *systems_of(whole).replace("J", "")):
        run = alterations.excerpt(whole, chance.randint(0, len(epochs) - count), count)
        if isinstance(cut, int):
            row, satellites = f"Recorded, {cut}", _choose(run, cut, chance)
        else:
            row, first = "Recorded, one system", 64 * SYSTEM_LETTERS.index(cut)
            satellites = list(range(first, first + 64))
        run = replace(alterations.cut_to(run, satellites), name=f"{whole.name} cut to {cut}")
        times = range(_SLIPS_EVERY // 2, count, _SLIPS_EVERY)
        yield Trial(row, run, [])
        yield Trial(row, run, [awkward_slip(run, at, chance.randrange(4), chance) for at in times])


def _choose(run: Run, size: int, chance: random.Random) -> list[int]:
    """Satellites whose phases can be used in the middle of a run, from as few systems as a random order gives."""
    *_, (engine, _) = solving(alterations.excerpt(run, len(run.of_kind(ROVER)) // 2, 3))
    usable = [one for one in signals(engine) if one.state >= FLOATING and (one.elevation_deg or 0) > _LOWEST_DEG]
    satellites = sorted({one.satellite for one in usable if one.satellite >> 6 != GLONASS})
    chance.shuffle(satellites)
    systems = [satellite >> 6 for satellite in satellites]
    return sorted(satellites, key=lambda satellite: systems.index(satellite >> 6))[:size]


def try_out(trial: Trial) -> Outcome:
    """Solve and score a trial. Each stretch of wrong fixes is listed on stderr."""
    run = alterations.slipped(trial.run, trial.slips) if trial.slips else trial.run
    score = Score(run, solve(run))
    for stretch in score.wrong_stretches():
        print(f"wrong: {run.name}, {len(trial.slips)} slips: {stretch}", file=sys.stderr, flush=True)
    return Outcome(trial.row, bool(trial.slips), score.tally, score.longest_wrong_s())


def _simulated(seed: int, sky: int) -> list[Outcome]:
    return [try_out(trial) for trial in simulated_trials(seed, sky)]


def _recorded(seed: int, name: str) -> list[Outcome]:
    return [try_out(trial) for trial in recorded_trials(seed, decode(name))]


def report(outcomes: Sequence[Outcome], write: bool) -> list[Figure]:
    """Print the table. Returns the figures that have targets."""
    rows = []
    for row in (*sorted({one.row for one in outcomes}, key=lambda row: (row[0], len(row), row)), "**Pooled**"):
        chosen = [one for one in outcomes if row in (one.row, "**Pooled**")]
        clean, slipped = (pooled(one.tally for one in chosen if one.has_slips == slips) for slips in (False, True))
        longest_s = max(one.longest_wrong_s for one in chosen)
        rows.append([row, str(len(chosen)), *clean.cells(), *slipped.cells(), f"{longest_s:.0f}"])
    heads = ["Satellites", "Runs", "Right, %", "Wrong", "Right with slips, %", "Wrong", "Longest wrong, s"]
    publish("thin skies", heads, rows, write)
    total = pooled(one.tally for one in outcomes)
    return [
        Figure(f"wrong fixes, of {total.fixes}", 100 * total.wrong_percent, "in 10,000", at_most=1),
        Figure("longest stretch of wrong fixes", float(np.round(longest_s)), "s", at_most=3),
    ]


def main(words: Sequence[str] | None = None) -> int:
    """Print the table, then the figures that have targets. Returns 1 if one is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="chooses the skies, the excerpts and the slips")
    args = arguments(parser, words, PARTS)
    found: list[list[Outcome]] = []
    if "simulated" in args.only:
        with Pool(args.jobs) as pool:
            found += pool.map(partial(_simulated, args.seed), range(_SKIES))
    if "recorded" in args.only:
        found += for_each_set(partial(_recorded, args.seed), args.sets, args.jobs).values()
    return print_figures(report([one for outcomes in found for one in outcomes], args.write))


if __name__ == "__main__":
    sys.exit(main())

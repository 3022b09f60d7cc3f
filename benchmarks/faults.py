"""Real recordings through a damaged link, on CPython: `python -m benchmarks.faults [SET...]`.

Each trial is 120 epochs at 1 Hz: 30 clean, 70 with a fault, and 20 clean. A fix is wrong if it is more than 0.1 m
across or 0.2 m up from the truth. Exits 1 on a wrong fix, or if a fix is not back within 10 s of clean data. A set
whose own link is damaged throughout never has clean data, so its slow returns are only listed.
"""

import argparse
import itertools
import math
import sys
import tomllib
from dataclasses import dataclass
from random import Random

import numpy as np
from fuzz.frames import split

from benchmarks.fault_kinds import END, FAULTS, FIRST, LAST, Run, is_msm, is_rawx, number_of, on_one_band
from benchmarks.sets import DATA, inputs_of_set
from lanefix.formats.coordinates import Vector, to_metres
from lanefix.formats.rtcm_encoder import Encoder
from lanefix.replay import feed, load
from lanefix_rover.app import steps
from lanefix_rover.kernels.bits import unsigned
from lanefix_rover.rover import Rover
from lanefix_rover.solution import FIXED, Solution
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

CLEAN = ("l1l5-shanghai-a", "stromlo-weekroll-70m", "mosaic-drive-5km")  # open sky, two bands, 1 Hz
NEVER_CLEAN = "m8p-l1-static"  # one band; the base's log has lost half of its messages
LONGEST_WAIT_S = 10
_WRONG_ACROSS_M, _WRONG_UP_M = 0.1, 0.2


@dataclass
class Outcome:
    """Of one trial. `wait_s` runs from clean data to the first fix, and is infinite if none came."""

    fixes_during: int
    fixes: int
    wrong: int
    wait_s: float


class Recorded:
    """A set as frames, by rover epoch, with its truth."""

    def __init__(self, name: str, epochs: int | None = None, one_band: bool = False) -> None:
        spec = tomllib.loads((DATA / "sets.toml").read_text(encoding="utf-8"))[name]
        self.name = f"{name} on one band" if one_band else name
        self._still_m: Vector | None = tuple(spec["truth_ecef"]) if "truth_ecef" in spec else None
        rows = np.empty((0, 5)) if self._still_m else np.loadtxt(DATA / spec["truth_track"], comments="%")
        self._track_m = {round(row[1]): row[2:5] for row in rows}
        self.base: list[list[bytes]] = []
        self.rover: list[list[bytes]] = []
        counter, held = Decoder(Calendar(), Listener()), {steps.CORRECTIONS: b"", steps.RECEIVER: b""}
        for kind, data in itertools.takewhile(lambda _: len(self.rover) != epochs, feed(load(inputs_of_set(name)))):
            held[kind] = held.get(kind, b"") + data
            counter.feed(data if kind == steps.RECEIVER else b"")
            if counter.epochs > len(self.rover):
                self.base.append(split(held.pop(steps.CORRECTIONS, b"")))
                self.rover.append(split(held.pop(steps.RECEIVER)))
        if one_band:
            self.rover = [list(map(on_one_band, frames)) for frames in self.rover]
        if not spec.get("base_in_stream"):
            station_id = next(unsigned(frame, 36, 12) for frames in self.base for frame in frames if is_msm(frame))
            for frames in self.base[::10]:
                frames.insert(0, Encoder(station_id).station(spec["base_ecef"]))

    def trial(self, fault: str, start: int) -> Outcome | None:
        """Run from an epoch on, or return None if the fault cannot be made in this set."""
        base, receiver = ([list(frames) for frames in side[start : start + END]] for side in (self.base, self.rover))
        run = Run(base, receiver, self._still_m, Random(f"{self.name} {fault} {start}"))
        if FAULTS[fault](run) is False:
            return None
        rover = Rover()
        for earlier in zip(self.base[:start], self.rover[:start], strict=True):  # for the date and the ephemerides
            rover.feed_corrections(b"".join(frame for frame in itertools.chain(*earlier) if _is_knowledge(frame)))
            rover.feed_corrections(b"".join(frame for frame in earlier[0] if number_of(frame) in (1005, 1006)))
        fixes = []
        for at in range(END):
            rover.feed_corrections(b"".join(run.base[at]))
            fixes += [(at, each) for each in rover.feed_receiver(b"".join(run.rover[at])) if each.quality == FIXED]
        return Outcome(
            len({at for at, _ in fixes if FIRST <= at < LAST}),
            len(fixes),
            sum(self._is_wrong(solution) for _, solution in fixes),
            min((at - LAST for at, _ in fixes if at >= LAST), default=math.inf),
        )

    def _is_wrong(self, solution: Solution) -> bool:
        truth_m = self._still_m or self._track_m.get(round(solution.tow_ms / 1000))
        if truth_m is None:  # a gap in the track
            return False
        error_m = np.subtract(to_metres(solution.ecef_01mm), truth_m)
        up = np.divide(truth_m, np.linalg.norm(truth_m))
        up_m = error_m @ up
        return bool(abs(up_m) > _WRONG_UP_M or np.linalg.norm(error_m - up_m * up) > _WRONG_ACROSS_M)


def _is_knowledge(frame: bytes) -> bool:
    if number_of(frame):
        return number_of(frame) in (1013, 1019, 1020, 1042, 1044, 1045, 1046)
    return not is_rawx(frame)


def main() -> int:
    """Print a line for each fault, and one for each trial that fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=(*CLEAN, NEVER_CLEAN))
    parser.add_argument("--starts", type=int, default=4, help="trials of each fault, spread over each set")
    parser.add_argument("--fault", default="", help="only the faults whose name holds this")
    arguments = parser.parse_args()
    sets = [Recorded(name) for name in arguments.sets]
    sets += [Recorded(name, one_band=True) for name in arguments.sets if name in CLEAN]
    failures, status = [], 0
    print(f"{'Fault':40} trials  fixed during it  wrong / fixes  back within {LONGEST_WAIT_S} s")
    for fault in (name for name in FAULTS if arguments.fault in name):
        outcomes = []
        for recorded in sets:
            for start in np.linspace(0, len(recorded.rover) - END, arguments.starts, dtype=int):
                if outcome := recorded.trial(fault, start):
                    outcomes.append(outcome)
                    if outcome.wrong or outcome.wait_s > LONGEST_WAIT_S:
                        failures.append(f"{fault}: {recorded.name} from epoch {start}: {outcome}")
                        status |= outcome.wrong > 0 or recorded.name != NEVER_CLEAN
        if outcomes:
            during = sum(each.fixes_during for each in outcomes) / (LAST - FIRST) / len(outcomes)
            wrong = f"{sum(each.wrong for each in outcomes)} / {sum(each.fixes for each in outcomes)}"
            back = sum(each.wait_s <= LONGEST_WAIT_S for each in outcomes)
            print(f"{fault:40} {len(outcomes):6} {during:16.0%} {wrong:>14} {back:17}", flush=True)
    print(*failures, sep="\n")
    return status


if __name__ == "__main__":
    sys.exit(main())

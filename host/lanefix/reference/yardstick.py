"""The position and the integers that strategies are judged by: a static solution of the whole run, in hindsight."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from lanefix.ambiguity.ties import Tied
from lanefix.gnss.arrays import Floats
from lanefix.gnss.differences import DifferencedEpoch
from lanefix.reference.engine import solve_differences
from lanefix.reference.method import Method
from lanefix_rover import reasons
from lanefix_rover.solution import FIXED

Signal = tuple[int, int]  # satellite, and the rover's signal


@dataclass(frozen=True)
class Yardstick:
    """A rover that stood still. Each stretch of unbroken phase has the integer that it was last fixed to."""

    ecef_m: Floats
    fixed_share: float  # of the epochs that have a base
    _stretches: list[dict[Signal, int]]  # for each epoch
    _integers: dict[int, Tied]  # by stretch

    def integers(self, epoch: int) -> dict[Signal, Tied]:
        """The true ambiguities in one epoch, as far as they are known."""
        return {signal: self._integers[one] for signal, one in self._stretches[epoch].items() if one in self._integers}


def measure_yardstick(epochs: Iterable[DifferencedEpoch], base_m: Floats) -> Yardstick:
    """Run strategy 7 as static, then carry each integer back to the start of its stretch."""
    numbers: dict[int, int] = {}  # from arc to stretch; a slip that the filter finds begins a new stretch
    serial, usable, position_m = count(), 0, np.full(3, np.nan)
    stretches: list[dict[Signal, int]] = []
    fixes: list[dict[int, Tied]] = []
    for result in solve_differences(epochs, base_m, Method(motion="static")):
        rows, events = result.differenced.rows, result.solution.events
        slipped = {event[1:] for event in events if event[0] == reasons.SLIP_DETECTED}
        now = {}
        for satellite, signal, arc in zip(*(c.tolist() for c in (rows.satellite, rows.signal, rows.arc)), strict=True):
            if arc:
                if arc not in numbers or (satellite, signal) in slipped:
                    numbers[arc] = next(serial)
                now[satellite, signal] = numbers[arc]
        stretches.append(stretches[-1] if stretches and stretches[-1] == now else now)
        usable += bool(len(rows))
        if result.solution.quality == FIXED:
            position_m = np.array(result.solution.ecef_01mm) / 1e4
            fix = {now[name[:2]]: tied for name, tied in result.integers().items()}
            fixes.append(fixes[-1] if fixes and fixes[-1] == fix else fix)
    return Yardstick(position_m, len(fixes) / max(usable, 1), stretches, _chain(reversed(fixes)))


def _chain(fixes: Iterable[dict[int, Tied]]) -> dict[int, Tied]:
    """Join the fixes through the stretches that they share. The first word on a stretch stands."""
    known: dict[int, Tied] = {}
    for fix in fixes:
        for datum in {tied.datum for stretch, tied in fix.items() if stretch not in known}:
            members = {stretch: tied.cycles for stretch, tied in fix.items() if tied.datum == datum}
            links = Counter((known[s].datum, known[s].cycles - cycles) for s, cycles in members.items() if s in known)
            common, shift = links.most_common(1)[0][0] if links else (min(members), 0)
            known.update({s: Tied(common, cycles + shift) for s, cycles in members.items() if s not in known})
    return known

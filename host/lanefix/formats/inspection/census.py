"""Counts over a run of epochs: its times, its satellites and signals, and whether it could give a fix."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from lanefix.formats.cadence import gaps_in, usual_step_ms
from lanefix.formats.inspection.description import Description, Gap, System
from lanefix.gnss import times
from lanefix.gnss.carriers import KEYS
from lanefix.gnss.epochs import ObservationEpoch
from lanefix_models import signals

_LISTED_GAPS = 10
_RISEN_MS = 600_000  # a phase that was away for longer has set and risen, and not slipped


class Census:
    """One pass over epochs that are in time order."""

    def __init__(self, epochs: Iterable[ObservationEpoch]) -> None:
        self.times_ms = array("q")
        self.most_satellites = 0  # with phase and pseudorange, in any one epoch
        self._rows, self._phases, self._slips, seen_ms = np.zeros((4, KEYS), np.int64)
        for epoch in epochs:
            self.times_ms.append(times.nearest_ms(epoch.time_ns))
            keys = epoch.keys
            has_phase = np.isfinite(epoch.phase_cycles)
            self._rows[keys] += 1
            self._slips[keys] += epoch.slip & (self._phases[keys] > 0) & (self.times_ms[-1] - seen_ms[keys] < _RISEN_MS)
            seen_ms[keys[has_phase]] = self.times_ms[-1]
            self._phases[keys] += has_phase
            complete = set(epoch.satellite[has_phase & np.isfinite(epoch.code_m)].tolist())
            self.most_satellites = max(self.most_satellites, len(complete))

    @property
    def most_bands(self) -> int:
        """The most carriers on which any one satellite has a phase."""
        bands: dict[int, set[int]] = {}
        for key in np.flatnonzero(self._phases).tolist():
            bands.setdefault(key >> 5, set()).add(signals.band_of(key >> 11, (key & 31) + 1))
        return max(map(len, bands.values()), default=0)

    def fill(self, description: Description, spell: Callable[[int], str]) -> None:
        """Enter the counts. `spell` writes a time that is given in milliseconds."""
        description.epochs = len(self.times_ms)
        description.systems = self._systems()
        if self.times_ms:
            description.first, description.last = spell(self.times_ms[0]), spell(self.times_ms[-1])
        if len(self.times_ms) > 1:
            steps_ms = np.diff(self.times_ms)
            usual_ms, gaps = usual_step_ms(Counter(steps_ms.tolist())), gaps_in(np.array(self.times_ms))
            longest = sorted(gaps[np.argsort(-steps_ms[gaps], kind="stable")[:_LISTED_GAPS]].tolist())
            description.interval_s, description.gap_count = usual_ms / 1000, len(gaps)
            description.missing_epochs = int((np.rint(steps_ms[gaps] / usual_ms) - 1).sum())
            description.gaps = [Gap(spell(self.times_ms[at]), int(steps_ms[at]) / 1000) for at in longest]

    def _systems(self) -> dict[str, System]:
        shape = (len(signals.SYSTEM_NAMES), 64, 32)
        rows, phases, slips = (counts.reshape(shape) for counts in (self._rows, self._phases, self._slips))
        found = {}
        for system, name in enumerate(signals.SYSTEM_NAMES):
            if numbers := np.flatnonzero(rows[system].any(axis=1)).tolist():
                by_signal = enumerate(rows[system].sum(axis=0).tolist(), start=1)
                codes = {signals.signal_code(system, at) or f"#{at}": count for at, count in by_signal if count}
                names = [signals.satellite_name(signals.satellite_id(system, at + 1)) for at in numbers]
                found[name] = System(
                    names, dict(sorted(codes.items())), int(phases[system].sum()), int(slips[system].sum())
                )
        return found

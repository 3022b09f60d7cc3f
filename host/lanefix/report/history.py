"""A run's results in compact columns, which the charts and the account of lost fixes both read."""

import math
from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.times import to_datetime64
from lanefix.replay.results import EpochResult
from lanefix_models.gpstime import WEEK_MS

Rows = NDArray[np.void]


# Every value is stored as a float, so that one flat array holds each table. NaN is "not known".
_EPOCH = ("time_ms", "quality", "reason", "x_m", "y_m", "z_m", "satellites", "age_s", "success_rate")
_SIGNAL = ("epoch", "satellite", "signal", "state", "reason", "azimuth_deg", "elevation_deg", "code_m", "phase_m")
_EVENT = ("epoch", "reason", "satellite", "signal")


@dataclass(frozen=True)
class Tables:
    """Record arrays. A signal's or an event's `epoch` is a row number of `epochs`."""

    epochs: Rows
    signals: Rows
    events: Rows

    @property
    def times(self) -> NDArray[np.datetime64]:
        """The GPS time of each epoch."""
        return to_datetime64(self.epochs["time_ms"])


class History:
    """Collects results. A day at 1 Hz with 60 signals takes about 200 MB."""

    def __init__(self) -> None:
        self._count = 0
        self._epochs, self._signals, self._events = array("d"), array("f"), array("f")

    def add(self, result: EpochResult) -> None:
        """Take the next epoch. One whose date is not known yet has no place on a time axis, and is passed over."""
        s, epoch = result.solution, self._count
        if s.week < 0:
            return
        self._count += 1
        age_s = math.nan if s.age_ms is None else s.age_ms / 1000
        self._epochs.extend((s.week * WEEK_MS + s.tow_ms, s.quality, s.reason, *(v / 1e4 for v in s.ecef_01mm)))
        self._epochs.extend((len(s.satellites), age_s, s.success_rate if s.ambiguities else math.nan))
        for event in s.events:
            self._events.extend((epoch, *event))
        for one in result.signals:
            measured = (one.azimuth_deg, one.elevation_deg, one.code_residual_m, one.phase_residual_m)
            self._signals.extend((epoch, one.satellite, one.signal, one.state, one.reason))
            self._signals.extend(math.nan if value is None else value for value in measured)

    def tables(self) -> Tables:
        """A copy of all that has been added."""
        return Tables(_rows(self._epochs, _EPOCH), _rows(self._signals, _SIGNAL), _rows(self._events, _EVENT))


def _rows(values: "array[float]", columns: tuple[str, ...]) -> Rows:
    return np.frombuffer(values.tobytes(), dtype=[(name, values.typecode) for name in columns])

"""A run's results in compact columns, which the charts and the account of lost fixes both read."""

import math
import struct
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.cadence import gaps_in, usual_step_ms
from lanefix.formats.solutions.results import EpochResult
from lanefix.formats.solutions.tables import HEADING_COLUMNS
from lanefix.gnss.times import to_datetime64
from lanefix_models.gpstime import WEEK_MS

Rows = NDArray[np.void]
Key = tuple[int, int]  # a satellite and a signal

# NaN is "not known". `sky` is an index into `Tables.skies`.
_EPOCH = (
    *("time_ms", "quality", "reason", "x_m", "y_m", "z_m", "satellites", "sky", "age_s", "success_rate"),
    *("sigma_across_m", "sigma_up_m", "protection_across_m", "protection_up_m"),
    *HEADING_COLUMNS,
)
_EVENT = np.dtype([("epoch", "<i4"), ("reason", "<i2"), ("satellite", "<i2"), ("signal", "<i2")])
_SIGNAL = np.dtype(
    [("epoch", "<i4"), ("state", "u1"), ("reason", "u1")]
    + [(name, "<f2") for name in ("cn0_dbhz", "azimuth_deg", "elevation_deg")]
    + [(name, "<f4") for name in ("code_m", "phase_m")]
)
_pack_event, _pack_signal = struct.Struct("<i3h").pack, struct.Struct("<i2B3e2f").pack
_LARGEST_M = 1e30  # a 32-bit float holds it


@dataclass(frozen=True)
class Tables:
    """Record arrays. A signal's or an event's `epoch` is a row number of `epochs`."""

    epochs: Rows
    signals: dict[Key, Rows]  # in the order of their keys
    events: Rows
    skies: list[tuple[int, ...]]  # each set of satellites that was in use

    @cached_property
    def times(self) -> NDArray[np.datetime64]:
        """The GPS time of each epoch."""
        return to_datetime64(self.epochs["time_ms"])

    @cached_property
    def steps_ms(self) -> Counter[int]:
        """The steps from each epoch to the next, and how often each came."""
        return Counter(np.diff(self.epochs["time_ms"]).astype(np.int64).tolist())

    @cached_property
    def interval(self) -> np.timedelta64:
        """The usual step."""
        return np.timedelta64(usual_step_ms(self.steps_ms), "ms")

    @cached_property
    def first_events(self) -> NDArray[np.intp]:
        """The row at which each epoch's events begin, and one more for the end."""
        return np.searchsorted(self.events["epoch"], np.arange(len(self.epochs) + 1))

    @cached_property
    def has_second_antenna(self) -> bool:
        """Whether headings were sought."""
        return bool(np.isfinite(self.epochs["heading_reason"]).any())

    @cached_property
    def gaps(self) -> NDArray[np.intp]:
        """Each epoch after which some are missing."""
        return gaps_in(self.epochs["time_ms"].astype(np.int64))


class History:
    """Collects results, in 20 bytes for each signal of each epoch: 104 MB for a day at 1 Hz with 60 signals."""

    def __init__(self) -> None:
        self.undated = 0  # epochs that have no place on a time axis, since their week was not known yet
        self._count = 0
        self._epochs, self._events = array("d"), bytearray()
        self._signals: defaultdict[Key, bytearray] = defaultdict(bytearray)
        self._skies: dict[tuple[int, ...], int] = {}

    def add(self, result: EpochResult) -> None:
        """Take the next epoch."""
        s, epoch, nan = result.solution, self._count, math.nan
        if s.week < 0:
            self.undated += 1
            return
        self._count += 1
        east_m2, north_m2, up_m2 = s.covariance_enu_m2[:3]
        sky = self._skies.setdefault(tuple(sorted(s.satellites)), len(self._skies))
        self._epochs.extend((s.week * WEEK_MS + s.tow_ms, s.quality, s.reason))
        self._epochs.extend(value / 1e4 if s.quality else nan for value in s.ecef_01mm)
        self._epochs.extend((len(s.satellites), sky, nan if s.age_ms is None else s.age_ms / 1000))
        self._epochs.append(s.success_rate if s.ambiguities else nan)
        self._epochs.extend((abs(east_m2 + north_m2) ** 0.5, abs(up_m2) ** 0.5) if s.quality else (nan, nan))
        self._epochs.extend(s.protection_m or (nan, nan))
        self._epochs.extend(nan if (value := getattr(s, name)) is None else value for name in HEADING_COLUMNS)
        for event in s.events:
            self._events += _pack_event(epoch, *event)
        for one in result.signals:
            measured = (one.cn0_dbhz, one.azimuth_deg, one.elevation_deg, one.code_residual_m, one.phase_residual_m)
            known = [value if value is not None and abs(value) < _LARGEST_M else nan for value in measured]
            self._signals[one.satellite, one.signal] += _pack_signal(epoch, one.state, one.reason, *known)

    def tables(self) -> Tables:
        """All that has been added. The signals are not copied, so nothing can be added while the tables are kept."""
        epochs = np.frombuffer(self._epochs.tobytes(), [(name, "d") for name in _EPOCH])
        signals = {key: np.frombuffer(self._signals[key], _SIGNAL) for key in sorted(self._signals)}
        return Tables(epochs, signals, np.frombuffer(bytes(self._events), _EVENT), list(self._skies))

"""One receiver's files as timed bytes. A stream gives its own bytes, and RINEX is encoded as RTCM 3."""

import datetime as dt
import re
from abc import ABC, abstractmethod
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import pairwise, tee
from pathlib import Path
from typing import NamedTuple

from lanefix.errors import InputError
from lanefix.formats import ObservationEpoch, Observations, read_ephemerides, read_observations
from lanefix.formats.files import contents_of
from lanefix.formats.observations import left_out_of
from lanefix.formats.rtcm_encoder import Encoder
from lanefix.gnss import times
from lanefix.replay.stream_index import StreamIndex

_RINEX_EPOCH = re.compile(rb"\n(?:>|(?: [ \d]\d){6}\.\d{7}  [01])")


class Tick(NamedTuple):
    """One epoch of a source."""

    time_ms: int  # GPS time since 1980-01-06
    keys: Sequence[int]  # its signals, each satellite * 32 + signal - 1


class Source(ABC):
    """One receiver's run. `name` is what messages call it."""

    origin: object = None  # kept alive, where the files are temporary and last only while it does

    def __init__(self, name: str, paths: Sequence[Path], date: dt.date | None) -> None:
        self.name = name
        self._paths = paths
        self._date = date

    @cached_property
    def observations(self) -> Observations:
        """The same run at full precision."""
        return read_observations(self._paths, self._date or self._own_date())

    @cached_property
    def first_ms(self) -> int:
        """The time of the first epoch."""
        return next(self.ticks()).time_ms

    @property
    def ephemerides(self) -> Sequence["array[int]"]:
        """Those among the bytes of its ticks."""
        return ()

    @property
    @abstractmethod
    def glonass_channels(self) -> dict[int, int]:
        """The channels that its headers give, by satellite."""

    @abstractmethod
    def ticks(self) -> Iterator[Tick]:
        """The epochs in time order."""

    @abstractmethod
    def pieces(self, glonass_channels: Mapping[int, int]) -> Iterator[tuple[Tick, bytes]]:
        """Each epoch with its bytes, which take in whatever came since the epoch before."""

    @abstractmethod
    def left_out(self) -> Counter[str]:
        """How many of each kind of thing in its files are not used, as far as they have been read."""

    @abstractmethod
    def count_epochs(self) -> int:
        """About how many epochs there are, found quickly."""

    def _own_date(self) -> dt.date | None:
        return None


class EncodedSource(Source):
    """RINEX, or a mix of RINEX and streams."""

    @property
    def glonass_channels(self) -> dict[int, int]:
        return self.observations.site.glonass_channels

    def ticks(self) -> Iterator[Tick]:
        return map(_tick_of, self.observations)

    def pieces(self, glonass_channels: Mapping[int, int]) -> Iterator[tuple[Tick, bytes]]:
        return encoded(self.observations, Encoder(glonass_channels=glonass_channels))

    def left_out(self) -> Counter[str]:
        return left_out_of(self.observations)

    def count_epochs(self) -> int:
        contents = (content for path in self._paths for content in contents_of(path))
        return sum(len(_RINEX_EPOCH.findall(chunk)) for content in contents for chunk in content.chunks(1 << 20))

    def stray_ephemerides(self) -> list["array[int]"]:
        """Those packed with the observations, which encoding leaves behind."""
        return read_ephemerides(self._paths, self._date)


class StreamSource(Source):
    """UBX or RTCM 3, passed on byte for byte."""

    def __init__(self, name: str, paths: Sequence[Path], date: dt.date | None, parts: list[StreamIndex]) -> None:
        super().__init__(name, paths, date)
        self.parts = parts

    @property
    def ephemerides(self) -> Sequence["array[int]"]:
        return [record for part in self.parts for record in part.ephemerides]

    @property
    def glonass_channels(self) -> dict[int, int]:
        return {}

    def ticks(self) -> Iterator[Tick]:
        return (tick for tick, _ in self._readers())

    def pieces(self, glonass_channels: Mapping[int, int]) -> Iterator[tuple[Tick, bytes]]:
        return ((tick, read()) for tick, read in self._readers())

    def left_out(self) -> Counter[str]:
        counts = sum((Counter(part.left_out()) for part in self.parts), Counter[str]())
        return counts + Counter(
            {"epochs that repeat or leap ahead": self.count_epochs() - sum(1 for _ in self.ticks())}
        )

    def settled(self) -> Source:
        """Once its parts are dated: the source to use. Files with the same times and other systems are merged."""
        self.parts = [part.settled() for part in self._in_order()]
        for part in self.parts:
            for warning in part.warnings():
                part.content.warn(warning)
        for earlier, later in pairwise(self.parts):
            if later.times_ms[0] < earlier.times_ms[-1] and _systems_of(later) - _systems_of(earlier):
                return EncodedSource(self.name, self._paths, self._own_date())
        return self

    def count_epochs(self) -> int:
        return sum(len(part.times_ms) for part in self.parts)

    def _readers(self) -> Iterator[tuple[Tick, Callable[[], bytes]]]:
        last_ms = -1
        for part in self._in_order():
            overlap_ms = last_ms
            for time_ms, keys, offset, size in part.epochs():
                if time_ms > overlap_ms:
                    last_ms = time_ms
                    yield Tick(time_ms, keys), partial(part.content.read, offset, size)

    def _in_order(self) -> list[StreamIndex]:
        return sorted(self.parts, key=lambda part: part.times_ms[0])

    def _own_date(self) -> dt.date:
        return times.to_datetime(self.first_ms * times.MILLISECOND_NS).date()


class NoBase(Source):
    """The base of a rover that has none. `name` is the rover's. Whatever needs its observations is refused."""

    def __init__(self, name: str) -> None:
        super().__init__(name, (), None)

    @cached_property
    def observations(self) -> Observations:
        raise InputError(f"{self.name}: needs a base; name its file with --base")

    @property
    def glonass_channels(self) -> dict[int, int]:
        return {}

    def ticks(self) -> Iterator[Tick]:
        return iter(())

    def pieces(self, glonass_channels: Mapping[int, int]) -> Iterator[tuple[Tick, bytes]]:
        return iter(())

    def left_out(self) -> Counter[str]:
        return Counter()

    def count_epochs(self) -> int:
        return 0


def encoded(observations: Observations, encoder: Encoder) -> Iterator[tuple[Tick, bytes]]:
    """Each epoch with its frames."""
    epochs, again = tee(observations)
    biases = encoder.glonass_biases(observations.site.glonass_biases_m)
    for epoch, (_, data) in zip(epochs, encoder.epochs(again), strict=True):
        yield _tick_of(epoch), biases + data


def _systems_of(part: StreamIndex) -> set[int]:
    return {key >> 11 for keys in part.keys for key in keys}


def _tick_of(epoch: ObservationEpoch) -> Tick:
    return Tick(times.nearest_ms(epoch.time_ns), epoch.keys.tolist())

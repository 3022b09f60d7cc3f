"""A RINEX 3.04 observation file. Its header lists what its body holds, so the epochs wait in a temporary file."""

import tempfile
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import IO

import numpy as np

from lanefix.convert import rinex_header
from lanefix.convert.rinex_records import KINDS, Records
from lanefix.formats import ObservationEpoch
from lanefix.formats.cadence import usual_step_ms
from lanefix.formats.observations import Setup
from lanefix.formats.rinex.epochs import EXTERNAL_EVENT, HEADER_FOLLOWS, NEW_OCCUPATION, STARTS_MOVING
from lanefix.gnss import times
from lanefix.gnss.carriers import KEYS
from lanefix_models import signals

_BLOCK_EPOCHS = 128  # enough to hide the cost of NumPy's calls
_COLUMNS = 8


class ObservationFile:
    """Iterate over it for its bytes. The first of the `setups` is for the header, and the others become events."""

    def __init__(self, epochs: Iterable[ObservationEpoch], setups: Sequence[Setup], events_ns: Sequence[int]) -> None:
        self.misfits = 0  # values that no field could hold
        self._epochs, self._setups, self._events_ns = iter(epochs), setups, events_ns
        self._has = np.zeros((len(KINDS), KEYS), np.bool_)
        self._steps_ms = Counter[int]()
        self._span_ns: tuple[int, int] | None = None

    def __iter__(self) -> Iterator[bytes]:
        with tempfile.TemporaryFile() as spool:
            blocks = self._spool(spool)
            assert self._span_ns
            types = self._types()
            interval_s = usual_step_ms(self._steps_ms) / 1000 if self._steps_ms else None
            yield rinex_header.text_of(
                rinex_header.observation_header(self._setups[0].site, types, self._span_ns, interval_s)
            )
            records, events = Records(types), deque(sorted(self._events(self._span_ns[0]), key=lambda event: event[0]))
            spool.seek(0)
            for _ in range(blocks):
                times_ns, sizes, *columns = (np.load(spool) for _ in range(2 + _COLUMNS))
                bodies = records.of(np.repeat(np.arange(len(sizes)), sizes), columns)
                for time_ns, (count, body) in zip(times_ns.tolist(), bodies, strict=True):
                    while events and events[0][0] <= time_ns:
                        yield events.popleft()[1]
                    yield _epoch_line(time_ns, 0, count) + body
            yield from (text for _, text in events)
            self.misfits = records.misfits

    def _spool(self, spool: IO[bytes]) -> int:
        """Returns the count of blocks."""
        blocks = 0
        while block := list(islice(self._epochs, _BLOCK_EPOCHS)):
            times_ns = [epoch.time_ns for epoch in block]
            columns = [np.concatenate(column) for column in zip(*[epoch.columns() for epoch in block], strict=True)]
            for column in (np.array(times_ns), np.array([len(epoch.signal) for epoch in block]), *columns):
                np.save(spool, column)
            keys = columns[0] * 32 + columns[1] - 1
            for kind, values in enumerate(columns[2 : 2 + len(KINDS)]):
                self._has[kind, keys[np.isfinite(values)]] = True
            first_ns, *before_ns = self._span_ns or times_ns[:1]
            self._steps_ms.update(times.nearest_ms(b - a) for a, b in pairwise([*before_ns, *times_ns]))
            self._span_ns, blocks = (first_ns, times_ns[-1]), blocks + 1
        return blocks

    def _types(self) -> dict[int, list[str]]:
        """By system. The upper band comes first, where readers look for it."""
        types: dict[int, list[str]] = {}
        has = np.asarray(self._has.reshape(len(KINDS), -1, 64, 32).any(axis=2))
        for system, signal in np.argwhere(has.any(axis=0)).tolist():
            code = signals.signal_code(system, signal + 1)
            types.setdefault(system, []).extend(kind + code for at, kind in enumerate(KINDS) if has[at, system, signal])
        return types

    def _events(self, first_ns: int) -> Iterator[tuple[int, bytes]]:
        """Each with the time of the first epoch that may follow it."""
        if self._setups[0].is_moving:
            yield first_ns, _epoch_line(first_ns, STARTS_MOVING, 0)
        for before, setup in pairwise(self._setups):
            lines = rinex_header.marker(setup.site)
            is_new = setup.is_occupation or before.is_moving or setup.site.name != before.site.name
            flag = STARTS_MOVING if setup.is_moving else NEW_OCCUPATION if is_new else HEADER_FOLLOWS
            yield setup.start_ns, _epoch_line(setup.start_ns, flag, len(lines)) + rinex_header.text_of(lines)
        for time_ns in self._events_ns:
            yield time_ns + 1, _epoch_line(time_ns, EXTERNAL_EVENT, 0)


def _epoch_line(time_ns: int, flag: int, count: int) -> bytes:
    return b"> %4d %02d %02d %02d %02d%11.7f  %d%3d\n" % (*rinex_header.calendar(time_ns), flag, count)

"""The records of a RINEX 3 observation file, for a block of epochs at a time."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.rinex.epochs import FIELD_BYTES, VALUE_BYTES
from lanefix.gnss.carriers import SATELLITES
from lanefix_models import signals

KINDS = "CLDS"  # in the order of an ObservationEpoch's measurements

_NAME_BYTES = 3
_SPACE, _ZERO = ord(" "), ord("0")
_LEAST, _MOST = -999_999_999.999, 9_999_999_999.999  # what F14.3 holds


class Records:
    """`types` are by system. `misfits` counts the values that no field could hold."""

    def __init__(self, types: Mapping[int, Sequence[str]]) -> None:
        self.misfits = 0
        self._places = np.zeros((len(KINDS), len(signals.SYSTEM_LETTERS), 33), np.int64)  # by kind, system and signal
        for system, names in types.items():
            for place, name in enumerate(names):
                self._places[KINDS.index(name[0]), system, signals.signal_id(system, name[1:])] = place
        self._fields = max(map(len, types.values()))

    def of(self, epoch: NDArray[np.int64], columns: Sequence[NDArray[Any]]) -> list[tuple[int, bytes]]:
        """The count of satellites and the lines of each epoch, from the rows of them all and each row's epoch."""
        satellite, signal, *measurements, slip, half_cycle = columns
        labels = epoch * SATELLITES + satellite
        is_first = np.append(True, labels[1:] != labels[:-1])
        line = np.cumsum(is_first) - 1
        fields = np.full((line[-1] + 1, self._fields, FIELD_BYTES), _SPACE, np.uint8)
        for kind, values in enumerate(measurements):
            rows = np.flatnonzero((values >= _LEAST) & (values <= _MOST))
            self.misfits += int(np.isfinite(values).sum()) - len(rows)
            text = _fixed_point(values[rows])
            if KINDS[kind] == "L":
                flags = slip[rows] + 2 * half_cycle[rows]
                text[:, VALUE_BYTES] = np.where(flags, _ZERO + flags, _SPACE)
            fields[line[rows], self._places[kind, satellite[rows] >> 6, signal[rows]]] = text
        used = np.max((fields[:, :, VALUE_BYTES - 1] != _SPACE) * np.arange(1, self._fields + 1), axis=1)
        lengths = _NAME_BYTES + FIELD_BYTES * used
        lines = np.hstack([_names()[satellite[is_first]], fields.reshape(len(fields), -1), fields[:, 0, :1]])
        lines[np.arange(len(lines)), lengths] = ord("\n")
        text_bytes = lines[np.arange(lines.shape[1]) <= lengths[:, None]].tobytes()
        firsts = np.searchsorted(epoch[is_first], np.arange(epoch[-1] + 2))
        ends = np.append(0, np.cumsum(lengths + 1))[firsts].tolist()
        return [(count, text_bytes[ends[at] : ends[at + 1]]) for at, count in enumerate(np.diff(firsts).tolist())]


def _fixed_point(values: NDArray[np.float64]) -> NDArray[np.uint8]:
    """Each value as F14.3, with two blanks after it."""
    whole, thousandths = np.divmod(np.rint(np.abs(values) * 1000).astype(np.int64), 1000)
    text = np.full((len(values), FIELD_BYTES), _SPACE, np.uint8)
    high, low = np.divmod(whole, 100_000)
    text[:, :5], text[:, 5:10], text[:, 10], text[:, 11:14] = (
        _digits()[high],
        _digits()[low],
        ord("."),
        _digits()[thousandths, 2:],
    )
    blanks = 9 - np.digitize(whole, 10 ** np.arange(1, 10))
    text[:, :10][np.arange(10) < blanks[:, None]] = _SPACE
    negative = np.flatnonzero(values < 0)
    text[negative, blanks[negative] - 1] = ord("-")
    return text


@cache
def _digits() -> NDArray[np.uint8]:
    """Each number below 100,000 in five digits."""
    return (_ZERO + np.arange(100_000)[:, None] // 10 ** np.arange(4, -1, -1) % 10).astype(np.uint8)


@cache
def _names() -> NDArray[np.uint8]:
    return np.frombuffer("".join(map(signals.satellite_name, range(SATELLITES))).encode(), np.uint8).reshape(-1, 3)

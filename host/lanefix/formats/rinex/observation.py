"""RINEX observation files, decoded a block of epochs at a time so that NumPy does the work in flat memory."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.files import Content
from lanefix.formats.observations import LeftOut
from lanefix.formats.rinex import codes
from lanefix.formats.rinex.epochs import FIELD_BYTES, HEADER_EVENTS, POWER_FAILURE, VALUE_BYTES, TextEpoch, text_epochs
from lanefix.formats.rinex.header import (
    ANY_SYSTEM,
    UNUSED_SYSTEMS,
    Header,
    apply_line,
    number,
    read_header,
    satellite_of,
)
from lanefix.gnss.epochs import ObservationEpoch
from lanefix_models import signals

_BLOCK_RECORDS = 2000  # enough to hide the cost of NumPy's calls, and under 10 MB at the limit of types
_LOST_LOCK = 1
_HALF_CYCLE = 2  # in RINEX 2: the opposite of the header's wavelength factor. Bit 2, anti-spoofing, is ignored.
_LARGEST_VALUE = 1e10  # what fits the field
_POINT_COLUMN = 10
_Rows = tuple[NDArray[Any], ...]  # the epoch's index in its block, then the columns of an ObservationEpoch


def read_epochs(content: Content, left_out: LeftOut) -> Iterator[ObservationEpoch]:
    """Each epoch that has an observation, in the file's order."""
    lines = content.lines()
    header = _checked_header(content, lines)
    decoder = _BlockDecoder(content, header, left_out)
    block: list[TextEpoch] = []
    records = 0
    for epoch in text_epochs(content, header, lines, left_out):
        if epoch.flag in HEADER_EVENTS or records >= _BLOCK_RECORDS:
            yield from decoder.decode(block)
            block, records = [], 0
        if epoch.flag in HEADER_EVENTS:
            for line in epoch.lines:
                apply_line(content, header, line)
            _check_types(content, header)
        else:
            block.append(epoch)
            records += len(epoch.lines) + 1
    yield from decoder.decode(block)


def _checked_header(content: Content, lines: Iterator[bytes]) -> Header:
    header = read_header(content, lines)
    _check_types(content, header)
    return header


def _check_types(content: Content, header: Header) -> None:
    if not (any(header.types.values()) if header.version >= 3 else header.types.get(ANY_SYSTEM)):
        raise content.error("its header lists no observation types")


@lru_cache(maxsize=1024)
def _satellite(name: bytes) -> int:
    prn = name[1:].strip()
    return satellite_of(name[:1].decode("latin-1").replace(" ", "G"), int(prn)) if prn.isdigit() else -1


def _unused_satellite(name: bytes) -> str:
    return f"records of {UNUSED_SYSTEMS.get(name[:1].decode('latin-1'), 'unknown')} satellites"


class _BlockDecoder:
    """Turns blocks of text epochs into arrays, with one choice of signals for the whole file."""

    def __init__(self, content: Content, header: Header, left_out: LeftOut) -> None:
        self._left_out, self._counts = left_out, Counter[str]()
        self._content = content
        self._header = header
        self._columns: dict[tuple[int, tuple[str, ...]], NDArray[np.int64]] = {}
        self._unreported_slips: set[int] = set()  # by satellite * 64 + signal: flagged while there was no phase

    def decode(self, block: list[TextEpoch]) -> Iterator[ObservationEpoch]:
        records = [line for epoch in block for line in epoch.lines]
        satellites = np.array([_satellite(record[:3]) for record in records], np.int64)
        epoch_index = np.repeat(np.arange(len(block)), [len(epoch.lines) for epoch in block])
        self._counts.update(_unused_satellite(records[at][:3]) for at in np.flatnonzero(satellites < 0).tolist())
        parts = []
        for system, letter in enumerate(signals.SYSTEM_LETTERS):
            types = self._header.types.get(letter if self._header.version >= 3 else ANY_SYSTEM)
            chosen = np.flatnonzero(satellites >> 6 == system)
            if types and chosen.size:
                values, flags = self._fields([records[at] for at in chosen.tolist()], letter, types)
                parts.append(self._rows(system, types, epoch_index[chosen], satellites[chosen], values, flags))
            elif chosen.size:
                self._counts[f"{signals.SYSTEM_NAMES[system]} records, for which the header lists no types"] += (
                    chosen.size
                )
        self._left_out.note(self._counts)
        if not parts:
            return
        index, satellite, signal, *rest = (np.concatenate(column) for column in zip(*parts, strict=True))
        _, order = np.unique((index * 512 + satellite) * 64 + signal, return_index=True)
        self._counts["observations that an epoch has twice"] += len(index) - len(order)
        self._left_out.note(self._counts)
        columns = [column[order] for column in (satellite, signal, *rest)]
        bounds = np.searchsorted(index[order], np.arange(len(block) + 1)).tolist()
        for text, start, stop in zip(block, bounds, bounds[1:], strict=False):
            if start < stop:
                epoch = ObservationEpoch(text.time_ns, *[column[start:stop] for column in columns])
                if text.flag == POWER_FAILURE:
                    epoch.slip[:] = True
                yield epoch

    def _fields(self, records: list[bytes], letter: str, types: list[str]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Values and loss-of-lock flags by record and type, with one more, empty, type for ABSENT to select."""
        width = len(types) * FIELD_BYTES
        text = b"".join([record[3 : 3 + width].ljust(width + FIELD_BYTES) for record in records])
        fields = np.frombuffer(text, np.uint8).reshape(len(records), len(types) + 1, FIELD_BYTES)
        written = (fields[:, :, _POINT_COLUMN] != ord(" ")) | (fields[:, :, VALUE_BYTES - 1] != ord(" "))
        values = np.full(written.shape, np.nan)
        values[written] = self._numbers(np.ascontiguousarray(fields[written][:, :VALUE_BYTES]))
        if scales := self._header.scales:
            values /= [scales.get((letter, name), scales.get((letter, ""), 1)) for name in (*types, "")]
        values[values == 0] = np.nan  # RINEX writes a missing value as blank or as zero
        flags = fields[:, :, VALUE_BYTES] - np.uint8(ord("0"))
        return values, np.where(flags <= 9, flags, 0)

    def _numbers(self, digits: NDArray[np.uint8]) -> NDArray[np.float64]:
        texts = digits.view(f"S{VALUE_BYTES}").ravel()
        try:
            values = texts.astype(np.float64)
        except ValueError:
            values = np.array([_number_or_nan(text) for text in texts.tolist()])
        # A number that neither has its point in place nor an exponent has slid, and may have lost digits.
        odd = np.flatnonzero(digits[:, _POINT_COLUMN] != ord("."))
        slid = odd[~np.isin(digits[odd], tuple(b"DEde")).any(axis=1) & (values[odd] != 0)]
        values[slid] = np.nan
        damaged = ~(np.abs(values) < _LARGEST_VALUE)
        if damaged.any():
            self._content.warn("some values are damaged or out of their columns, and are left out")
            self._counts["damaged values"] += int(damaged.sum())
            values[damaged] = np.nan
        return values

    def _signal_columns(self, system: int, types: list[str], values: NDArray[np.float64]) -> NDArray[np.int64]:
        key = (system, tuple(types))
        if key not in self._columns:
            if self._header.version >= 3:
                columns = codes.rinex_3_columns(system, types, self._header.version)
            else:
                counts = np.isfinite(values).sum(axis=0)
                columns = codes.rinex_2_columns(system, types, {name for at, name in enumerate(types) if counts[at]})
            self._columns[key] = np.array(columns, np.int64).reshape(-1, len(codes.Columns._fields))
        return self._columns[key]

    def _rows(
        self,
        system: int,
        types: list[str],
        epoch_index: NDArray[np.int64],
        satellites: NDArray[np.int64],
        values: NDArray[np.float64],
        flags: NDArray[np.uint8],
    ) -> _Rows:
        """A row for each signal that has a pseudorange or a phase."""
        signal, code, phase, doppler, cn0 = self._signal_columns(system, types, values).T
        for at, name in enumerate(types):
            if name[0] in "CPL" and at not in code and at not in phase:
                what = f"values of the unused signal {signals.SYSTEM_NAMES[system]} {name[1:]}"
                self._counts[what] += int(np.isfinite(values[:, at]).sum())
        has_phase = np.isfinite(values[:, phase])
        slip = (flags[:, phase] & _LOST_LOCK) != 0
        half_cycle = (flags[:, phase] & _HALF_CYCLE) != 0
        if system == signals.GPS and self._header.version < 3:
            half_cycle ^= self._half_wavelength(satellites, signal)
        self._carry_slips(satellites[:, None] * 64 + signal, has_phase, slip)
        record, column = np.nonzero(has_phase | np.isfinite(values[:, code]))
        self._counts["records with no value"] += int(np.isnan(values).all(axis=1).sum())
        measurements = [values[record, kind[column]] for kind in (code, phase, doppler, cn0)]
        marks = [(mark & has_phase)[record, column] for mark in (slip, half_cycle)]
        return epoch_index[record], satellites[record], signal[column], *measurements, *marks

    def _half_wavelength(self, satellites: NDArray[np.int64], signal: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which phases come from a squaring receiver, by the header's wavelength factors."""
        factors = self._header.wavelength_factors
        by_number = np.array([(*factors.get(prn, factors.get(0, (1, 1))), 1) for prn in range(1, 65)])
        bands = [min(signals.band_of(signals.GPS, each), 3) - 1 for each in signal.tolist()]
        return np.asarray(by_number[satellites][:, bands] == 2)

    def _carry_slips(self, keys: NDArray[np.int64], has_phase: NDArray[np.bool_], slip: NDArray[np.bool_]) -> None:
        """Move each loss of lock that was flagged on a blank phase to that signal's next phase."""
        flagged = slip & ~has_phase
        for key in self._unreported_slips | set(keys[flagged].tolist()):
            at = np.nonzero((keys == key) & (has_phase | flagged))
            pending = np.concatenate(([key in self._unreported_slips], flagged[at]))
            slip[at] |= pending[:-1]
            (self._unreported_slips.add if pending[-1] else self._unreported_slips.discard)(key)


def _number_or_nan(text: bytes) -> float:
    try:
        return number(text)
    except ValueError:
        return np.nan

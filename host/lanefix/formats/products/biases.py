"""Code biases from CODE's DCB files, Bias-SINEX and the header of an IONEX file."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lanefix.formats.products import text
from lanefix_models import gpstime
from lanefix_models.constants import LIGHT_MPS

_METRES_PER_NS = LIGHT_MPS * 1e-9
_RINEX3_CODES = {"P1": "1W", "P2": "2W", "C1": "1C", "C2": "2L"}
_SAME_BIAS = {"1P": "1W", "2P": "2W", "2S": "2L", "2X": "2L", "2C": "2L"}  # GPS codes that products do not tell apart
_ABSOLUTE = ""  # stands for the second code of an observable-specific bias


class Bias(NamedTuple):
    """The first code minus the second, as a satellite or a station's receiver delays them."""

    owner: str  # a satellite such as G07, or a system letter and a station, such as "G BRUS"
    first: str
    second: str
    value_m: float
    start_s: float
    end_s: float


@dataclass(frozen=True)
class CodeBiases:
    """The biases of one or more files, by owner."""

    by_owner: dict[str, list[Bias]]

    def difference_m(self, owner: str, first: str, second: str, time_s: float) -> float | None:
        """The bias of one code minus that of another, chained through others if need be. None if it is unknown.

        The owner is a satellite such as G07, or a system letter and a station, such as "G BRUS". Codes are
        RINEX 3's, such as 1C. Where a bias is given for several periods, the nearest is taken.
        """
        biases = sorted(
            self.by_owner.get(owner, ()), key=lambda bias: max(bias.start_s - time_s, time_s - bias.end_s, 0.0)
        )
        first, second = _given_as(owner, first, biases), _given_as(owner, second, biases)
        known_m = {second: 0.0}
        while first not in known_m:
            link = next((bias for bias in biases if (bias.first in known_m) != (bias.second in known_m)), None)
            if link is None:
                return None
            if link.second in known_m:
                known_m[link.first] = known_m[link.second] + link.value_m
            else:
                known_m[link.second] = known_m[link.first] - link.value_m
        return known_m[first]

    def span_s(self) -> tuple[float, float]:
        """From the earliest start to the latest end."""
        biases = [bias for owned in self.by_owner.values() for bias in owned]
        return min(bias.start_s for bias in biases), max(bias.end_s for bias in biases)


def read_biases(paths: Iterable[Path]) -> CodeBiases:
    """Read and join code biases. Each file's format is told by its content."""
    by_owner: dict[str, list[Bias]] = {}
    for path in paths:
        lines = text.read_lines(path)
        parse = _sinex if lines[0].startswith("%=BIA") else _ionex if "IONEX VERSION" in lines[0] else _code_dcb
        with text.parsing(path, "DCB"):
            biases = list(parse(lines))
            if not biases:
                raise ValueError("it holds no code biases")
        for bias in biases:
            by_owner.setdefault(bias.owner, []).append(bias)
    return CodeBiases(by_owner)


def _given_as(owner: str, code: str, biases: list[Bias]) -> str:
    if not owner.startswith("G") or any(code in (bias.first, bias.second) for bias in biases):
        return code
    return _SAME_BIAS.get(code, code)


def _owner(system_or_satellite: str, station: str) -> str:
    name = (system_or_satellite[:1].strip() or "G") + system_or_satellite[1:].replace(" ", "0")
    return f"{name[0]} {station.strip()[:4].upper()}" if station.strip() else name


def _day_of_year_s(year: int, day: int) -> int:
    return (gpstime.days_from_date(_full_year(year), 1, 1) + day - 1) * text.DAY_S


def _full_year(year: int) -> int:
    return year if year >= 100 else year + (1900 if year >= 80 else 2000)


def _code_dcb(lines: list[str]) -> Iterator[Bias]:
    span_s = _dcb_span_s(lines[0])
    codes = None
    for line in lines:
        if kind := re.match(r"DIFFERENTIAL \(([PC][12])-([PC][12])\) CODE BIASES", line):
            codes = _RINEX3_CODES[kind[1]], _RINEX3_CODES[kind[2]]
        elif codes and re.match(r"[A-Z](\d\d|  ) .{22} *-?\d*\.\d{3} ", line):
            yield Bias(_owner(line[:3], line[6:22]), *codes, text.number(line[26:35]) * _METRES_PER_NS, *span_s)


def _dcb_span_s(title: str) -> tuple[float, float]:
    if monthly := re.search(r"YEAR-MONTH (\d+)-(\d\d)|YEAR (\d{4}), MONTH (\d\d)", title):
        year, month = (int(group) for group in monthly.groups() if group)
        start = gpstime.days_from_date(_full_year(year), month, 1)
        end = gpstime.days_from_date(_full_year(year) + month // 12, month % 12 + 1, 1)
        return start * text.DAY_S, end * text.DAY_S
    if sliding := re.search(r"(\d+)-DAY.*ENDING D(?:AY)? ?(\d+), (\d{4})", title):
        end_s = _day_of_year_s(int(sliding[3]), int(sliding[2]) + 1)
        return end_s - int(sliding[1]) * text.DAY_S, end_s
    return -math.inf, math.inf


def _sinex(lines: list[str]) -> Iterator[Bias]:
    for line in lines[:-1]:
        if line[:5] in (" DSB ", " OSB ") and line[25:26] == "C" and line[65:69].strip() == "ns":
            yield Bias(
                _owner(line[11:14], line[15:24]),
                line[26:28],
                line[31:33] if line[1] == "D" else _ABSOLUTE,
                text.number(line[70:].split()[0]) * _METRES_PER_NS,
                _sinex_time_s(line[35:49], -math.inf),
                _sinex_time_s(line[50:64], math.inf),
            )


def _sinex_time_s(field: str, open_ended_s: float) -> float:
    year, day, second = map(int, field.split(":"))
    return _day_of_year_s(year, day) + second if day else open_ended_s


def _ionex(lines: list[str]) -> Iterator[Bias]:
    span_s = [-math.inf, math.inf]
    for line in lines:
        label = line[60:].strip()
        if label in ("EPOCH OF FIRST MAP", "EPOCH OF LAST MAP"):
            span_s["LAST" in label] = text.calendar_time_s(line[:60].split())
        elif label == "PRN / BIAS / RMS":
            yield Bias(_owner(line[3:6], ""), "1W", "2W", text.number(line[6:16]) * _METRES_PER_NS, *span_s)
        elif label == "STATION / BIAS / RMS":
            yield Bias(_owner(line[3], line[6:10]), "1W", "2W", text.number(line[26:36]) * _METRES_PER_NS, *span_s)
        elif label == "END OF HEADER":
            return

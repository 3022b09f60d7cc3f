"""Which columns of a RINEX observation record make up each signal."""

from collections.abc import Sequence, Set
from typing import NamedTuple

from lanefix_models import signals

ABSENT = -1


class Columns(NamedTuple):
    """One signal and the index of each of its observation types, or ABSENT."""

    signal: int
    code: int
    phase: int
    doppler: int
    cn0: int


# RINEX 2 names a carrier without saying how it was tracked. For each carrier: the pseudorange types that may go with
# it and their RINEX 3 codes. The first type that the file really fills gets the phase; the others are code only.
# Letters for carriers are RINEX 2.12's.
_L1_CIVIL = {"A": (("CA", "1C"),), "B": (("CB", "1X"),), "C": (("CC", "2X"),)}
_RINEX_2: dict[int, dict[str, tuple[tuple[str, str], ...]]] = {
    signals.GPS: {
        **_L1_CIVIL,
        "1": (("C1", "1C"), ("P1", "1W")),
        "2": (("P2", "2W"), ("C2", "2X")),
        "5": (("C5", "5X"),),
    },
    signals.GLONASS: {
        "A": (("CA", "1C"),),
        "D": (("CD", "2C"),),
        "1": (("C1", "1C"), ("P1", "1P")),
        "2": (("P2", "2P"), ("C2", "2C")),
    },
    signals.GALILEO: {band: (("C" + band, band + "X"),) for band in "15678"},
    signals.BEIDOU: {band: (("C" + band, band + "I"),) for band in "267"},
    signals.QZSS: {**_L1_CIVIL, "1": (("C1", "1C"),), **{band: (("C" + band, band + "X"),) for band in "256"}},
}

# RINEX 3 codes that MSM has no number for, and the code with the same carrier phase that stands in for each.
# RINEX 3.02 alone put BeiDou's B1I in band 1.
_STAND_INS = {
    signals.GPS: {"1Y": "1W", "2Y": "2W", "2D": "2W"},
    signals.BEIDOU: {"1I": "2I", "1Q": "2Q"},
}


def rinex_2_columns(system: int, types: Sequence[str], filled: Set[str]) -> list[Columns]:
    """The signals of one system. `filled` holds the types for which that system has values."""
    found: dict[int, Columns] = {}
    for carrier, candidates in _RINEX_2[system].items():
        listed = [(name, code) for name, code in candidates if name in types]
        owner = next((pair for pair in listed if pair[0] in filled), listed[0] if listed else candidates[0])
        for name, code in candidates:
            others = [kind + carrier if name == owner[0] else "" for kind in "LDS"]
            _add(found, signals.signal_id(system, code), types, [name, *others])
    return sorted(found.values())


def rinex_3_columns(system: int, types: Sequence[str], version: float) -> list[Columns]:
    """The signals of one system. Types that MSM cannot carry are left out."""
    stand_ins = dict(_STAND_INS.get(system, {}))
    if system == signals.BEIDOU and version < 3.035:  # from 3.04 on, 1X is B1C
        stand_ins["1X"] = "2X"
    found: dict[int, Columns] = {}
    for code in sorted({name[1:] for name in types}, key=lambda code: (code in stand_ins, code)):
        _add(found, signals.signal_id(system, stand_ins.get(code, code)), types, [kind + code for kind in "CLDS"])
    if system == signals.QZSS:  # a satellite sends either L1C/A or L1C/B, so the two share one number
        either: dict[int, Columns] = {}
        _add(either, signals.signal_id(system, "1C"), types, [kind + "1E" for kind in "CLDS"])
        return [*sorted(found.values()), *either.values()]
    return sorted(found.values())


def _add(found: dict[int, Columns], signal: int, types: Sequence[str], names: Sequence[str]) -> None:
    columns = Columns(signal, *(types.index(name) if name in types else ABSENT for name in names))
    if signal and (columns.code != ABSENT or columns.phase != ABSENT):
        found.setdefault(signal, columns)

"""A table of the satellites, with the weakest and those that slip most at the top."""

import math
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from lanefix.formats.cadence import duration
from lanefix.report.blocks import Table
from lanefix.report.history import Key, Rows, Tables
from lanefix.report.lanes import ROVER_SLIPS, label_of
from lanefix.report.signal_charts import kind_of
from lanefix_models.signals import satellite_name
from lanefix_rover import reasons
from lanefix_rover.solution import RESOLVED

_FADE_DB = 12.0  # times the logarithm of the sine of the elevation: a usual antenna loses 9 dB from the zenith to 10°
_LOWEST_DEG = 5.0
_COLUMNS = ("Satellite", "Seen for", "Elevation", "C/N0, dB-Hz", "Shortfall", "Slips", "Slips at the base", "Fixed")
_NOTE = (
    "The weakest and those that slip most come first. Elevation and C/N0 are means. The shortfall is how far the "
    "satellite's weakest signal lies below the same signal of the others, once elevation is allowed for."
)


@dataclass
class _Satellite:
    name: str
    shortfall_db: float
    slips: int
    cells: list[str] = field(default_factory=list)


def satellite_table(tables: Tables) -> Table:
    """Each satellite is ranked by its shortfall and by its slips, and stands at the worse of its two ranks."""
    levels_db = {key: _level_db(rows) for key, rows in tables.signals.items()}
    known = sorted((key for key, level_db in levels_db.items() if math.isfinite(level_db)), key=kind_of)
    usual_db = {kind: np.median([levels_db[key] for key in keys]) for kind, keys in groupby(known, kind_of)}
    shortfalls_db = {key: float(usual_db[kind_of(key)] - levels_db[key]) for key in known}
    found = [_satellite(tables, list(keys), shortfalls_db) for _, keys in groupby(tables.signals, lambda key: key[0])]

    def ranks(one: _Satellite) -> list[float]:
        by_slips = sum(other.slips > one.slips for other in found) if one.slips else math.inf
        return sorted([by_slips, sum(other.shortfall_db > one.shortfall_db for other in found)])

    return Table("Satellites", _COLUMNS, [[one.name, *one.cells] for one in sorted(found, key=ranks)], _NOTE)


def _satellite(tables: Tables, keys: list[Key], shortfalls_db: dict[Key, float]) -> _Satellite:
    rows, events = np.concatenate([tables.signals[key] for key in keys]), tables.events
    events = events[events["satellite"] == keys[0][0]]
    slips, at_base = (
        len(np.unique(events["epoch"][np.isin(events["reason"], codes)]))
        for codes in (ROVER_SLIPS, (reasons.BASE_LOCK_LOST,))
    )
    epochs, fixed = (len(np.unique(one["epoch"])) for one in (rows, rows[rows["state"] == RESOLVED]))
    shortfall_db = max((shortfalls_db[key] for key in keys if key in shortfalls_db), default=-math.inf)
    strengths = {label_of(key).split()[1]: _mean(tables.signals[key], "cn0_dbhz") for key in keys}
    elevation_deg = _mean(rows, "elevation_deg")
    cells = [
        duration(epochs * int(tables.interval.astype(int)) / 1000),
        "-" if math.isnan(elevation_deg) else f"{elevation_deg:.0f}°",
        ", ".join(f"{code} {mean:.0f}" for code, mean in strengths.items() if math.isfinite(mean)) or "-",
        f"{max(shortfall_db, 0):.1f} dB" if math.isfinite(shortfall_db) else "-",
        *(str(slips), str(at_base), f"{100 * fixed // epochs}%"),
    ]
    return _Satellite(satellite_name(keys[0][0]), shortfall_db, slips, cells)


def _level_db(rows: Rows) -> float:
    """The mean C/N0 that the signal would have at the zenith."""
    rows = rows[np.isfinite(rows["cn0_dbhz"]) & np.isfinite(rows["elevation_deg"])]
    sine = np.sin(np.radians(np.maximum(rows["elevation_deg"].astype(float), _LOWEST_DEG)))
    return float(np.mean(rows["cn0_dbhz"] - _FADE_DB * np.log10(sine))) if len(rows) else math.nan


def _mean(rows: Rows, column: str) -> float:
    values = rows[column][np.isfinite(rows[column])]
    return float(values.mean(dtype=float)) if len(values) else math.nan

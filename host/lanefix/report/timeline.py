"""A run's epochs as the readout shows them, and as the charts of its positions take them."""

import numpy as np
from numpy.typing import NDArray

from lanefix.formats.solutions import QUALITY_NAMES
from lanefix.formats.solutions.tables import HEADING_COLUMNS
from lanefix.gnss.geometry import enu_axes, geodetic
from lanefix.report.blocks import Column, Timeline, Times
from lanefix.report.history import Tables
from lanefix.report.thinning import evenly, extremes
from lanefix_models.signals import satellite_name
from lanefix_rover import reasons, solution
from lanefix_rover.explanations import explain

# What begins afresh for the whole engine, by the name of its mark.
FRESH_STARTS = {
    "restart": (reasons.RESTARTED, reasons.TIME_JUMP, reasons.FILTER_RESET),
    "base change": (reasons.BASE_CHANGED,),
}
POSITION_FIELDS = {
    "Position": "{latitude}°, {longitude}°, {height} m above the ellipsoid",
    "σ": "{sigma_across} m across, {sigma_up} m up",
}
MOST_EPOCHS = 100_000  # a day at 1 Hz is whole, in about 3 MB
_BEST_FIRST = (solution.FIXED, solution.FLOAT, solution.DIFFERENTIAL, solution.SINGLE)
_LEAST_FAILURE_RATE = 1e-7  # the last step of a 32-bit float below 1


def origin_of(tables: Tables) -> NDArray[np.float64] | None:
    """The position nearest to the middle of the best ones, or None if there is no position."""
    for quality in _BEST_FIRST:
        if len(best := _ecef_m(tables)[tables.epochs["quality"] == quality]):
            return np.asarray(best[np.linalg.norm(best - np.median(best, axis=0), axis=1).argmin()])
    return None


def timeline_of(tables: Tables) -> Timeline:
    """Every epoch, or of a very long run those that show its extremes and its changes."""
    ecef_m, origin_m = _ecef_m(tables), origin_of(tables)
    enu_m = ecef_m if origin_m is None else (ecef_m - origin_m) @ enu_axes(origin_m).T
    kept = telling_epochs(enu_m, tables.epochs["quality"])
    kept = kept[np.argsort(tables.times[kept], kind="stable")]
    epochs = tables.epochs[kept]
    codes, reason = np.unique(epochs["reason"].astype(int), return_inverse=True)
    skies, sky = np.unique(epochs["sky"].astype(int), return_inverse=True)
    columns = {
        **position_columns(ecef_m[kept], epochs["sigma_across_m"], epochs["sigma_up_m"]),
        **{name: Column(enu_m[kept, axis], 4) for axis, name in enumerate(("east", "north", "up"))},
        "quality": Column(epochs["quality"], words=[QUALITY_NAMES.get(at, "") for at in range(max(QUALITY_NAMES) + 1)]),
        "reason": Column(reason, words=[f"{explain(code)[0]} ({code})" * bool(code) for code in codes.tolist()]),
        "protection_across": Column(epochs["protection_across_m"], 3),
        "protection_up": Column(epochs["protection_up_m"], 3),
        "count": Column(epochs["satellites"]),
        "sky": Column(sky, words=[" ".join(map(satellite_name, tables.skies[at])) for at in skies.tolist()]),
        "age": Column(epochs["age_s"], 1),
        "failure": Column(np.log10(np.maximum(1 - epochs["success_rate"], _LEAST_FAILURE_RATE)), 1),
    }
    fields = {"Quality": "{quality}", "Reason": "{reason}", **POSITION_FIELDS}
    fields |= {"Protection level": "{protection_across} m across, {protection_up} m up", "Satellites": "{count}: {sky}"}
    if tables.has_second_antenna:
        columns |= {name: Column(epochs[name], 3) for name in HEADING_COLUMNS if name != "heading_reason"}
        lacks, lack = np.unique(np.nan_to_num(epochs["heading_reason"]).astype(int), return_inverse=True)
        columns["no_heading"] = Column(lack, words=[f"{explain(one)[0]} ({one})" * bool(one) for one in lacks.tolist()])
        fields |= {"Heading": "{heading_deg}°, σ {heading_sigma_deg}°", "Pitch": "{pitch_deg}°, σ {pitch_sigma_deg}°"}
        fields["Heading's trouble"] = "{no_heading}"
    marks = {name: tables.times[fresh_starts(tables, codes)] for name, codes in FRESH_STARTS.items()}
    gaps = gap_spans(tables.times, tables.gaps, tables.interval)
    return Timeline(tables.times[kept], columns, fields, gaps, marks, kept_note(len(kept), len(tables.epochs)))


def fresh_starts(tables: Tables, codes: tuple[int, ...]) -> NDArray[np.int32]:
    """The epochs in which the whole engine began afresh for one of these reasons."""
    events = tables.events
    return np.unique(events["epoch"][np.isin(events["reason"], codes) & (events["satellite"] < 0)])


def telling_epochs(enu_m: NDArray[np.float64], kinds: NDArray[np.generic]) -> NDArray[np.intp]:
    """All of them if they fit. Else some at equal steps, each stretch's extremes, and changes of kind."""
    every = np.arange(len(kinds))
    if len(every) <= MOST_EPOCHS:
        return every
    changes = np.flatnonzero(kinds[1:] != kinds[:-1]) + 1
    chosen = [every[evenly(len(every), MOST_EPOCHS // 2)], changes[evenly(len(changes), MOST_EPOCHS // 8)], every[-1:]]
    return np.unique(np.concatenate([*chosen, *(extremes(axis, MOST_EPOCHS // 8) for axis in enu_m.T)]))


def kept_note(kept: int, epochs: int) -> str:
    """What the readout says of epochs that the page does not hold."""
    text = f"This page holds {kept:,} of the {epochs:,} epochs, with each stretch's extremes; -o OUT.csv has them all."
    return text if kept < epochs else ""


def position_columns(
    ecef_m: NDArray[np.float64], across_m: NDArray[np.float64], up_m: NDArray[np.float64]
) -> dict[str, Column]:
    """The columns that `POSITION_FIELDS` names."""
    latitude, longitude, height_m = geodetic(ecef_m)
    place = {"latitude": Column(np.degrees(latitude), 8), "longitude": Column(np.degrees(longitude), 8)}
    return place | {"height": Column(height_m, 3), "sigma_across": Column(across_m, 3), "sigma_up": Column(up_m, 3)}


def gap_spans(times: Times, before: NDArray[np.intp], interval: np.timedelta64) -> Times:
    """The first and last moment of the gap after each of some epochs. An epoch covers half a step to either side."""
    spans = np.column_stack([times[before] + interval // 2, times[before + 1] - interval // 2])
    return spans[np.argsort(spans[:, 0])]


def _ecef_m(tables: Tables) -> NDArray[np.float64]:
    return np.column_stack([tables.epochs[name] for name in ("x_m", "y_m", "z_m")])

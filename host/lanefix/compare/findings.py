"""What the differences between two tracks amount to, and what may lie behind them."""

import numpy as np

from lanefix.compare import clocks
from lanefix.compare.comparison import BOTH, Comparison
from lanefix.compare.matching import common_epochs
from lanefix.gnss.arrays import Floats

AXES = ("east", "north", "up")
APART_M = 0.10  # two right fixes, each good to a few centimetres, lie closer than this

_LEAST_EPOCHS = 10  # fewer do not show that anything is constant
_LEAST_OFFSET_M = 0.05  # two engines may differ by less on the same base, through their models
_CLEARLY = 3  # a cause is named only if it is this many times what it leaves unexplained


def statistics(enu_m: Floats) -> dict[str, dict[str, float]]:
    """The mean, RMS, 95th percentile of size and largest size of each axis and of the distance. Empty for no rows."""
    if not len(enu_m):
        return {}
    columns = dict(zip(AXES, enu_m.T, strict=True)) | {"distance": np.linalg.norm(enu_m, axis=1)}
    return {name: _statistics(column) for name, column in columns.items()}


def count_apart(enu_m: Floats) -> int:
    """How many differences are longer than `APART_M`."""
    return int((np.linalg.norm(enu_m, axis=1) > APART_M).sum())


def constant_offset_m(fixed_enu_m: Floats) -> Floats | None:
    """The median difference between the fixes, if it stands clear of their scatter."""
    if len(fixed_enu_m) < _LEAST_EPOCHS:
        return None
    offset_m: Floats = np.median(fixed_enu_m, axis=0)
    scatter_m = _median_length_m(fixed_enu_m - offset_m)
    return offset_m if np.linalg.norm(offset_m) > max(_LEAST_OFFSET_M, _CLEARLY * scatter_m) else None


def notes_on(comparison: Comparison) -> list[str]:
    """A sentence or two on each likely cause of the differences."""
    return [note for cause in (_offset_note, _leap_note, _motion_note) if (note := cause(comparison))]


def _statistics(values_m: Floats) -> dict[str, float]:
    sizes_m = np.abs(values_m)
    found = (values_m.mean(), np.sqrt(np.mean(sizes_m**2)), np.percentile(sizes_m, 95), sizes_m.max())
    names = ("mean_m", "rms_m", "p95_m", "largest_m")
    return {name: round(float(value), 4) + 0.0 for name, value in zip(names, found, strict=True)}  # no -0.0


def _median_length_m(differences_m: Floats) -> float:
    """NaN if too few epochs have a difference."""
    lengths_m = np.linalg.norm(differences_m, axis=1)
    lengths_m = lengths_m[~np.isnan(lengths_m)]
    return float(np.median(lengths_m)) if len(lengths_m) >= _LEAST_EPOCHS else np.nan


def _offset_note(comparison: Comparison) -> str:
    fixed_enu_m = comparison.enu_m[comparison.fixed_by == BOTH]
    if (offset_m := constant_offset_m(fixed_enu_m)) is None:
        return ""
    east, north, up = offset_m
    is_vertical = abs(up) > _CLEARLY * np.hypot(east, north)
    causes = "antenna heights, base heights or geoids" if is_vertical else "base positions or datums"
    return (
        f"B's fixes lie a steady {east:+.3f} m east, {north:+.3f} m north and {up:+.3f} m up from A's. That suggests "
        f"different {causes}, though a wrong fix that is held looks the same. Without this offset, "
        f"{count_apart(fixed_enu_m - offset_m)} of the {len(fixed_enu_m)} differ by more than {100 * APART_M:.0f} cm."
    )


def _leap_note(comparison: Comparison) -> str:
    """Tracks longer than the leap seconds still overlap when one of them is in UTC by mistake."""
    a, b, now_m = comparison.a, comparison.b, _median_length_m(comparison.enu_m)
    leap_ms = clocks.leap_ms(int(a.time_ms[0]))
    for name, shift_ms in (("B", leap_ms), ("A", -leap_ms)) if now_m > APART_M else ():
        in_a, in_b = common_epochs(a.time_ms, b.time_ms + shift_ms)
        if _CLEARLY * (then_m := _median_length_m(b.ecef_m[in_b] - a.ecef_m[in_a])) < now_m:
            return (
                f"{name}'s times may really be UTC. With {leap_ms // 1000} leap seconds added to them, "
                f"the median distance between the tracks falls from {now_m:.3f} m to {then_m:.3f} m."
            )
    return ""


def _motion_note(comparison: Comparison) -> str:
    is_unmoved = np.isnan(comparison.pairs.carried_m)
    if not is_unmoved.any():
        return ""
    return (
        f"At {is_unmoved.sum()} epochs the times differ, by up to {np.abs(comparison.pairs.lag_ms[is_unmoved]).max()} "
        "ms, and no epoch nearby shows the motion. Their differences include any motion in that time."
    )

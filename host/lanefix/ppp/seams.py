"""The steps in the satellites' clocks where one day's product ends and the next begins.

Each day is solved on its own, so each clock steps by centimetres or decimetres. To the phase that is a small slip.
"""

import numpy as np

from lanefix.formats.products import PreciseClocks, PreciseOrbits, Samples
from lanefix.gnss.arrays import Floats
from lanefix_models.constants import LIGHT_MPS

_NEIGHBOURS = 5  # samples on each side that show a clock's rate


def seam_variances(product: PreciseClocks | PreciseOrbits, satellites: set[int]) -> dict[int, Samples]:
    """For each satellite, the sum of its squared steps so far, in m². It rises over the interval of each step."""
    corners: dict[int, list[tuple[float, float]]] = {}
    clocks = {satellite: clock for satellite, clock in product.clocks_s.items() if satellite in satellites}
    for seam_s in sorted({first_s for first_s, _ in product.spans_s.values()})[1:]:
        steps = {satellite: step for satellite, clock in clocks.items() if (step := _step(clock, seam_s))}
        common_m = np.median([step_m for _, _, step_m in steps.values()] or [0.0])  # the receiver's clock takes it
        for satellite, (before_s, after_s, step_m) in steps.items():
            so_far = corners.setdefault(satellite, [])
            total_m2 = so_far[-1][1] if so_far else 0.0
            so_far += [(before_s, total_m2), (after_s, total_m2 + float(step_m - common_m) ** 2)]
    return {satellite: Samples(*np.array(points).T) for satellite, points in corners.items()}


def seam_rate_m2_s(variance: Samples | None, time_s: Floats) -> Floats:
    """How fast one of those sums rose, from the time before each."""
    rate = np.zeros(len(time_s))
    if variance is not None:
        rate[1:] = np.diff(np.interp(time_s, variance.time_s, variance.values)) / np.maximum(np.diff(time_s), 1e-3)
    return rate


def _step(clock: Samples, seam_s: float) -> tuple[float, float, float] | None:
    """The times of the samples on both sides of a seam, and the metres by which the clock left its trend between."""
    after = int(np.searchsorted(clock.time_s, seam_s))
    if not 0 < after < len(clock.time_s):
        return None
    near = slice(max(after - _NEIGHBOURS, 0), after + _NEIGHBOURS)
    trend = np.median(np.diff(clock.values[near]) / np.diff(clock.time_s[near]))
    before_s, after_s = clock.time_s[after - 1 : after + 1].tolist()
    step_s = clock.values[after] - clock.values[after - 1] - trend * (after_s - before_s)
    return before_s, after_s, float(step_s * LIGHT_MPS)

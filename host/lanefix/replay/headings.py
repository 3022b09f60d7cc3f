"""Headings for the host's own engines, from their solutions of the first antenna against the second."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from lanefix.formats.coordinates import to_metres
from lanefix.formats.solutions.results import EpochResult
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import enu_axes
from lanefix.replay.dataset import Dataset
from lanefix_models.gpstime import diff_ms
from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.engine.heading.angles import write_angles
from lanefix_rover.engine.heading.distance import Distance
from lanefix_rover.solution import FIXED, Solution

_SQUARE = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
_IN_OTHER_WORDS = {
    reasons.NO_CORRECTIONS: reasons.NO_SECOND_EPOCH,
    reasons.CORRECTIONS_TOO_OLD: reasons.NO_SECOND_EPOCH,
    reasons.NO_COMMON_SIGNALS: reasons.ANTENNAS_SHARE_TOO_LITTLE,
}


def baseline_of(between: Solution, position: Solution, dataset: Dataset) -> tuple[Floats, Floats]:
    """From the first antenna to the second, and its covariance: east, north and up where the first truly is."""
    axes, first_m = enu_axes(to_metres(position.ecef_01mm)), to_metres(between.ecef_01mm)
    turn = axes @ enu_axes(first_m).T
    baseline_m = axes @ np.subtract(dataset.between_antennas.places[0][1], first_m)
    return baseline_m, turn @ np.array(between.covariance_enu_m2)[_SQUARE] @ turn.T


def with_headings(
    results: Iterable[EpochResult], between: Iterable[Solution], dataset: Dataset
) -> Iterator[EpochResult]:
    """Both have an item for each of the first antenna's epochs. A heading must meet the rover's own terms."""
    distance, last_ms = Distance(dataset.options.antenna_distance_m), None
    for result, found in zip(results, between, strict=True):
        solution = result.solution
        passed_s, last_ms = 0.0 if last_ms is None else diff_ms(solution.tow_ms, last_ms) / 1000, solution.tow_ms
        if found.quality != FIXED or not solution.quality:
            reason = found.reason or solution.reason
            solution.heading_reason = _IN_OTHER_WORDS.get(reason, reason)
        else:
            baseline_m, covariance = baseline_of(found, solution, dataset)
            across_m = math.sqrt(covariance[0, 0] + covariance[1, 1])
            fault_m = max((found.protection_m or (0.0, 0.0))[0] - limits.DOWNWEIGHT_SIGMAS * across_m, 0.0), 0.0
            east, north, up = baseline_m.tolist()
            agrees = distance.check(math.hypot(east, north, up), across_m**2, True, passed_s)
            refusal = (
                write_angles(solution, (east, north, up), covariance, fault_m) if agrees else reasons.DISTANCE_DISAGREES
            )
            solution.heading_reason = refusal
        yield result

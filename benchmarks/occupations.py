"""The recorded sets whose rover stood still, cut into occupations and compared with their true positions."""

import datetime as dt
import functools
import math
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.sets import DATA, inputs_of_set
from lanefix.gnss.arrays import Flags, Floats
from lanefix.gnss.geometry import enu_axes
from lanefix.replay import Dataset, load
from lanefix.survey import Point, Settings, Visit
from lanefix.survey.adjustment import Adjustment, Estimate
from lanefix.survey.normal_points import normal_points
from lanefix.survey.point import baseline_of
from lanefix.survey.static import cut_visits
from lanefix.survey.tracks import Track

_WRONG_M = (0.10, 0.20)  # across and up, unless a set gives its own
_ANTENNA_SLACK_M = 0.15  # uncalibrated antennas shift all of a set's heights by up to this


@functools.cache
def static_sets() -> dict[str, dict[str, Any]]:
    """The listing of each set that has one true position."""
    listing = tomllib.loads((DATA / "sets.toml").read_text(encoding="utf-8"))
    return {name: spec for name, spec in listing.items() if "truth_ecef" in spec}


@functools.cache
def dataset_of(name: str) -> Dataset:
    """A set, read once."""
    return load(inputs_of_set(name))


def visits_of(name: str, seconds: float, every_s: float | None = None) -> list[Visit]:
    """As many visits as fit into a set, each with a name of its own. By default one follows on another."""
    first, last = static_sets()[name]["span"]
    interval_s = (last - first).total_seconds() / (static_sets()[name]["epochs"] - 1)
    room_s = (last - first).total_seconds() + 1.5 * interval_s - max(seconds, interval_s)
    starts_s = np.arange(0, room_s, every_s or seconds)
    return [Visit(first + dt.timedelta(seconds=start_s), seconds, f"{start_s:g}") for start_s in starts_s.tolist()]


def tracks_of(name: str, visits: Sequence[Visit], settings: Settings | None = None) -> list[tuple[Visit, Track]]:
    """The differences of each visit that has any."""
    pieces = cut_visits(dataset_of(name), visits, settings or Settings()) if visits else ()
    return [(visit, piece.track) for visit, piece in pieces if piece.track]


def float_solution(track: Track, settings: Settings) -> Estimate:
    """The adjustment of one visit, before any fixing."""
    return Adjustment(*normal_points([track]), baseline_of([track]), settings.variance_components).floating


@dataclass(frozen=True)
class Errors:
    """A set's accepted points less its truth, with the median error of their heights removed."""

    enu_m: Floats
    sigma_enu_m: Floats
    wrong: Flags
    height_offset_m: float

    @property
    def rms_m(self) -> tuple[float, float]:
        """Of the right ones: across, and up."""
        squares = (self.enu_m[~self.wrong] ** 2).mean(axis=0) if not self.wrong.all() else np.full(3, np.nan)
        return math.sqrt(squares[:2].sum()), math.sqrt(squares[2])


def errors_of(name: str, points: Sequence[Point]) -> Errors:
    """How far the accepted ones among a set's points lie from its truth."""
    spec = static_sets()[name]
    truth_m, (across_m, up_m) = np.array(spec["truth_ecef"]), spec.get("wrong_m", _WRONG_M)
    accepted = [point for point in points if point.fixed]
    enu_m = (np.array([point.ecef_m for point in accepted]).reshape(-1, 3) - truth_m) @ enu_axes(truth_m).T
    offset_m = float(np.clip(np.median(enu_m[:, 2]), -_ANTENNA_SLACK_M, _ANTENNA_SLACK_M)) if accepted else 0.0
    enu_m[:, 2] -= offset_m
    wrong = (np.hypot(*enu_m.T[:2]) > across_m) | (np.abs(enu_m[:, 2]) > up_m)
    return Errors(enu_m, np.array([point.sigma_enu_m for point in accepted]).reshape(-1, 3), wrong, offset_m)

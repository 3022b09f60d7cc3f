"""One point from its visits: the coordinate, its tests, and the verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lanefix.ambiguity import Check
from lanefix.formats.coordinates import Vector
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import enu_axes
from lanefix.survey import fixing
from lanefix.survey.adjustment import Adjustment, Estimate
from lanefix.survey.normal_points import NormalPoints, normal_points
from lanefix.survey.settings import Settings, Visit
from lanefix.survey.stochastic import COMPONENTS, Baseline
from lanefix.survey.tracks import Track

_LEAST_SATELLITES = 5
_APART_M = 50.0  # single-point positions of one place agree within this, and the linearisation holds no further
_PHASE_SCATTER_M = 0.03  # a sixth of a cycle. A forest gives 1 cm; more is an antenna that moves
_SATELLITES, _APART, _SCATTER = "satellites with phase", "distance between visits (m)", "scatter of the phases (m)"
_MORE_SKY = "Too few satellites: move to more open sky, or come back when `lanefix plan` shows more."
# The first of these tests that fails gives the advice.
_ADVICE = {
    _APART: "The visits are not on one point: check their times and names.",
    _SCATTER: "The antenna moved, or the visits are not on one point: hold it still and measure again.",
    _SATELLITES: _MORE_SKY,
}
_STAY = "Stay longer, or come back in an hour or more and adjust both visits together."


@dataclass(frozen=True, kw_only=True)
class Point:
    """A surveyed point. Unless `fixed`, the coordinate is the float one, or None if there is not even that."""

    name: str
    fixed: bool
    verdict: str  # in plain words, with advice
    ecef_m: Vector | None = None
    sigma_enu_m: Vector | None = None
    baseline_enu_m: Vector | None = None  # from the base's antenna reference point, along the axes there
    checks: tuple[Check, ...] = ()
    visits: tuple[Visit, ...] = ()  # as the data had them, from the first epoch to the last
    epochs: int = 0
    satellites: int = 0
    ambiguities: int = 0
    fixed_ambiguities: int = 0
    ionosphere_ppm: float | None = None  # as given, or judged from the base's carriers; what a plan takes
    error_sigmas_m: dict[str, float] = field(default_factory=dict)  # each variance component, on a single difference
    base_ecef_m: Vector | None = None  # the base's position at the first visit
    base_source: str = ""  # where that came from: "given", "board", "message" or "header"

    @property
    def year(self) -> float | None:
        """When it was first visited, as a decimal year."""
        start = self.visits[0].start if self.visits else None
        return start.year + start.timetuple().tm_yday / 365.25 if start else None


def baseline_of(tracks: Sequence[Track], ionosphere_ppm: float | None = None) -> Baseline:
    """What the stochastic model needs to know of an occupation."""
    base_m = max((track.base_m for track in tracks), key=lambda base_m: math.dist(base_m, tracks[0].origin_m))
    line_m = tracks[0].origin_m - base_m
    length_m = float(np.linalg.norm(line_m))
    ppm = _ionosphere_ppm(tracks, ionosphere_ppm)
    return Baseline(length_m, float(enu_axes(base_m + line_m / 2)[2] @ line_m), ppm * 1e-6 * length_m)


def solve_point(visits: Sequence[Visit], tracks: Sequence[Track], settings: Settings) -> Point:
    """Adjust the visits to one point together, each with its own ambiguities."""
    origin_m, base_m, axes = tracks[0].origin_m, tracks[0].base_m, enu_axes(tracks[0].origin_m)
    points, slot_times_s = normal_points([track.referred_to(origin_m) for track in tracks])
    point = Point(
        name=visits[0].name,
        fixed=False,
        verdict=_MORE_SKY,
        visits=tuple(visits),
        epochs=sum(len(track.time_s) for track in tracks),
        satellites=len(np.unique(points.satellite)),
    )
    checks = _data_checks(points, tracks)
    if point.satellites < _LEAST_SATELLITES - 1 or not all(check.passed for check in checks[1:]):
        return replace(point, checks=checks, verdict=_advice(checks))
    baseline = baseline_of(tracks, settings.ionosphere_ppm)
    try:
        adjustment = Adjustment(points, slot_times_s, baseline, settings.variance_components)
        checks += (Check(_SCATTER, _phase_scatter_m(adjustment.floating), at_most=_PHASE_SCATTER_M),)
        attempt = fixing.fix(adjustment, axes, settings.resolver) if all(c.passed for c in checks) else None
    except np.linalg.LinAlgError:  # variances rescaled to fit kilometres of motion leave no digits for the rest
        checks = (*checks[:2], Check(_SCATTER, math.inf, at_most=_PHASE_SCATTER_M))
        return replace(point, checks=checks, verdict=_advice(checks))
    checks += attempt.checks if attempt else ()
    good = attempt if attempt and attempt.accepted else None
    estimate = good.estimate if good else adjustment.floating
    ecef_m = origin_m + estimate.state[:3]
    return replace(
        point,
        fixed=good is not None,
        verdict="Good." if good else _advice(checks),
        ecef_m=_vector(ecef_m),
        sigma_enu_m=_vector(np.sqrt((axes @ estimate.covariance[:3, :3] @ axes.T).diagonal())),
        baseline_enu_m=_vector(enu_axes(base_m) @ (ecef_m - base_m)),
        checks=checks,
        ambiguities=len(adjustment.ambiguities),
        fixed_ambiguities=good.fixed if good else 0,
        ionosphere_ppm=_ionosphere_ppm(tracks, settings.ionosphere_ppm),
        error_sigmas_m={part.name: sigma for part, sigma in zip(COMPONENTS, estimate.sigmas_m.tolist(), strict=True)},
    )


def _ionosphere_ppm(tracks: Sequence[Track], given_ppm: float | None) -> float:
    return max(track.ionosphere_ppm for track in tracks) if given_ppm is None else given_ppm


def _data_checks(points: NormalPoints, tracks: Sequence[Track]) -> tuple[Check, ...]:
    satellites = Check(_SATELLITES, len(np.unique(points.satellite[points.is_phase])), at_least=_LEAST_SATELLITES)
    apart_m = max(math.dist(track.origin_m, tracks[0].origin_m) for track in tracks)
    return (satellites, Check(_APART, apart_m, at_most=_APART_M)) if len(tracks) > 1 else (satellites,)


def _phase_scatter_m(estimate: Estimate) -> float:
    of_phase = [part.name.startswith("phase") for part in COMPONENTS]
    return float(np.linalg.norm(estimate.sigmas_m[of_phase]))


def _advice(checks: Sequence[Check]) -> str:
    failed = {check.name for check in checks if not check.passed}
    return next((advice for name, advice in _ADVICE.items() if name in failed), _STAY)


def _vector(values: Floats) -> Vector:
    x, y, z = values.tolist()
    return x, y, z

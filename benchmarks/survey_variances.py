"""Whether a survey's variance components give back the true variances of simulated errors.

    python -m benchmarks.survey_variances

The errors are drawn epoch by epoch, in sizes that differ from those the adjustment starts with.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.targets import Figure, print_figures
from lanefix.gnss.arrays import Floats, Ints
from lanefix.gnss.atmosphere import ionosphere_mapping
from lanefix.gnss.differences import Selection
from lanefix.gnss.orbits import Orbits
from lanefix.gnss.weights import code_variance_m2, phase_variance_m2
from lanefix.simulate import Scenario, Simulation
from lanefix.survey import Settings, Visit
from lanefix.survey.point import solve_point
from lanefix.survey.tracks import Track, cut

_ASSUMED_PPM, _IONOSPHERE_M = 1.0, 0.02  # the truth is twice the assumption, on this baseline
_SKY = Scenario(
    duration_s=360,
    rover_hz=1 / 30,
    base_hz=1 / 30,
    satellites=30,
    baseline_enu_m=(10_000, 0, 0),
    noise=0,
    multipath=0,
    ionosphere_ppm=0,
    troposphere_ppm=0,
)
# Each error's variance as a multiple of the weights' own, and how long it lasts in seconds.
_PHASE = {"phase noise": (0.8, 0.0), "phase multipath": (1.0, 120.0), "phase bias": (0.2, 1800.0)}
_CODE = {"code noise": (0.2, 0.0), "code multipath": (0.3, 120.0)}


def faultless_track() -> Track:
    """The differences of a simulated occupation that has no errors."""
    simulation, window = Simulation(_SKY), (_SKY.start_ns, _SKY.start_ns + 10**13)
    base_m, selection = np.array(_SKY.base_ecef_m), Selection(elevation_mask_deg=10)
    (piece,) = cut(
        simulation.rover, simulation.stations[0], Orbits(simulation.ephemerides), base_m, [window], selection
    )
    assert piece.track
    return piece.track


def variance_ratios(track: Track, random: np.random.Generator) -> tuple[float, ...]:
    """Add one draw of errors, and adjust. Returns estimated over true variance for phase, code and ionosphere."""
    rows, signal = track.rows, track.rows.satellite * 16 + track.rows.band

    def process(series: Ints, memory_s: float) -> Floats:
        values = random.standard_normal((len(track.time_s), series.max() + 1))
        for at, step_s in enumerate(np.diff(track.time_s) if memory_s else (), 1):
            kept = np.exp(-step_s / memory_s)
            values[at] = kept * values[at - 1] + np.sqrt(1 - kept**2) * values[at]
        return np.asarray(values[track.epoch, series])

    def errors_m(variance_m2: Floats, parts: dict[str, tuple[float, float]]) -> Floats:
        return np.asarray(sum(np.sqrt(share * variance_m2) * process(signal, s) for share, s in parts.values()))

    phase_m2, code_m2 = phase_variance_m2(rows), code_variance_m2(rows)
    slant_m = _IONOSPHERE_M * ionosphere_mapping(rows.elevation_rad) * rows.dispersion
    delay_m = slant_m * process(rows.satellite, 3600.0)
    phase_m, code_m = rows.phase_m + errors_m(phase_m2, _PHASE), rows.code_m + errors_m(code_m2, _CODE)
    noisy = replace(track, rows=replace(rows, phase_m=phase_m - delay_m, code_m=code_m + delay_m))
    found_m = solve_point([Visit()], [noisy], Settings(ionosphere_ppm=_ASSUMED_PPM)).error_sigmas_m
    ratios = [
        sum(found_m[name] ** 2 for name in parts) / np.median(variance_m2) / sum(share for share, _ in parts.values())
        for variance_m2, parts in ((phase_m2, _PHASE), (code_m2, _CODE))
    ]
    return *map(float, ratios), float(found_m["ionosphere"] / np.median(slant_m)) ** 2


def main() -> int:
    track, random = faultless_track(), np.random.default_rng(0)
    errors = 100 * (np.array([variance_ratios(track, random) for _ in range(100)]) - 1)
    print("Estimated less true variance, in 100 simulated occupations of six minutes")
    figures = []
    for name, column in zip(("phase", "code", "ionosphere"), errors.T, strict=True):
        figures.append(Figure(f"{name}: size of the mean, which is {column.mean():+.1f}", abs(column.mean()), "%", 10))
        figures.append(Figure(f"{name}: scatter of one occupation", column.std(), "%"))
    return print_figures(figures)


if __name__ == "__main__":
    sys.exit(main())

"""Faults and motion put into real data, and the options of the filter."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from lanefix import ppp
from lanefix.errors import InputError
from lanefix.formats.products import PreciseClocks, Samples
from lanefix.gnss import geometry
from lanefix.gnss.orbits import Orbits
from lanefix.gnss.pairing import BANDS
from lanefix.ppp.models import MODELS, covariances_m2
from lanefix.ppp.notes import Notes
from lanefix.ppp.screening import smoothed_ranges_m
from lanefix.ppp.tracks import read_tracks
from lanefix_models import signals

LIGHT_MPS = 299792458
MOVING = {"mode": "kinematic", "systems": "G"}
FAULT_AT = 150


def bands(epoch):
    return BANDS[epoch.satellite >> 6, epoch.signal]


def cycles_per_m(epoch):
    systems = (epoch.satellite >> 6).tolist()
    return (
        np.array([signals.carrier_500hz(*key) for key in zip(systems, bands(epoch).tolist(), strict=True)])
        * 500
        / LIGHT_MPS
    )


def highest(result):
    delays = result.slant_delays()
    now = np.flatnonzero(delays.time_ns == np.unique(delays.time_ns)[FAULT_AT])
    return delays.satellite[now[np.argsort(-delays.elevation_deg[now])]]


def shift_m(result, clean):
    assert len(result.time_ns) == len(clean.time_ns)
    return np.linalg.norm(result.marker_m - clean.marker_m, axis=1).max()


def slips(result):
    return sum(count for fate, count in result.tally.items() if fate.startswith("slip"))


def test_the_uofc_covariance_is_the_thesis_with_its_sign_corrected():
    a, b, (p1, p2, f1, f2) = 2.546, 1.546, (0.09, 0.16, 9e-6, 16e-6)
    found = covariances_m2(MODELS["uofc"].combinations(np.array([b])), np.array([[p1, p2, f1, f2]]))[0]
    expected = [[(p1 + f1) / 4, 0, a * f1 / 2], [0, (p2 + f2) / 4, -b * f2 / 2]]
    assert found == approx(np.array([*expected, [a * f1 / 2, -b * f2 / 2, a * a * f1 + b * b * f2]]))


# (1, 1) hides from the wide lane, (9, 7) from the geometry-free phase, (4, 3) from both, and (7, 9) from the filter.
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("cycles", [(1, 0), (1, 1), (9, 7), (4, 3), (7, 9), (0, 100_000)])
def test_an_unflagged_slip_is_found(esbc, cycles, model):
    clean, epochs = esbc.solve(2, 4, model=model, **MOVING), esbc.hours(2, 4)
    satellite = highest(clean)[0]
    for epoch in epochs[FAULT_AT:]:
        epoch.phase_cycles += (epoch.satellite == satellite) * np.where(bands(epoch) == 1, *cycles)
    result = esbc.solve_epochs(epochs, model=model, **MOVING)
    assert slips(result) == slips(clean) + 1 and shift_m(result, clean) < 0.05


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("code_m", "phase_m", "fate"), [(20, 0, "code failed"), (0, 0.3, "phase failed"), (3e5, 0, "gross")]
)
def test_a_blunder_of_one_epoch_is_left_out_and_costs_no_ambiguity(esbc, code_m, phase_m, fate, model):
    clean, epochs = esbc.solve(2, 4, model=model, **MOVING), esbc.hours(2, 4)
    hit = epochs[FAULT_AT].satellite == highest(clean)[1]
    epochs[FAULT_AT].code_m += hit * code_m
    epochs[FAULT_AT].phase_cycles += hit * phase_m * cycles_per_m(epochs[FAULT_AT])
    result = esbc.solve_epochs(epochs, model=model, **MOVING)
    assert [count - clean.tally.get(name, 0) for name, count in result.tally.items() if fate in name] == [1]
    assert slips(result) == slips(clean) and shift_m(result, clean) < 0.05


@pytest.mark.parametrize(("in_code", "in_phase"), [(1, 1), (1, 0), (0, 1)])
def test_a_millisecond_clock_step_changes_nothing(esbc, in_code, in_phase):
    clean, epochs = esbc.solve(2, 4, **MOVING), esbc.hours(2, 4)
    for epoch in epochs[FAULT_AT:]:
        epoch.time_ns += in_code * 10**6
        epoch.code_m += in_code * LIGHT_MPS * 1e-3
        epoch.phase_cycles += in_phase * LIGHT_MPS * 1e-3 * cycles_per_m(epoch)
    result = esbc.solve_epochs(epochs, **MOVING)
    assert slips(result) == slips(clean) and shift_m(result, clean) < 0.002
    assert np.abs(result.time_ns - clean.time_ns).max() < 1000


@pytest.mark.parametrize(("scatter_m", "interval_s", "limit_m"), [(0, 0, 0.08), (0.15, 0, 0.4), (0.15, 300, 0.4)])
def test_clocks_that_step_between_two_products_leave_an_honest_sigma(esbc, scatter_m, interval_s, limit_m):
    epochs, generator = esbc.hours(2, 5), np.random.default_rng(1)
    seam_s = round(epochs[245].time_ns / 1e9)
    clocks_s = {
        satellite: Samples(one.time_s, one.values + (one.time_s >= seam_s) * generator.normal(3, scatter_m) / LIGHT_MPS)
        for satellite, one in esbc.products.clocks.clocks_s.items()
    }
    spans_s = {"first": (seam_s - 86400, seam_s - 30), "second": (seam_s, seam_s + 86400)}
    products = replace(esbc.products, clocks=PreciseClocks(clocks_s, spans_s))
    result = esbc.solve_epochs(epochs, products, interval_s=interval_s, **MOVING)
    after = result.time_ns / 1e9 > seam_s - 1
    errors_m = np.abs(result.errors_enu_m(esbc.truth_m))[after]
    assert errors_m.max() < limit_m and (errors_m < 3 * result.sigma_enu_m[after]).all()


def test_a_flag_in_a_skipped_epoch_still_ends_the_arc(esbc):
    clean, epochs = esbc.solve(2, 4, interval_s=120, **MOVING), esbc.hours(2, 4)
    epochs[FAULT_AT].slip[:] = True
    result = esbc.solve_epochs(epochs, interval_s=120, **MOVING)
    assert len(result.time_ns) == 60 and result.sigma_enu_m[38, 0] > 0.3 > 0.1 > clean.sigma_enu_m[38, 0]


def test_a_change_of_signal_is_a_new_arc_and_an_open_half_cycle_is_no_phase(esbc):
    epochs = esbc.hours(2, 2.05)
    for epoch in epochs[2:]:
        epoch.half_cycle = epoch.signal == signals.signal_id(signals.GPS, "2W")
    _, tracks = read_tracks(epochs, "", ppp.Options(systems="G"), Notes())
    arcs = [tracks.arc[tracks.satellite == one] for one in np.unique(tracks.satellite)]
    assert {tuple(arc - arc[0]) for arc in arcs} >= {(0, 0), (0, 0, 1, 1, 1, 1)}  # without L2C, and with it


def test_a_receiver_with_l5_and_e5b_works_and_is_told_of_the_clocks(esbc):
    epochs = esbc.hours(0, 4)
    for epoch in epochs:
        epoch.phase_cycles[bands(epoch) == np.where(epoch.satellite >> 6, 5, 2)] = np.nan
    result = esbc.solve_epochs(epochs)
    assert any("L1 and L5" in warning for warning in result.warnings)
    assert np.abs(result.errors_enu_m(esbc.truth_m)[-1]).max() < 0.05


def test_a_single_band_is_refused(esbc):
    epochs = esbc.hours(0, 0.1)
    for epoch in epochs:
        epoch.phase_cycles[bands(epoch) != 1] = np.nan
    with pytest.raises(InputError, match="ESBC.*two bands"):
        esbc.solve_epochs(epochs)


@cache
def driven(esbc, radius_m):
    """Two hours as an antenna on a level circle would have seen them, by the broadcast orbits, and its offsets."""
    epochs, orbits = esbc.hours(2, 4), Orbits(esbc.products.ephemerides)
    angle = np.arange(len(epochs)) * 0.7
    offsets_m = radius_m * np.column_stack([np.cos(angle), np.sin(angle)]) @ geometry.enu_axes(esbc.truth_m)[:2]
    for epoch, offset_m in zip(epochs, offsets_m, strict=True):
        index = orbits.select(epoch.satellite, epoch.time_ns)
        sent_m = orbits.states(index, epoch.time_ns, -0.075).position_m  # a typical flight serves for a difference
        longer_m = (
            geometry.sagnac_range(sent_m, esbc.truth_m + offset_m)[0] - geometry.sagnac_range(sent_m, esbc.truth_m)[0]
        )
        epoch.code_m += longer_m
        epoch.phase_cycles += longer_m * cycles_per_m(epoch)
    return epochs, offsets_m


@pytest.mark.parametrize("options", [{}, {"dynamics": "gauss-markov"}, {"motion_m2_s": 0.01}, {"model": "uofc"}])
def test_a_moving_antenna_is_followed_even_past_what_its_dynamics_allow(esbc, options):
    epochs, offsets_m = driven(esbc, 200)
    result = esbc.solve_epochs(epochs, **MOVING, **options)
    assert np.abs(result.marker_m - offsets_m - esbc.truth_m)[120:].max() < 0.12


def test_a_static_run_says_when_the_antenna_moves(esbc):
    far, near = (esbc.solve_epochs(driven(esbc, radius_m)[0][:60]).warnings for radius_m in (200, 2))
    assert any("--mode kinematic" in warning for warning in far)
    assert any("do not fit" in warning for warning in near)


def test_gauss_markov_dynamics_hold_a_position_that_a_random_walk_lets_go(esbc):
    epochs = esbc.hours(2, 5)
    del epochs[200:320]
    slow = {**MOVING, "motion_m2_s": 1e-5, "correlation_s": 60}
    walk, markov = (esbc.solve_epochs(epochs, dynamics=name, **slow) for name in ("random-walk", "gauss-markov"))
    assert walk.sigma_enu_m[200, 1] == approx(np.sqrt(1e-5 * 3600), rel=0.15)
    assert markov.sigma_enu_m[200, 1] == approx(np.sqrt(1e-5 * 60 / 2), rel=0.3)


def test_smoothing_takes_the_noise_from_the_code_and_does_not_follow_the_ionosphere(esbc):
    _, tracks = read_tracks(esbc.hours(2, 4), "", ppp.Options(systems="G"), Notes())
    delay_m = np.outer(tracks.epoch * 0.05, (1, (77 / 60) ** 2))
    noise_m = np.random.default_rng(1).normal(0, 1, delay_m.shape)
    tracks = replace(tracks, ranges_m=np.column_stack([delay_m + noise_m, 7 - delay_m]))
    errors_m = (smoothed_ranges_m(tracks, 20)[:, :2] - delay_m)[tracks.arc == np.bincount(tracks.arc).argmax()]
    assert errors_m[60:].std() == approx(39**-0.5, rel=0.35) and abs(errors_m[60:].mean()) < 0.1
    smooth = esbc.solve(2, 4, systems="G", smoothing_s=300)
    assert shift_m(smooth, esbc.solve(2, 4, systems="G")) > 0.01
    assert np.abs(smooth.errors_enu_m(esbc.truth_m)[-1]).max() < 0.04


@pytest.mark.parametrize("start", ["modelled", "hybrid", "hybrid-switch"])
def test_a_special_start_changes_the_first_ten_minutes_only(esbc, start):
    moved_m = np.abs(esbc.solve(2, 3, start=start).marker_m - esbc.solve(2, 3).marker_m).max(axis=1)
    assert 0.005 < moved_m[:20].max() < 1 and moved_m[20:].max() == 0


def test_the_hybrid_start_blends_by_the_thesis_weights(esbc):
    free, frozen, blend = (
        esbc.solve(2, 3, start=start).marker_m[:20] for start in ("float", "hybrid-switch", "hybrid")
    )
    share = np.arange(20)[:, None] / 20
    assert blend == approx((1 - share) * frozen + share * free, abs=1e-6)


def test_a_modelled_start_believes_the_weather(esbc):
    dry, humid = (esbc.solve(2, 3, start="modelled", weather=ppp.SurfaceWeather(1010, 20, rh)) for rh in (10, 90))
    lower_m = (dry.errors_enu_m(esbc.truth_m) - humid.errors_enu_m(esbc.truth_m))[:, 2]
    assert lower_m[19] > 0.2 and abs(lower_m[-1]) < 0.005


def test_a_restart_period_shorter_than_an_epoch_restarts_at_each(esbc):
    assert esbc.solve(2, 2.05, restart_every_s=1e-12).start.tolist() == list(range(6))


def test_convergence_is_the_time_after_the_last_excursion(esbc):
    errors_m = np.array([[0.5, 0, 0], [0, 0, 0], [-0.2, 0, 0], [0, 0, 0], [0, 0, 0.2]])
    marker_m = esbc.truth_m + errors_m @ geometry.enu_axes(esbc.truth_m)
    result = replace(esbc.solve(2, 3), marker_m=marker_m, time_ns=np.arange(5) * 30 * 10**9, start=np.zeros(5, int))
    assert ppp.convergence_s(result, esbc.truth_m)[0] == approx([90, 0, np.nan], nan_ok=True)

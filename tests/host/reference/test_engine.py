"""The reference engine against the simulator's true positions and integers."""

from dataclasses import replace

import numpy as np
import pytest

from lanefix.ambiguity.ties import Tied, compare
from lanefix.errors import InputError
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.geometry import enu_axes, geodetic
from lanefix.reference.method import STRATEGIES, Method
from lanefix.reference.noise import Noise
from lanefix.simulate import Outage, Scenario, Simulation, Slip, score
from lanefix_models import signals
from lanefix_rover import reasons
from lanefix_rover.options import Options
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, FLOATING, LEFT_OUT, RESOLVED, SINGLE

DRIVE = Scenario(duration_s=30, motion="drive", satellites=18)
STILL = Scenario(duration_s=30, satellites=18)


@pytest.fixture(scope="module")
def drive():
    return Simulation(DRIVE)


@pytest.fixture(scope="module")
def still():
    return Simulation(STILL)


def scored(simulation, results):
    return score(simulation, (result.solution for result in results))


def errors_m(simulation, results):
    return np.array([simulation.error_enu_m(result.solution) for result in results])


def true_integers(simulation, epoch):
    rover, base = simulation.rover.integers(epoch), simulation.stations[0].integers(0)
    return {key: rover[key] - base[key] for key in rover}


def against_truth(simulation, result):
    """How many double differences were fixed, and which signals are wrong."""
    truth = true_integers(simulation, simulation.epoch_of(result.solution))
    return compare(result.integers(), {(*key, key[1]): Tied(0, cycles) for key, cycles in truth.items()})


@pytest.mark.parametrize("strategy", [1, 3, 4, 7, 8])
def test_a_strategy_fixes_the_true_integers_of_a_moving_rover(solved, drive, strategy):
    results = solved(drive, strategy=strategy)
    found = scored(drive, results)
    assert found.fixed >= 25 and found.wrong == 0 and max(found.rms_enu_m) < 0.02
    compared, wrong = against_truth(drive, results[-1])
    assert compared >= 12 and not wrong


def test_strategy_5_gets_l1_from_the_ionosphere_free_phase_under_a_strong_ionosphere(solved):
    scenario = Scenario(duration_s=1800, rover_hz=1 / 30, base_hz=1 / 30, baseline_enu_m=(9e3, 0, 0), ionosphere_ppm=5)
    simulation = Simulation(scenario)
    results = solved(simulation, strategy=5)
    compared, wrong = against_truth(simulation, results[-1])
    assert compared >= 12 and not wrong
    assert results[-1].solution.quality == FIXED and scored(simulation, results).wrong == 0


@pytest.mark.parametrize("strategy", [2, 4, 5, 8])
def test_wide_lanes_are_the_true_differences_of_the_two_bands(solved, drive, strategy):
    lanes, truth = solved(drive, strategy=strategy)[-1].wide_lanes(), true_integers(drive, 29)
    true = {(sat, one, two): Tied(0, truth[sat, one] - truth[sat, two]) for sat, one, two in lanes}
    compared, wrong = compare(lanes, true)
    assert compared >= 12 and not wrong


@pytest.mark.parametrize(("strategy", "limit_m"), [(2, 0.15), (6, 1.0)])
def test_wide_lanes_alone_and_float_ambiguities_are_never_called_fixed(solved, drive, strategy, limit_m):
    results = solved(drive, strategy=strategy)
    assert {result.solution.quality for result in results} == {FLOAT}
    assert np.linalg.norm(errors_m(drive, results)[-1]) < limit_m


def test_estimating_the_ionosphere_pays_on_a_long_baseline(solved):
    scenario = Scenario(duration_s=1200, rover_hz=1 / 30, base_hz=1 / 30, baseline_enu_m=(3e4, 0, 0), ionosphere_ppm=4)
    simulation = Simulation(scenario)
    ignored, estimated = solved(simulation, strategy=3), solved(simulation, strategy=7)
    rms_m = [np.sqrt(np.mean(errors_m(simulation, results[20:]) ** 2)) for results in (ignored, estimated)]
    assert rms_m[1] < rms_m[0] / 2
    assert estimated[-1].solution.quality == FIXED and scored(simulation, estimated).wrong == 0


@pytest.mark.parametrize("motion", ["velocity", "acceleration"])
def test_motion_states_give_the_true_velocity(solved, drive, motion):
    last = solved(drive, motion=motion, motion_noise=4.0)[-1].solution
    true_mps = enu_axes(drive.rover.position_m[-1]) @ drive.rover.velocity_mps[-1]
    assert last.quality == FIXED
    assert last.velocity_enu_mps == pytest.approx(true_mps, abs=1.0 if motion == "velocity" else 0.5)


@pytest.mark.parametrize("estimator", ["kalman", "least-squares"])
def test_a_static_solution_is_steadier_than_a_kinematic_one(solved, still, estimator):
    free, static = (errors_m(still, solved(still, motion=one, estimator=estimator))[15:] for one in ("free", "static"))
    assert np.abs(static).max() < 0.015
    assert np.diff(static, axis=0).std() < np.diff(free, axis=0).std() / 3


def test_a_held_height_is_kept_even_when_it_is_wrong(solved, still):
    height_m = float(geodetic(still.rover.position_m[0])[2])
    up_m = errors_m(still, solved(still, height_m=height_m + 2, code_only=True))[:, 2]
    assert up_m == pytest.approx(2, abs=0.005)


def test_code_only_is_differential_and_good_to_a_metre(solved, drive):
    results = solved(drive, code_only=True)
    assert {result.solution.quality for result in results} == {DIFFERENTIAL}
    assert 0.02 < np.sqrt(np.mean(errors_m(drive, results) ** 2)) < 1.0


def test_the_two_tropospheres_agree_to_centimetres_up_a_mountain(solved):
    simulation = Simulation(replace(STILL, duration_s=5, baseline_enu_m=(800, 600, 500)))
    one, other = (errors_m(simulation, solved(simulation, troposphere=name)) for name in ("saastamoinen", "hopfield"))
    assert 0 < np.abs(one - other).max() < 0.02 and np.abs(other).max() < 0.05


def test_a_single_epoch_of_seghizzi_owes_nothing_to_the_epochs_before(solved, drive):
    results = solved(drive, method=Method.seghizzi())
    alone = solved(drive, rover=list(drive.rover)[-1:], method=Method.seghizzi())[0]
    assert alone.solution.ecef_01mm == pytest.approx(results[-1].solution.ecef_01mm, abs=1)
    assert scored(drive, results).fixed >= 25 and scored(drive, results).wrong == 0


def test_a_stack_shrinks_the_variance_as_least_squares_must(solved):
    results = solved(
        Simulation(replace(STILL, noise=0.1, multipath=0)), method=replace(Method.seghizzi(10), code_only=True)
    )
    variances = np.array([result.solution.covariance_enu_m2[0] for result in results])
    assert variances[0] / variances == pytest.approx([*range(1, 11)] * 3, rel=0.02)


def test_unflagged_slips_on_several_satellites_and_the_pivot_are_named_and_sized(solved, drive):
    rows = solved(drive, rover=list(drive.rover)[:1])[0].differenced.rows
    by_height = list(dict.fromkeys(rows.satellite[np.argsort(-rows.elevation_rad)].tolist()))
    jumps = dict(zip(by_height[:9:3], [(1, 0), (1, 1), (9, 7)], strict=True))
    simulation = Simulation(replace(DRIVE, slips=tuple(Slip(20, sat, cycles, False) for sat, cycles in jumps.items())))
    results = solved(simulation)
    wavelength_m = dict(zip(zip(rows.satellite, rows.signal, strict=True), rows.wavelength_m, strict=True))
    before, after = true_integers(simulation, 19), true_integers(simulation, 20)
    planted = {key: after[key] - before[key] for key in after if after[key] != before[key]}
    found = {(t.satellite, t.signal): t.size_m for t in results[20].tests() if t.slip}
    assert len(planted) == 5 and {key: round(size_m / wavelength_m[key]) for key, size_m in found.items()} == planted
    assert {event[1:] for event in results[20].solution.events if event[0] == reasons.SLIP_DETECTED} == set(planted)
    assert results[19].overall_test < 1 < results[20].overall_test
    assert all(result.solution.quality == FIXED for result in results[19:])
    held_back = [set(planted) - {name[:2] for name in result.integers()} for result in results[20:24]]
    assert held_back == [set(planted)] * 3 + [set()]
    assert not against_truth(simulation, results[-1])[1]


def test_flagged_slips_and_outages_begin_new_arcs(solved, drive):
    slipping = drive.satellites[0]
    simulation = Simulation(replace(DRIVE, slips=(Slip(8, slipping, (5, 0)),), outages=(Outage(15, 3),)))
    results = solved(simulation)
    assert [event[:2] for event in results[8].solution.events] == [(reasons.LOCK_LOST, slipping)]
    assert results[-1].solution.quality == FIXED and scored(simulation, results).wrong == 0


@pytest.mark.parametrize(("column", "error"), [("code_m", 3e6), ("code_m", 30), ("phase_cycles", 1e9)])
@pytest.mark.parametrize("missing", [False, True])
def test_one_bad_value_does_not_outlive_its_epoch(solved, drive, column, error, missing):
    epochs = list(drive.rover)[:14]
    getattr(epochs[10], column)[4] += np.nan if missing else error
    results = solved(drive, rover=epochs)
    assert all(result.solution.quality == FIXED for result in results[9:])
    assert np.abs(errors_m(drive, results[9:])).max() < 0.04


def test_clock_steps_wandering_tags_and_a_slow_base_keep_the_fix(solved):
    scenario = replace(DRIVE, clock_steps_s=(12,), wandering_tags=True, base_hz=0.1, speed_mps=30)
    simulation = Simulation(scenario)
    found = scored(simulation, solved(simulation))
    assert found.fixed >= 27 and found.wrong == 0 and max(found.rms_enu_m) < 0.02


def test_a_base_that_loses_one_systems_messages_costs_no_fix_and_no_arc(solved):
    simulation = Simulation(replace(DRIVE, systems="GR", bands="L1", noise=0.3, multipath=0.3))
    base = list(simulation.stations[0])
    for at in range(20, 27):
        kept = base[at].satellite >> 6 == signals.GLONASS
        base[at] = ObservationEpoch(base[at].time_ns, *(column[kept] for column in base[at].columns()))
    results = solved(simulation, base=base)[19:]
    assert all(result.solution.quality == FIXED and not result.solution.events for result in results)
    assert np.abs(errors_m(simulation, results)).max() < 0.03


def test_a_restart_forgets_all_that_came_before(solved, drive):
    options = Options()
    options.restart_every_s = 10
    results, fresh = solved(drive, options=options), solved(drive, rover=list(drive.rover)[20:])
    assert [at for at, r in enumerate(results) if (reasons.RESTARTED, -1, 0) in r.solution.events] == [10, 20]
    assert errors_m(drive, results[20:]) == pytest.approx(errors_m(drive, fresh), abs=2e-4)


def test_glonass_helps_but_stays_float_and_each_signal_has_a_reason(solved):
    simulation, options = Simulation(replace(STILL, duration_s=10, systems="GRE", satellites=24)), Options()
    options.systems = "GR"
    last = solved(simulation, options=options)[-1]
    fates = {(signals.system_of(s.satellite), s.state, s.reason) for s in last.signals()}
    assert last.solution.quality == FIXED
    assert fates == {
        (signals.GPS, RESOLVED, reasons.OK),
        (signals.GLONASS, FLOATING, reasons.BIAS_UNKNOWN),
        (signals.GALILEO, LEFT_OUT, reasons.SYSTEM_OFF),
    }


def test_without_a_usable_base_the_position_is_single_and_says_why(solved, still):
    options, rover = Options(), list(still.rover)[-2:]
    options.max_age_s = 10
    cases = {
        reasons.NO_CORRECTIONS: solved(still, rover, base=[]),
        reasons.CORRECTIONS_TOO_OLD: solved(still, rover, base=list(still.stations[0])[:5], options=options),
        reasons.BASE_POSITION_WRONG: solved(still, rover, place=tuple(np.add(STILL.base_ecef_m, 400))),
    }
    for reason, results in cases.items():
        assert (results[-1].solution.quality, results[-1].solution.reason) == (SINGLE, reason)
        assert np.linalg.norm(errors_m(still, results)[-1]) < 30


def test_the_table_has_lius_eight_rows():
    assert list(STRATEGIES) == [*range(1, 9)]
    assert [number for number, row in STRATEGIES.items() if row.ionosphere] == [7, 8]
    assert [number for number, row in STRATEGIES.items() if row.fixes_wide_lanes] == [2, 4, 5, 8]


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"strategy": 9}, "strategy 9 is not one of"),
        ({"motion_noise": float("nan")}, "motion noise"),
        ({"height_m": float("nan")}, "height"),
        ({"stack": 0}, "at least one epoch"),
        ({"estimator": "least-squares", "motion": "velocity"}, "cannot estimate velocity"),
    ],
)
def test_an_impossible_method_is_refused(choices, words):
    with pytest.raises(InputError, match=words):
        Method(**choices)


@pytest.mark.parametrize(("ionosphere_ppm", "base_hz", "narrows"), [(0.1, 1, True), (8, 1, False), (8, 1 / 30, False)])
def test_only_a_calm_ionosphere_narrows_its_prior_within_seconds(solved, ionosphere_ppm, base_hz, narrows):
    scenario = replace(STILL, duration_s=20, base_hz=base_hz, ionosphere_ppm=ionosphere_ppm, noise=0.3, multipath=0.3)
    noise = Noise()
    levels = [noise.variances(one.differenced, 1e4).ionosphere.mean() for one in solved(Simulation(scenario))]
    assert min(levels) < 0.5 * levels[0] if narrows else min(levels) > 0.9 * levels[0]

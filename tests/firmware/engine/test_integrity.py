"""What keeps a fix true, and its sigma and protection level honest. All of it runs on simulated skies."""

import numpy as np
import pytest
from tests.firmware.engine.rigs import assert_fixed, edited, edited_run, events_of, played, simulated

from lanefix.ambiguity import decorrelate
from lanefix.simulate import Outage, Slip, score
from lanefix_models.signals import GALILEO
from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.engine.fixing import acceptance
from lanefix_rover.engine.fixing.reliability import Reliability
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.kernels.arrays import floats
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, LEFT_OUT, SINGLE


def errors_m(simulation, solutions):
    """Across and up."""
    east, north, up = np.array([simulation.error_enu_m(one) for one in solutions]).T
    return np.column_stack([np.hypot(east, north), abs(up)])


@pytest.mark.parametrize("satellites", [6, 7])
@pytest.mark.parametrize("cycles", [(1, 1), (5, 4), (9, 7), (77, 60)])
def test_an_unflagged_slip_under_a_thin_sky_never_gives_a_wrong_fix(satellites, cycles):
    sky = {"seed": 3, "satellites": satellites, "systems": "G", "motion": "circuit", "duration_s": 26}
    for satellite in simulated(**sky).satellites[:satellites]:
        simulation = simulated(**sky, slips=(Slip(12, satellite, cycles, flagged=False),))
        solutions = played(simulation)
        assert solutions[11].quality == solutions[-1].quality == FIXED
        assert score(simulation, solutions).wrong == 0


def test_a_slip_that_cannot_be_attributed_starts_every_arc_again():
    sky = {"seed": 3, "satellites": 6, "systems": "G"}
    solutions = played(simulated(**sky, slips=(Slip(12, simulated(**sky).satellites[0], (9, 7), flagged=False),)))
    assert events_of(solutions, reasons.SLIP_UNATTRIBUTED) == [(12, -1)]
    assert not events_of(solutions, reasons.SLIP_REPAIRED)


def test_many_slips_under_six_satellites_give_no_wrong_fix():
    simulation = simulated(seed=3, duration_s=150, satellites=6, systems="G", motion="circuit", slips_per_minute=6)
    found = score(simulation, played(simulation))
    assert found.wrong == 0 and found.fixed > 100


def test_a_weak_sky_is_not_fixed_on_luck():
    """One band, few satellites and strong multipath: the nearest integers are often wrong."""
    skies = [
        simulated(seed=seed, satellites=9, systems="G", bands="L1", multipath=2, duration_s=30) for seed in range(12)
    ]
    assert [score(simulation, played(simulation)).wrong for simulation in skies] == [0] * 12


def test_wide_lanes_alone_make_no_fix():
    """Fifty kilometres of active ionosphere let the wide lanes be fixed long before the carriers."""
    solutions = []
    for seed in range(3):
        simulation = simulated(seed=seed, baseline_enu_m=(40_000.0, 30_000.0, 0.0), ionosphere_ppm=3, duration_s=20)
        solutions += played(simulation)
        assert score(simulation, solutions[-20:]).wrong == 0
    assert sum(one.reason == reasons.PARTIAL_FIX_TOO_WEAK for one in solutions) >= 20


def test_right_integers_make_no_fix_of_a_position_that_noise_spoils():
    simulation = simulated(seed=1, satellites=36, noise=3, outages=(Outage(12, 30, satellites_kept=7),))
    solutions = played(simulation)
    assert solutions[11].quality == FIXED and solutions[-1].reason in (reasons.WEAK_GEOMETRY, reasons.UNPROTECTED)
    assert all(one.covariance_enu_m2[2] < 0.1**2 for one in solutions if one.quality == FIXED)


@pytest.mark.parametrize(("size", "sigma_cycles"), [(6, 0.14), (10, 0.17), (16, 0.2)])
def test_wrong_integers_pass_no_more_often_than_the_stated_failure_rate(size, sigma_cycles):
    """Floats are drawn about zeros, with the covariance that the test is told of. The manual states 0.1%."""
    random, trials = np.random.default_rng(size), 30_000
    root = np.eye(size) + random.normal(0, 0.1, (size, size))
    basis = decorrelate(sigma_cycles**2 * root @ root.T)
    sigmas, left = np.sqrt(basis.variances), np.zeros((trials, size))
    rest, integers = random.standard_normal((trials, size)) * sigmas @ basis.lower.T, np.zeros((trials, size))
    for level, column in enumerate(basis.lower.T):
        integers[:, level] = np.rint(rest[:, level])
        left[:, level] = rest[:, level] - integers[:, level]
        rest -= left[:, level, None] * column
    terms = limits.FAILURE_RATE, limits.LEAST_VARIANCE_FACTOR, limits.CHI_SQUARE, limits.LEAST_SHARE

    def passing(trial):
        return acceptance.judge_integers((abs(left[trial]) / sigmas)[::-1].tolist(), (1 / sigmas)[::-1].tolist(), terms)

    wrong = np.flatnonzero(integers.any(axis=1))
    failures = sum(passing(trial).count > max(4, np.argmax(integers[trial] != 0)) for trial in wrong)
    assert len(wrong) > 60 and failures <= 0.001 * trials
    assert sum(passing(trial).count > 4 for trial in range(300)) > 15


def test_the_worst_undetected_fault_is_what_planting_each_fault_shows():
    random, satellites = np.random.default_rng(1), 7
    azimuth, elevation = random.uniform(0, 2 * np.pi, satellites), random.uniform(0.2, 1.5, satellites)
    sight = np.array([np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)])
    slopes, members, fit = np.zeros((3, SLOTS)), np.zeros((2, SLOTS)), Fit()
    slopes[:, : 2 * satellites], fit.weights[: 2 * satellites] = sight.repeat(2, axis=1), np.sin(elevation).repeat(2)
    members[0, : 2 * satellites : 2] = members[1, 1 : 2 * satellites : 2] = 1
    fit.solve(floats(slopes), floats(np.zeros(SLOTS)), floats(members))

    root, moves_m = np.sqrt(fit.weights.astype(float)), []
    design = np.vstack([slopes, members]).T * root[:, None]
    for satellite in range(satellites):
        solved, (squares,), *_ = np.linalg.lstsq(design, (np.arange(SLOTS) // 2 == satellite) * root)
        east, north, up = solved[:3] * limits.CODE_OUTLIER_SIGMAS / np.sqrt(squares)
        moves_m.append((np.hypot(east, north), abs(up)))
    found_m = Reliability(fit, floats(slopes), floats(members), {}).code_fault_m()
    np.testing.assert_allclose(found_m, np.max(moves_m, axis=0), rtol=0.01)


def test_every_position_lies_within_its_protection_level_and_a_fix_has_a_small_one():
    for satellites in (5, 7, 16):
        simulation = simulated(satellites=satellites, systems="G", motion="circuit", duration_s=40)
        solutions = played(simulation)
        levels_m = np.array([one.protection_m for one in solutions])
        assert (errors_m(simulation, solutions) < levels_m).all()
        assert (levels_m[[one.quality == FIXED for one in solutions]] < (0.2, 0.4)).all()


def test_a_sky_in_which_a_slip_could_hide_is_not_fixed():
    runs = [played(simulated(seed=seed, satellites=5, systems="G", duration_s=20)) for seed in range(20)]
    refused = [one for solutions in runs for one in solutions if one.reason == reasons.UNPROTECTED]
    assert refused and all(one.quality == FLOAT for one in refused)
    assert all(one.protection_m[0] >= 0.2 or one.protection_m[1] >= 0.4 for one in refused)


def test_as_corrections_age_the_quality_falls_by_steps_and_the_position_does_not_jump():
    simulation = simulated(motion="drive", duration_s=170, ionosphere_ppm=3, base_outages=(Outage(40, 130),))
    solutions = played(simulation)[30:]
    qualities = [one.quality for one in solutions]
    assert sorted(set(qualities)) == [FIXED, FLOAT, DIFFERENTIAL, SINGLE] and qualities == sorted(qualities)
    assert qualities.index(SINGLE) == 70 and solutions[qualities.index(FLOAT)].reason == reasons.CORRECTIONS_AGEING
    steps_m = np.linalg.norm(np.diff([simulation.error_enu_m(one) for one in solutions], axis=0), axis=1)
    assert steps_m[:72].max() < 0.25
    sigmas_m = np.sqrt([(sum(one.covariance_enu_m2[:2]), one.covariance_enu_m2[2]) for one in solutions])
    assert np.mean(errors_m(simulation, solutions) < 3 * sigmas_m) > 0.95 and (sigmas_m[65] > 3 * sigmas_m[5]).all()


def test_a_more_active_ionosphere_makes_corrections_age_faster():
    quiet, active = (
        played(simulated(duration_s=100, ionosphere_ppm=ppm, base_outages=(Outage(70, 30),)))[-1] for ppm in (0.2, 10)
    )
    assert active.covariance_enu_m2[2] > 4 * quiet.covariance_enu_m2[2]


@pytest.mark.parametrize("systems", ["GE", "GEC"])
@pytest.mark.parametrize("offset_m", [-2346.0, 5 * 299_792.458])
def test_a_group_of_pseudoranges_that_is_far_off_is_left_out_and_named(systems, offset_m):
    simulation = simulated(systems=systems, satellites=20)

    def lengthened(_, epoch):
        epoch.code_m += offset_m * (epoch.satellite >> 6 == GALILEO) * (epoch.signal > 2 if offset_m < 0 else 1)

    solutions, rovers = zip(*edited_run(simulation, lengthened), strict=True)
    assert_fixed(simulation, solutions)
    named = [one for one in rovers[-1].signals() if one.reason == reasons.GROUP_BIASED]
    assert len(named) >= 5 and {(one.satellite >> 6, one.state) for one in named} == {(GALILEO, LEFT_OUT)}


def test_a_standalone_sigma_grows_with_the_noise_of_the_pseudoranges():
    for multipath in (1, 10):
        simulation = simulated(multipath=multipath, duration_s=40, base_outages=(Outage(0, 40),), rover_format="rtcm3")
        solutions = edited(simulation, edit_base=lambda _, epoch: epoch.code_m.fill(np.nan))
        sigmas_m = np.sqrt([(sum(one.covariance_enu_m2[:2]), one.covariance_enu_m2[2]) for one in solutions])
        ratios = errors_m(simulation, solutions) / sigmas_m
        assert {one.quality for one in solutions} == {SINGLE} and np.mean(ratios < 3) >= 0.95 and ratios.mean() > 0.2


def test_the_engine_has_at_most_eighty_tuned_numbers():
    assert 40 < sum(name.isupper() for name in vars(limits)) <= 80

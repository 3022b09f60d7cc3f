"""The filter's equations, the quality control and the integer test, against textbook forms and simulation."""

import itertools

import numpy as np
import pytest
from scipy import stats

from lanefix.ambiguity import decorrelate
from lanefix.ambiguity.acceptance import accept
from lanefix.ambiguity.ties import Tied, compare, tie
from lanefix.gnss.kalman import Innovation, integrated_random_walk
from lanefix.gnss.quality import chi_square_limit, screen
from lanefix.reference.states import Members, States


def test_an_update_equals_the_information_form():
    random = np.random.default_rng(1)
    root, design = random.normal(size=(5, 5)), random.normal(size=(3, 5))
    prior, noise, state, misfit = root @ root.T, np.diag([0.1, 0.2, 0.3]), random.normal(size=5), random.normal(size=3)
    expected = np.linalg.inv(np.linalg.inv(prior) + design.T @ np.linalg.inv(noise) @ design)
    values, covariance = Innovation(prior, design, misfit, noise).update(state)
    assert covariance == pytest.approx(expected)
    assert values == pytest.approx(state + expected @ design.T @ np.linalg.inv(noise) @ misfit)


def test_the_velocity_model_has_the_textbook_matrices():
    transition, noise = integrated_random_walk(2.0, 2, 3.0)
    assert transition.tolist() == [[1, 2], [0, 1]]
    assert noise == pytest.approx(3 * np.array([[8 / 3, 2], [2, 2]]))


def test_states_keep_their_values_by_name_and_decay_towards_their_level():
    states = States()
    states.advance([Members(["a", "b", "c"], np.ones(3), 1.0)])
    states.values[:], states.covariance[:] = (1, 2, 3), ((4, 0, 1), (0, 5, 0), (1, 0, 6))
    states.advance([Members(["c", "d"], np.array([9.0, 7.0]), 1.0), Members(["a"], np.array([8.0]), 0.5)])
    assert states.values.tolist() == [3, 0, 0.5]
    assert states.covariance.tolist() == [[6, 0, 0.5], [0, 7, 0], [0.5, 0, 4 / 4 + 8 * 3 / 4]]


def test_a_narrowed_level_leaves_what_starting_from_it_would_have():
    found = []
    for first in (9.0, 1.0):
        states = States()
        (block,) = states.advance([Members("ab", np.full(2, first), 1.0)])
        seen = Innovation(states.covariance, np.array([[1.0, -2.0]]), np.array([3.0]), np.eye(1))
        states.values, states.covariance = seen.update(states.values)
        states.narrow(block, np.ones(2))
        found.append(np.vstack([states.values, states.covariance]))
    assert found[0] == pytest.approx(found[1])


def screened(errors_m, sigma_m=0.01):
    """Eight single differences against the first, with nothing to estimate."""
    differencing = np.eye(8)[1:] - np.eye(8)[0]
    noise = sigma_m**2 * differencing @ differencing.T
    return screen(Innovation(np.eye(1), np.zeros((7, 1)), differencing @ errors_m, noise), differencing, range(4))


def test_the_minimal_detectable_bias_is_found_four_times_in_five():
    random, detectable_m = np.random.default_rng(2), screened(np.zeros(8)).detectable_m
    assert detectable_m == pytest.approx(4.13 * 0.01 / np.sqrt(7 / 8), rel=0.002)  # Baarda's 4.13 σ
    trials = random.normal(0, 0.01, (1000, 8)) + np.eye(8)[2] * detectable_m
    assert np.mean([bool(screened(errors_m).findings) for errors_m in trials]) == pytest.approx(0.8, abs=0.04)


def test_only_a_phase_can_slip_and_the_pivot_is_tested_like_any_other():
    findings = screened(np.array([0.19, 0, 0, 0, 0, 0, 0.9, 0]), 0.003).findings
    assert [(one.row, one.slip) for one in findings] == [(6, False), (0, True)]
    assert findings[1].size_m == pytest.approx(0.19, abs=0.001)


@pytest.mark.parametrize("freedom", [1, 4, 30, 120])
def test_the_overall_tests_limit_is_scipys(freedom):
    assert chi_square_limit(freedom) == pytest.approx(stats.chi2.ppf(0.999, freedom), rel=0.032)


def test_accepted_integers_are_the_nearest_by_brute_force():
    random, accepted = np.random.default_rng(3), 0
    grid = np.array(list(itertools.product(range(-3, 4), repeat=4)))
    for _ in range(150):
        root = random.normal(0, 0.1, (4, 4)) + 0.1 * np.eye(4)
        floats = root @ random.normal(size=4)
        fix = accept(floats, decorrelate(root @ root.T))
        if len(fix) == 4:
            accepted += 1
            nearest = grid[np.square(np.linalg.solve(root, (grid - floats).T)).sum(axis=0).argmin()]
            assert (fix.combinations @ nearest == fix.integers).all()
    assert 30 < accepted < 150


def test_a_float_between_two_integers_is_left_out_however_precise_it_claims_to_be():
    fix = accept(np.array([3.01, -1.98, 7.5]), decorrelate(np.diag([0.02, 0.03, 0.04]) ** 2))
    assert not fix.combinations[:, 2].any() and sorted(np.abs(fix.integers)) == [2, 3]


def test_combinations_tie_only_the_ambiguities_that_they_determine():
    rows = [[1, -1, 0, 0, 0], [1, 1, -2, 0, 0], [0, 0, 1, 1, -2]]  # of the remainders 5, 3, 2, 7 and 1
    tied = tie("abcde", [100, 0, 0, 0, 0], rows, [2, 4, 7])
    assert {name: one.cycles - tied["c"].cycles for name, one in tied.items()} == {"a": 103, "b": 1, "c": 0}


def test_a_wrong_pivot_is_blamed_and_not_the_others():
    ours = {"pivot": Tied(0, 0), "b": Tied(0, 4), "c": Tied(0, 9), "apart": Tied(1, 0)}
    theirs = {"pivot": Tied(7, 51), "b": Tied(7, 54), "c": Tied(7, 59), "apart": Tied(7, 0)}
    assert compare(ours, theirs) == (2, {"pivot": -1})

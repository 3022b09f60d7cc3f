import numpy as np
import pytest

from lanefix import ambiguity as amb


def test_liu_fixes_only_the_precise_ambiguity_that_is_near_an_integer():
    fix = amb.combined_fix([0.95, 0.95, 0.55], np.diag([0.04, 0.4, 0.04]) ** 2)  # his three examples
    assert fix.combinations.tolist() == [[1, 0, 0]]
    assert fix.integers.tolist() == [1]


def test_liu_fixes_everything_when_the_ratio_passes():
    fix = amb.combined_fix([0.98, -2.05], np.diag([0.2, 0.3]) ** 2)
    assert fix.integers.tolist() == [1, -2]


def test_partial_fix_takes_the_wide_lane_and_leaves_the_rest():
    covariance = np.array([[1.0, 0.999], [0.999, 1.0]])
    fix = amb.partial_fix([10.4, 3.42], covariance)
    assert np.abs(fix.combinations).tolist() == [[1, 1]]
    assert fix.integers == fix.combinations @ [10, 3]
    assert fix.success_rate > 0.999


def test_partial_fix_sheds_a_biased_system():
    floats, covariance = [1.01, 2.02, -0.99, 4.5, 7.48], np.diag([0.02, 0.02, 0.02, 0.05, 0.06]) ** 2
    assert len(amb.partial_fix(floats, covariance)) == 5
    fix = amb.partial_fix(floats, covariance, threshold=3)
    assert sorted(fix.integers) == [-1, 1, 2]
    assert len(amb.partial_fix(floats, covariance, threshold=3, at_least=4)) == 0


def test_simulated_partial_fixes_keep_their_success_rate():
    rng = np.random.default_rng(5)
    covariance = np.diag(np.linspace(0.1, 0.4, 7) ** 2)
    basis = amb.decorrelate(covariance)
    fixes = [amb.partial_fix(a, basis, 0.95) for a in rng.multivariate_normal(np.zeros(7), covariance, 2000)]
    assert {len(fix) for fix in fixes} == {3}
    assert np.mean([not fix.integers.any() for fix in fixes]) == pytest.approx(fixes[0].success_rate, abs=0.008)


def test_conditioning_equals_an_adjustment_with_the_integers_known():
    rng = np.random.default_rng(6)
    design, truth = rng.normal(size=(12, 5)), np.array([0.3, -1.7, 4, -2, 9])
    observed = design @ truth + rng.normal(size=12) * 0.01
    covariance = np.linalg.inv(design.T @ design) * 0.01**2
    state = np.linalg.lstsq(design, observed)[0]
    fixed, fixed_covariance = amb.partial_fix(state[2:], covariance[2:, 2:]).condition(state, covariance, [2, 3, 4])
    assert fixed == pytest.approx([*np.linalg.lstsq(design[:, :2], observed - design[:, 2:] @ truth[2:])[0], 4, -2, 9])
    assert fixed_covariance[:2, :2] == pytest.approx(np.linalg.inv(design[:, :2].T @ design[:, :2]) * 0.01**2)


def test_an_empty_fix_changes_nothing():
    fix = amb.partial_fix([0.2, 0.4], np.eye(2))
    state, covariance = fix.condition([0.2, 0.4], np.eye(2), [0, 1])
    assert (len(fix), state.tolist(), covariance.tolist()) == (0, [0.2, 0.4], [[1, 0], [0, 1]])

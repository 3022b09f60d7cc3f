import numpy as np
import pytest

from lanefix import ambiguity as amb


def model(seed, size, noise):
    rng = np.random.default_rng(seed)
    lines = rng.normal(size=(size, 3)) * 0.4
    return lines @ lines.T + (np.eye(size) + 1) * noise**2


def samples(covariance, count, seed=0):
    """Simulated floats whose true integers are zero."""
    return np.random.default_rng(seed).multivariate_normal(np.zeros(len(covariance)), covariance, count)


def three_sigma(rate, count):
    return 3 * np.sqrt(rate * (1 - rate) / count)


@pytest.mark.parametrize("reduction", [amb.decorrelate, amb.factorize])
def test_simulated_bootstrapping_matches_its_formula(reduction):
    covariance = model(1, 6, 0.08)
    basis = reduction(covariance)
    observed = np.mean([not amb.bootstrap(floats, basis).any() for floats in samples(covariance, 5000)])
    expected = amb.bootstrap_success_rate(basis)
    assert 0.1 < expected < 0.95
    assert observed == pytest.approx(expected, abs=three_sigma(expected, 5000))


def test_simulated_rounding_matches_its_formula_and_bound():
    for covariance, exact in ((np.diag([0.04, 0.09, 0.16]), True), (model(2, 4, 0.1), False)):
        observed = np.mean([not amb.rounding(floats).any() for floats in samples(covariance, 5000)])
        expected = amb.rounding_success_rate(covariance)
        assert observed > expected - three_sigma(expected, 5000)
        assert (observed < expected + three_sigma(expected, 5000)) == exact


def test_simulated_least_squares_lies_between_its_bounds():
    covariance = model(1, 6, 0.08)
    basis = amb.decorrelate(covariance)
    found = [amb.integer_least_squares(floats, basis, 1).integers for floats in samples(covariance, 2000)]
    observed = np.mean([not integers.any() for integers in found])
    lower, upper = amb.success_rate_bounds(basis)
    assert lower - three_sigma(lower, 2000) < observed < upper + three_sigma(upper, 2000)
    assert 0 < upper - lower < 0.1


def test_one_ambiguity_of_a_quarter_cycle_succeeds_within_two_sigma():
    assert amb.success_rate_bounds([[0.25**2]]) == pytest.approx((0.9545, 0.9545), abs=1e-4)


def test_adop_is_the_determinants_root_whatever_the_transformation():
    covariance = model(3, 8, 0.05)
    expected = np.linalg.det(covariance) ** (1 / 16)
    assert [amb.adop(covariance), amb.adop(amb.decorrelate(covariance))] == pytest.approx([expected, expected])


def test_ratio_test_compares_squared_norms():
    found = amb.integer_least_squares([0.25], [[1.0]])  # 0.75 squared over 0.25 squared
    assert found.ratio == pytest.approx(9)
    assert amb.ratio_test(found, 8.9)
    assert not amb.ratio_test(found, 9.1)


def test_simulated_threshold_for_one_ambiguity_matches_the_closed_form():
    from scipy.stats import norm

    (threshold,) = amb.simulate_thresholds([[0.3**2]], [0.01])
    aperture = 1 / (1 + np.sqrt(threshold))
    assert 2 * (norm.cdf(1 + aperture, scale=0.3) - norm.cdf(1 - aperture, scale=0.3)) == pytest.approx(0.01, rel=0.1)


def test_fixed_failure_threshold_holds_its_rate_under_a_plain_search():
    covariance = model(1, 6, 0.075)
    basis = amb.decorrelate(covariance)
    threshold = amb.fixed_failure_threshold(basis, 0.01)
    found = [amb.integer_least_squares(floats, basis) for floats in samples(covariance, 3000)]
    wrong = np.array([candidates.integers[0].any() for candidates in found])
    accepted = np.array([amb.ratio_test(candidates, threshold) for candidates in found])
    assert wrong.mean() > 0.04
    assert 0.003 < (wrong & accepted).mean() < 0.01 + three_sigma(0.01, 3000)


@pytest.mark.parametrize(("size", "noise"), [(5, 0.028), (10, 0.072)])
def test_table_agrees_with_a_simulation_of_a_model_that_it_was_not_made_from(size, noise):
    covariance = model(7, size, noise)
    assert 0.005 < 1 - amb.bootstrap_success_rate(covariance) < 0.2
    (exact,) = amb.simulate_thresholds(covariance, [0.001], 30_000)
    assert amb.fixed_failure_threshold(covariance) == pytest.approx(exact, rel=0.2)


def test_table_errs_on_the_safe_side_where_a_search_does_far_better_than_bootstrapping():
    covariance = model(7, 20, 0.1)  # bootstrapping fails 7% of the time, and a search under 0.1%
    (exact,) = amb.simulate_thresholds(covariance, [0.001], 30_000)
    assert exact < amb.fixed_failure_threshold(covariance) < 2


def test_a_strong_model_needs_no_test_and_a_weak_one_passes_none():
    assert amb.fixed_failure_threshold(np.eye(4) * 0.05**2) == 1
    weak = np.eye(4) * 0.5**2
    assert not amb.ratio_test(amb.integer_least_squares(np.zeros(4), weak), amb.fixed_failure_threshold(weak))


def test_failure_rates_out_of_reach_are_refused():
    with pytest.raises(ValueError, match="tabulated"):
        amb.fixed_failure_threshold(np.eye(2), 0.005)
    with pytest.raises(ValueError, match="must lie between"):
        amb.simulate_thresholds(np.eye(2), [1e-6])

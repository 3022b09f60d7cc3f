from dataclasses import replace

import numpy as np
import pytest

from lanefix.ambiguity import RESOLVERS, FloatAmbiguities, resolve


def simulated(seed, position_sigma_m, pairs=7):
    """A dual-frequency float solution, and its true integers."""
    rng = np.random.default_rng(seed)
    lines = rng.normal(size=(pairs, 3)) * 0.6
    design = np.vstack([lines / 0.1903, lines / 0.2442])
    position = np.eye(3) * position_sigma_m**2
    covariance = design @ position @ design.T + np.kron(np.eye(2), np.eye(pairs) + 1) * 0.015**2
    truth = rng.integers(-1000, 1000, 2 * pairs)
    problem = FloatAmbiguities(
        rng.multivariate_normal(truth, covariance),
        covariance,
        misfit=60.0,
        redundancy=60,
        groups=np.repeat([0, 1], pairs),
        carrier_pairs=tuple((i, i + pairs, 77 / 60) for i in range(pairs)),
        position_covariance=position,
        position_cross=position @ design.T,
    )
    return problem, truth


def failed(resolution):
    return [check.name for check in resolution.checks if not check.passed]


@pytest.mark.parametrize("resolver", RESOLVERS)
def test_every_resolver_fixes_a_long_session(resolver):
    problem, truth = simulated(1, 0.01)
    resolution = resolve(problem, resolver)
    assert resolution.accepted
    assert resolution.fix.integers.tolist() == truth.tolist()


@pytest.mark.parametrize("resolver", ["lambda", "fara", "sequential", "whitening"])
def test_searching_resolvers_fix_a_short_session_where_the_classical_rule_cannot(resolver):
    right = 0
    for seed in range(20):
        problem, truth = simulated(seed, 0.4)
        resolution = resolve(problem, resolver)
        assert not resolution.accepted or resolution.fix.integers.tolist() == truth.tolist()
        assert len(resolve(problem, "classical").fix) < 5
        right += resolution.accepted
    assert right >= 18


@pytest.mark.parametrize("resolver", RESOLVERS)
def test_no_resolver_accepts_a_hopeless_session(resolver):
    for seed in range(5):
        problem, _ = simulated(seed, 20.0, pairs=2)
        assert not resolve(problem, resolver).accepted


@pytest.mark.parametrize("resolver", ["lambda", "fara", "sequential", "whitening"])
def test_half_a_cycle_of_bias_is_refused(resolver):
    problem, _ = simulated(2, 0.01)
    assert not resolve(replace(problem, floats=problem.floats + np.eye(14)[3] / 2), resolver).accepted


def test_fara_refuses_data_that_fit_too_well_or_too_badly():
    problem, _ = simulated(3, 0.01)
    assert failed(resolve(replace(problem, misfit=600.0, redundancy=900), "fara")) == ["FARA: variance factor"]
    assert failed(resolve(replace(problem, misfit=200.0), "fara")) == ["FARA: survivors that fit the data"]


def test_fara_refuses_a_fix_far_from_the_float_position():
    problem, _ = simulated(3, 0.4)
    tight = replace(problem, position_covariance=problem.position_covariance / 1000)
    assert failed(resolve(tight, "fara")) == ["FARA: shift from the float position"]


def test_fara_refuses_a_close_rival():
    problem = FloatAmbiguities(np.array([0.45]), np.array([[0.04]]), misfit=20.0, redundancy=20)
    check = resolve(problem, "fara").checks[1]
    assert check.value == pytest.approx((20 + 0.55**2 / 0.04) / (20 + 0.45**2 / 0.04))
    assert not check.passed


def test_sequential_fixing_goes_back_when_the_misfit_jumps():
    covariance = np.array([[0.09, 0.135], [0.135, 0.2026]])  # the second is 1.5 times the first, to 0.01 cycle
    assert resolve(FloatAmbiguities(np.array([0.6, 0.9]), covariance), "sequential").fix.integers.tolist() == [0, 0]


def test_an_outgrown_search_is_a_failed_test():
    assert failed(resolve(simulated(1, 0.4)[0], node_limit=5)) == ["nodes searched"]


def test_an_unknown_resolver_is_named():
    with pytest.raises(ValueError, match="no resolver is named 'best'"):
        resolve(simulated(1, 0.4)[0], "best")

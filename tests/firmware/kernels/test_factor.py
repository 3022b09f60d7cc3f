"""The portable float kernels against NumPy's 64-bit linear algebra."""

import numpy as np
import pytest

from lanefix_rover.kernels import factor_portable as factor
from lanefix_rover.kernels import householder_lapack, householder_portable, layout
from lanefix_rover.kernels import lattice_portable as lattice
from lanefix_rover.kernels.layout import AMBIGUITIES, LATTICE, POSITION, SLOTS, STATES


@pytest.fixture(autouse=True, params=[householder_portable, householder_lapack], ids=["portable", "lapack"])
def each_twin(request, monkeypatch):
    for module in (factor, lattice):
        monkeypatch.setattr(module, "reflect", request.param.reflect)
        monkeypatch.setattr(module, "with_noise", request.param.with_noise)


@pytest.fixture(params=range(3))
def random(request):
    return np.random.default_rng(request.param)


def some_root(random, size=STATES):
    root = np.triu(random.normal(0, 0.3, (size, size + 1)))
    root[range(size), range(size)] = random.uniform(2, 5, size)
    return root.astype(np.float32)


def moments(root):
    """The mean and the covariance that a root stands for."""
    inverse = np.linalg.inv(root[:, :-1].astype(float))
    return inverse @ root[:, -1], inverse @ inverse.T


def assert_moments(root, mean, covariance):
    assert not np.tril(root[:, :-1], -1).any()
    found_mean, found_covariance = moments(root)
    np.testing.assert_allclose(found_mean, mean, atol=1e-4)
    np.testing.assert_allclose(found_covariance, covariance, atol=1e-5)


def test_absorbing_is_least_squares_with_a_clock_for_each_group(random):
    root, groups = some_root(random), bytearray(random.integers(0, 3, SLOTS).tolist())
    designs = random.normal(0, 1, (2, layout.DESIGN_ROWS, SLOTS)).astype(np.float32)
    designs[:, :, 5] = 0
    rows = [np.r_[row[:-1], np.zeros(6), row[-1]] for row in root.astype(float)]
    for kind, design in enumerate(designs):
        for slot, (weight, ionosphere, *common, ambiguity, residual) in enumerate(design.T):
            row = np.zeros(STATES + 7)
            row[[slot // 2, AMBIGUITIES + slot, -1]] = ionosphere, ambiguity, residual
            row[layout.TROPOSPHERE : AMBIGUITIES], row[STATES + 3 * kind + groups[slot]] = common, weight
            rows.append(row)
    a, y = np.array(rows)[:, :-1], np.array(rows)[:, -1]
    covariance = np.linalg.inv(a.T @ a)

    factor.absorb(root, *designs, groups, SLOTS)

    assert_moments(root, (covariance @ a.T @ y)[:STATES], covariance[:STATES, :STATES])


def test_observing_is_a_kalman_update(random):
    root = some_root(random)
    mean, covariance = moments(root)
    gain = covariance[:, 7] / (covariance[7, 7] + 0.25)

    factor.observe(root, [[(7, 2.0), (STATES, 2.0 * 1.5)]])

    assert_moments(root, mean + gain * (1.5 - mean[7]), covariance - np.outer(gain, covariance[7]))


def test_loosening_adds_variance_and_keeps_the_mean(random):
    root = some_root(random)
    mean, covariance = moments(root)
    covariance[[3, 40], [3, 40]] += 0.25, 0.01

    factor.add_noise(root, [(3, 2.0), (40, 10.0)])

    assert_moments(root, mean, covariance)


def test_forgetting_an_unknown_keeps_what_is_known_of_the_others(random):
    root = some_root(random)
    mean, covariance = moments(root)
    mean[40] = covariance[40] = covariance[:, 40] = 0
    covariance[40, 40] = 1

    factor.add_noise(root, [(40, 0.0)])
    root[40, 40] = 1

    assert_moments(root, mean, covariance)


def test_bootstrapping_rounds_each_conditional_mean_in_turn(random):
    root = some_root(random, 12)
    root[:, -1] *= 40
    mean, covariance = moments(root)
    for j in reversed(range(12)):
        gain = covariance[:, j] / covariance[j, j]
        mean, covariance = mean + gain * (round(mean[j]) - mean[j]), covariance - np.outer(gain, covariance[j])
    x = np.r_[np.zeros(12), -1].astype(np.float32)

    factor.substitute(root, x, 0, 12, True)

    assert x[:12].tolist() == mean.round().tolist()


def test_the_first_rows_of_the_inverse(random):
    root, rows = some_root(random, LATTICE), np.ones((3, LATTICE), np.float32)
    factor.invert_rows(root, rows, LATTICE)
    np.testing.assert_allclose(rows, np.linalg.inv(root[:, :-1].astype(float))[:3], atol=1e-6)


def test_decorrelation_is_unimodular_and_keeps_the_problem(random):
    work = some_root(random)
    work[range(POSITION, STATES), range(POSITION, STATES)] *= np.geomspace(2, 0.5, LATTICE, dtype=np.float32)
    mean, covariance = (moment[(slice(POSITION, None),) * moment.ndim] for moment in moments(work))
    covariance[range(3, LATTICE), range(3, LATTICE)] += 0.05**2
    basis, root = np.eye(LATTICE + 1, dtype=np.float32), np.zeros((LATTICE, LATTICE + 1), np.float32)

    lattice.rebase(work, np.full(SLOTS, 20, np.float32), basis, root, LATTICE)
    swaps = lattice.reduce(root, basis, LATTICE, 10_000)

    back = basis[:LATTICE, :LATTICE].T.astype(float)
    assert swaps > 20 and (back == back.round()).all() and abs(np.linalg.det(back)) == pytest.approx(1)
    new_mean, new_covariance = moments(root)
    np.testing.assert_allclose(back @ new_mean, mean, atol=1e-4)
    np.testing.assert_allclose(back @ new_covariance @ back.T, covariance, atol=1e-4)
    diagonal = abs(np.diag(root)[3:])
    assert (diagonal[1:] ** 2 > (0.99 - 0.25) * diagonal[:-1] ** 2).all()

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest

from lanefix import ambiguity as amb

# De Jonge and Tiberius 1996, the worked example of LAMBDA.
TEXTBOOK_FLOATS = [5.45, 3.10, 2.97]
TEXTBOOK_COVARIANCE = [[6.290, 5.978, 0.544], [5.978, 6.292, 2.340], [0.544, 2.340, 6.288]]


def random_covariance(rng, size, geometry=1.0, noise=0.1):
    """Three large directions and little else, as in a short GNSS session."""
    lines = rng.normal(size=(size, 3)) * geometry
    return lines @ lines.T + np.diag(rng.uniform(0.5, 1.5, size)) * noise**2


def test_published_cases_match(data):
    cases = json.loads((data / "formats/lambda/lambda_golden.json").read_text())["cases"]
    assert len(cases) == 8
    for case in cases:
        for basis in (amb.decorrelate(case["Q"]), amb.whiten(case["Q"])):
            found = amb.integer_least_squares(case["a"], basis)
            assert found.integers.tolist() == case["lambda_fixed"], case["name"]
            assert found.norms == pytest.approx(case["lambda_residuals"], rel=1e-5), case["name"]
            assert found.ratio == pytest.approx(case["lambda_ratio"], rel=1e-5), case["name"]


def test_textbook_example_beats_rounding():
    found = amb.integer_least_squares(TEXTBOOK_FLOATS, TEXTBOOK_COVARIANCE)
    assert found.integers.tolist() == [[5, 3, 4], [6, 4, 4]]
    assert found.norms == pytest.approx([0.218, 0.307], abs=1e-3)
    assert amb.rounding(TEXTBOOK_FLOATS).tolist() == [5, 3, 3]


@pytest.mark.parametrize("reduction", [amb.decorrelate, amb.whiten, amb.factorize])
def test_k_best_match_brute_force(reduction):
    rng = np.random.default_rng(1)
    for _ in range(60):
        size, count = int(rng.integers(1, 6)), int(rng.integers(1, 7))
        covariance, floats = random_covariance(rng, size, 0.5, 0.2), rng.uniform(-50, 50, size)
        found = amb.integer_least_squares(floats, reduction(covariance), count)
        # Nothing outside this box can be nearer than the worst vector returned.
        weight = np.linalg.inv(covariance)
        radius = max((floats - z) @ weight @ (floats - z) for z in found.integers)
        reach = np.sqrt(radius * covariance.diagonal())
        axes = [range(int(np.floor(a - r)), int(np.ceil(a + r)) + 1) for a, r in zip(floats, reach, strict=True)]
        box = np.array(list(itertools.product(*axes)))
        norms = np.einsum("ij,jk,ik->i", box - floats, weight, box - floats)
        best = np.argsort(norms)[:count]
        assert found.integers.tolist() == box[best].tolist()
        assert found.norms == pytest.approx(norms[best])


def test_a_search_of_many_blocks_agrees_with_a_short_one():
    rng = np.random.default_rng(2)
    covariance, floats = random_covariance(rng, 12, 4.0, 0.08), rng.uniform(-9, 9, 12)
    slow = amb.integer_least_squares(floats, amb.factorize(covariance), 5)
    quick = amb.integer_least_squares(floats, covariance, 5)
    assert slow.nodes > 10_000 > quick.nodes
    assert slow.integers.tolist() == quick.integers.tolist()


@pytest.mark.parametrize("reduction", [amb.decorrelate, amb.whiten])
@pytest.mark.parametrize("size", [1, 2, 9, 40])
def test_transformation_is_unimodular_and_factors_the_covariance(reduction, size):
    covariance = random_covariance(np.random.default_rng(size), size, 10.0, 0.02)
    basis = reduction(covariance)
    assert np.array_equal(basis.transform @ basis.inverse, np.eye(size))
    transformed = basis.transform @ covariance @ basis.transform.T
    assert basis.lower * basis.variances @ basis.lower.T == pytest.approx(transformed, abs=1e-8)
    assert amb.bootstrap_success_rate(basis) >= amb.bootstrap_success_rate(amb.factorize(covariance))


def test_reduction_leaves_no_swap_or_subtraction_worth_making():
    basis = amb.decorrelate(random_covariance(np.random.default_rng(3), 30, 10.0, 0.02))
    assert np.abs(np.tril(basis.lower, -1)).max() <= 0.5 + 1e-9
    swapped = basis.variances[1:] + basis.lower.diagonal(-1) ** 2 * basis.variances[:-1]
    assert (swapped >= basis.variances[:-1] * (1 - 1e-5)).all()


def test_whitening_removes_most_of_the_correlation():
    basis = amb.whiten(TEXTBOOK_COVARIANCE)
    variances = (basis.transform @ TEXTBOOK_COVARIANCE @ basis.transform.T).diagonal()
    assert sorted(variances) == pytest.approx([0.626, 1.146, 4.476], abs=1e-3)  # as LAMBDA's, in the textbook


@pytest.mark.parametrize("earlier_size", [12, 7])
def test_warm_start_from_any_transformation_gives_the_same_integers(earlier_size):
    rng = np.random.default_rng(4)
    covariance, floats = random_covariance(rng, 12), rng.uniform(-9, 9, 12)
    warm = amb.decorrelate(covariance, start=amb.decorrelate(random_covariance(rng, earlier_size)))
    cold = amb.integer_least_squares(floats, covariance, 3)
    assert amb.integer_least_squares(floats, warm, 3).integers.tolist() == cold.integers.tolist()


def test_bootstrapping_conditions_on_what_it_has_rounded():
    covariance = [[0.04, 0.08], [0.08, 0.17]]  # the second moves twice as far as the first
    assert amb.bootstrap([0.3, 0.6], amb.factorize(covariance)).tolist() == [0, 0]
    assert amb.rounding([0.3, 0.6]).tolist() == [0, 1]


def test_huge_ambiguities_keep_their_fractions():
    offset = np.array([10**12, -(10**12), 10**11])
    found = amb.integer_least_squares(offset + TEXTBOOK_FLOATS, TEXTBOOK_COVARIANCE)
    assert (found.integers[0] - offset).tolist() == [5, 3, 4]


def test_floats_that_are_already_integers_have_an_infinite_ratio():
    assert amb.integer_least_squares([1.0, 2.0, 3.0], TEXTBOOK_COVARIANCE).ratio == np.inf


@pytest.mark.parametrize(
    ("covariance", "cause"),
    [
        ([[1, 2], [2, 1]], "not positive definite: its least eigenvalue is -1"),
        ([[1, 1], [1, 1]], "not positive definite"),
        ([[1, 0], [0, -1]], "not positive definite: variance 1 is -1"),
        ([[1, 0.5], [0.1, 1]], "not symmetric"),
        ([[1, np.nan], [np.nan, 1]], "not finite"),
        ([[1, 0, 0], [0, 1, 0]], "square"),
        (np.empty((0, 0)), "at least one row"),
    ],
)
def test_a_bad_covariance_is_named(covariance, cause):
    with pytest.raises(amb.CovarianceError, match=cause):
        amb.integer_least_squares([0.1, 0.2], covariance)


@pytest.mark.parametrize(("floats", "cause"), [([0.1], "shape"), ([0.1, np.nan], "finite"), ([0.1, 1e300], "large")])
def test_bad_floats_are_named(floats, cause):
    with pytest.raises(ValueError, match=cause):
        amb.integer_least_squares(floats, np.eye(2))


def test_a_search_that_outgrows_its_limit_says_so():
    with pytest.raises(amb.SearchLimitError, match="outgrew its limit"):
        amb.integer_least_squares(np.full(60, 0.49), np.eye(60))


def test_the_library_loads_nothing_else_of_lanefix_and_no_scipy():
    code = "import sys, lanefix.ambiguity; print(*(m for m in sys.modules if m.startswith(('lanefix', 'scipy'))))"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {name for name in loaded if not name.startswith("lanefix.ambiguity")} == {"lanefix"}

"""The four worked examples of Frei 1991, part III, chapter 4."""

import math

import numpy as np
import pytest

from lanefix.ambiguity import ConfidenceRanges, fara_ratio_check, rounding

FLOATS_1 = [-9.07, -2.74, -10.26, -17.53, -6.84, -1.83, -6.98, -13.69]  # table 4.1
SIGMAS_1 = [0.78, 0.31, 0.83, 0.44, 0.61, 0.24, 0.65, 0.34]
TRUTH_1 = [-8, -3, -9, -18, -6, -2, -6, -14]
PAIR_SIGMAS_1 = [  # table 4.3
    [0.52, 0.06, 0.53, 0.17, 0.58, 0.13, 0.56],
    [0.58, 0.23, 0.36, 0.07, 0.41, 0.18],
    [0.58, 0.23, 0.63, 0.18, 0.62],
    [0.39, 0.26, 0.43, 0.10],
    [0.41, 0.05, 0.41],
    [0.45, 0.18],
    [0.45],
]


def example_one(carrier_sigmas=()):
    pairs = np.zeros((8, 8))
    pairs[np.triu_indices(8, 1)] = np.concatenate(PAIR_SIGMAS_1)
    return ConfidenceRanges.from_sigmas(FLOATS_1, 3.6, SIGMAS_1, pairs + pairs.T, carrier_sigmas)


def test_pair_differences_cut_24000_candidates_to_6():
    ranges = example_one()
    assert ranges.sizes() == [5, 2, 6, 4, 5, 2, 5, 2]
    assert len(ConfidenceRanges.from_sigmas(FLOATS_1, 3.6, SIGMAS_1).survivors()) == 24_000
    assert len(ranges.survivors()) == 6
    assert TRUTH_1 in ranges.survivors().tolist()
    assert rounding(FLOATS_1).tolist() != TRUTH_1


def test_l1_l2_filter_leaves_only_the_truth_in_either_order():
    ranges = example_one([(i, i + 4, 77 / 60, 0.01) for i in range(4)])
    assert ranges.survivors().tolist() == [TRUTH_1]
    assert ranges.reordered(np.arange(8)[::-1]).survivors().tolist() == [TRUTH_1[::-1]]


@pytest.mark.parametrize(
    ("floats", "sigmas", "factor", "size"),
    [
        ([-8.71, -2.69, -9.86, -17.31], [1.15, 0.47, 1.22, 0.65], 3.7, 1440),
        (
            [-8.02, -2.69, -9.06, -17.59, -6.86, -2.49, -11.86, -20.58],
            [0.88, 0.40, 0.93, 0.52, 0.36, 0.84, 0.42, 0.37],
            3.57,
            63_504,
        ),
        (
            [-5.05, -1.40, -4.92, -13.64, -3.92, -0.78, -2.82, -10.67],
            [2.83, 1.13, 3.02, 1.57, 2.20, 0.88, 2.36, 1.22],
            6.9,
            117_461_874_816,
        ),
    ],
)
def test_box_sizes_of_examples_two_to_four(floats, sigmas, factor, size):
    assert math.prod(ConfidenceRanges.from_sigmas(floats, factor, sigmas).sizes()) == size


@pytest.mark.parametrize(("redundancy", "factor"), [(36, 3.58), (37, 3.57), (5, 6.87)])
def test_range_factor_is_students_t(redundancy, factor):
    assert ConfidenceRanges.factor(redundancy) == pytest.approx(factor, abs=0.005)


@pytest.mark.parametrize(
    ("best_mm", "second_mm", "redundancy", "value", "limit", "accepted"),
    [
        (4, 14, 36, 12.2, 1.8, True),
        (3.0, 3.1, 17, 1.07, 2.3, False),
        (6.0, 8.7, 37, 2.10, 1.8, True),
        (4.0, 10.0, 13, 6.2, 2.6, True),  # here his limit is for the redundancy after fixing
        (4.0, 10.0, 5, 6.2, 5.05, True),
    ],
)
def test_each_example_is_accepted_or_refused_as_frei_found(best_mm, second_mm, redundancy, value, limit, accepted):
    check = fara_ratio_check(best_mm, second_mm, redundancy)
    assert (check.value, check.at_least) == pytest.approx((value, limit), abs=0.08)
    assert check.passed == accepted

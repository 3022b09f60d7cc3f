"""Ties between arcs, and the tests that new integers must pass."""

import numpy as np
from scipy.stats import norm

from lanefix.ppk.integers import Integers, reconcile
from lanefix.ppk.resolving import Ambiguities, Terms, has_rival, others_agree, resolve


def tied(cycles):
    """Each arc that has a number, to the first that has."""
    found, known = Integers(len(cycles)), [at for at, value in enumerate(cycles) if value is not None]
    for at in known[1:]:
        assert found.tie(at, known[0], cycles[at] - cycles[known[0]])
    return found


def against_first(found):
    return [
        int(n - found.cycles[0]) if root == found.root[0] else None
        for root, n in zip(found.root, found.cycles, strict=True)
    ]


def test_a_tie_that_contradicts_the_others_is_refused_and_freeing_one_arc_keeps_the_rest():
    found = tied([5, 7, 2, 4])
    assert found.tie(1, 2, 5) and not found.tie(1, 2, 4)
    found.untie(np.array([False, False, True, False]))
    assert against_first(found) == [0, 2, None, -1]
    found.untie(np.array([True, False, False, False]))
    assert found.is_tied.tolist() == [False, True, False, True] and found.cycles[1] - found.cycles[3] == 3


def test_each_direction_adds_what_the_other_lacks():
    joined, disputed = reconcile(tied([0, 1, 2, None]), tied([10, 11, None, 13]), [np.arange(4)])
    assert against_first(joined) == [0, 1, 2, 3] and not disputed.any()


def test_beside_a_disagreement_only_what_both_found_is_kept():
    skies = [np.arange(5), np.array([5, 6])]
    one, other = tied([0, 1, 2, 3, 4, None, None]), tied([0, 1, 2, 9, None, None, None])
    one.tie(6, 5, 8)
    joined, disputed = reconcile(one, other, skies)
    assert against_first(joined)[:5] == [0, 1, 2, None, None] and np.flatnonzero(disputed).tolist() == [3]
    assert joined.cycles[6] - joined.cycles[5] == 8


def floats_of(cycles, sigma):
    return Ambiguities(np.array(cycles, float), sigma**2 * np.eye(len(cycles)), np.zeros(len(cycles), int))


def test_floats_that_lie_anywhere_seldom_pass_though_their_covariance_is_small():
    random = np.random.default_rng(1)
    assert sum(bool(resolve(floats_of(random.random(6), 0.06), Terms())) for _ in range(1500)) <= 2


def test_true_integers_pass_and_an_arc_that_spoils_them_is_left_out():
    cycles = np.arange(12) + 0.3 + 0.02 * norm.ppf(np.linspace(0.1, 0.9, 12))
    cycles[7] += 0.45
    assert sorted(resolve(floats_of(cycles, 0.02), Terms())) == [(at, 0, at) for at in range(1, 12) if at != 7]


def test_ambiguities_that_had_no_part_in_a_fix_must_be_whole_too():
    ties = [(at, 0, 0) for at in range(1, 6)]
    assert others_agree(floats_of([0] * 6 + [0.05, -0.1, 0, 2.1, 3, 1], 0.03), ties)
    assert not others_agree(floats_of([0] * 6 + [0.4, -0.3, 0, 2.2, 3.5, 1.3], 0.03), ties)


def test_integers_that_fit_only_where_the_pseudoranges_lead_have_a_rival():
    gradient = np.random.default_rng(2).normal(0, 3, (16, 3))
    cycles = gradient @ [0.4, -0.3, 1.5]
    misled = [(at, 0, round(cycles[at] - cycles[0])) for at in range(1, 16)]
    assert has_rival(floats_of(cycles, 0.05), misled, gradient)
    assert not has_rival(floats_of(cycles, 0.05), [(at, 0, 0) for at in range(1, 16)], gradient)

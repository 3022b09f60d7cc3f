"""Lay one series of times over another whose clock is some unknown way off, with some of each missing."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

Pairs = list[tuple[int, int]]  # an index into each series
_Chain = tuple[float, "tuple[int, int, _Chain] | None"]  # a score, and the last pair with the chain before it

_STEP_S = 0.125  # between the offsets that are tried
_MOST_OFFSETS = 60
_MOST_SAMPLED = 400  # of the first series, in the search for offsets
_CLEAR_LEAD = 0.9  # of the best way over any other. One more pair that fits perfectly is worth 1.
_MOST_CHANGED = 0.25  # of the pairs, in what still counts as the same way


def alignments(
    ours_s: Sequence[float], theirs_s: Sequence[float], slack_s: float, offset_s: float | None
) -> list[tuple[float, Pairs]]:
    """The best way to pair two ascending series, and any other that is nearly as good, each with ours less theirs.

    With an `offset_s`, only the ways within a second of it are tried.
    """
    offsets_s = (
        _likely_offsets_s(ours_s, theirs_s, slack_s) if offset_s is None else offset_s + np.arange(-1, 1.01, _STEP_S)
    )
    tried = sorted(((*_best(ours_s, theirs_s, float(one), slack_s), float(one)) for one in offsets_s), reverse=True)
    ways: list[tuple[float, Pairs]] = []
    for score, pairs, one in tried:
        is_new = all(len(set(pairs) - set(known)) > _MOST_CHANGED * len(pairs) for _, known in ways)
        if pairs and is_new and score > tried[0][0] - _CLEAR_LEAD:
            ways.append((one, pairs))
    return ways[:1] if offset_s is not None else ways


def _likely_offsets_s(ours_s: Sequence[float], theirs_s: Sequence[float], slack_s: float) -> list[float]:
    """Those at which the most pairs lie within reach."""
    sampled = np.asarray(ours_s)[np.unique(np.linspace(0, len(ours_s) - 1, _MOST_SAMPLED).astype(int))]
    steps = np.sort(np.rint(np.subtract.outer(sampled, theirs_s).ravel() / _STEP_S))
    tried = np.unique(steps)
    reach = slack_s / _STEP_S * np.array([0.5, 1.0])[:, None]
    counts = (np.searchsorted(steps, tried + reach, "right") - np.searchsorted(steps, tried - reach)).sum(axis=0)
    best = tried[np.argsort(-counts, kind="stable")[:_MOST_OFFSETS]]
    return [_STEP_S * step for step in np.unique(best[:, None] + [-1, 0, 1]).tolist()]


def _best(ours_s: Sequence[float], theirs_s: Sequence[float], offset_s: float, slack_s: float) -> tuple[float, Pairs]:
    """The pairs, in the order of both series, that fit best at one offset; and their score at the best one nearby."""
    chains: dict[int, _Chain] = {-1: (0.0, None)}  # the best that ends at each of theirs
    for ours, time_s in enumerate(ours_s):
        first, end = (
            bisect_left(theirs_s, time_s - offset_s - slack_s),
            bisect_right(theirs_s, time_s - offset_s + slack_s),
        )
        passed = max((chain for theirs, chain in chains.items() if theirs < first), key=lambda chain: chain[0])
        chains = {first - 1: passed} | {theirs: chain for theirs, chain in chains.items() if theirs >= first}
        for theirs in reversed(range(first, end)):
            before = max((chain for last, chain in chains.items() if last < theirs), key=lambda chain: chain[0])
            score = before[0] + 1 - ((time_s - offset_s - theirs_s[theirs]) / slack_s) ** 2 / 2
            if theirs not in chains or score > chains[theirs][0]:
                chains[theirs] = score, (ours, theirs, before)
    link, pairs = max(chains.values(), key=lambda chain: chain[0])[1], []
    while link:
        pairs.append(link[:2])
        link = link[2][1]
    misfits_s = [ours_s[ours] - offset_s - theirs_s[theirs] for ours, theirs in pairs] or [0.0]
    return len(pairs) * (1 - float(np.var(misfits_s)) / slack_s**2 / 2), pairs[::-1]

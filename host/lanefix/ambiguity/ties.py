"""Which single ambiguities a set of fixed integer combinations ties together, and by how many cycles."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Name = TypeVar("Name", bound=Hashable)


class Tied(NamedTuple):
    """A single-difference ambiguity. Two with the same `datum` differ by the difference of their `cycles`."""

    datum: int
    cycles: int


def tie(
    names: Sequence[Name], offsets: Sequence[int], combinations: ArrayLike, integers: ArrayLike
) -> dict[Name, Tied]:
    """Given `combinations` @ remainders = `integers`, the ambiguities (offset plus remainder) that are tied to others.

    A double difference is known if no change that keeps the combinations can alter it.
    """
    matrix = np.asarray(combinations, np.float64).reshape(-1, len(names)) if len(names) else np.zeros((0, 0))
    if not len(matrix):
        return {}
    inverse = np.linalg.pinv(matrix, rcond=1e-12)
    remainders, known = inverse @ np.asarray(integers, np.float64), inverse @ matrix
    free = 2 - (known.diagonal()[:, None] + known.diagonal() - 2 * known) - 2 * np.eye(len(names))
    together = free < 1e-10
    datums = together.argmax(axis=1)
    steps = np.rint(remainders - remainders[datums]).astype(np.int64).tolist()
    tied = np.flatnonzero(together.sum(axis=1) > 1).tolist()
    return {names[at]: Tied(int(datums[at]), int(offsets[at]) + steps[at]) for at in tied}


def compare(ours: Mapping[Name, Tied], theirs: Mapping[Name, Tied]) -> tuple[int, dict[Name, int]]:
    """How many double differences both know, and for each ambiguity that is out of step, ours less theirs in cycles.

    The step that most of a group share is its datum, so a wrong pivot is blamed and not the others.
    """
    groups: dict[tuple[int, int], dict[Name, int]] = {}
    for name, own in ours.items():
        if other := theirs.get(name):
            groups.setdefault((own.datum, other.datum), {})[name] = own.cycles - other.cycles
    wrong = {}
    for steps in groups.values():
        values = list(steps.values())
        usual = max(values, key=values.count)
        wrong.update({name: step - usual for name, step in steps.items() if step != usual})
    return sum(len(steps) - 1 for steps in groups.values()), wrong

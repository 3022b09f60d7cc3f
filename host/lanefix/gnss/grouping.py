"""Group the rows of a table by their keys."""

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints


def numbered(*keys: Ints | Flags) -> Ints:
    """The same number, counting from 0, for the rows that agree in every key."""
    number = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        values, index = np.unique(key, return_inverse=True)
        number = number * len(values) + index
    return np.asarray(np.unique(number, return_inverse=True)[1], dtype=np.int64)


def firsts(number: Ints, *costs: Floats | Ints) -> Ints:
    """For each number in order, its row of least cost. Later costs break ties."""
    order = np.lexsort((*reversed(costs), number))
    return np.asarray(order[np.unique(number[order], return_index=True)[1]], dtype=np.int64)

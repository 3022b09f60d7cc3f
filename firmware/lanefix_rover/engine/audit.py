"""The resolver's problem in double differences, for a host to solve again. Loaded only when asked for."""

from math import sqrt

from lanefix_rover.kernels import factor
from lanefix_rover.kernels.arrays import np, zeros
from lanefix_rover.kernels.layout import LATTICE
from lanefix_rover.records import TICK_M, TICK_MASK
from lanefix_rover.solution import Audit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.engine import Engine
    from lanefix_rover.engine.resolver import Resolver
    from lanefix_rover.kernels.arrays import Array

_HALF = 1 << 29
_ROWS_AT_ONCE = 6


def audit(engine: "Engine") -> "Audit | None":
    """Of the latest epoch, or None if the resolver did not run in it. Arcs with an unknown bias are left out."""
    carrier, channels = engine.carrier, engine.channels
    if not (engine.paired and carrier.updated):
        return None
    resolver, doubts, result = carrier.resolver, carrier.doubts, Audit()
    floors, unknown, wholes = doubts.floors.tolist(), doubts.unknown_bias.tolist(), resolver.wholes.tolist()
    slots = [slot for slot in range(resolver.size - 3) if carrier.offered[slot] and not unknown[slot]]
    best = {channels.groups[slot]: slot for slot in sorted(slots, key=lambda slot: floors[slot])}
    pairs = [(slot, best[channels.groups[slot]]) for slot in slots if slot not in best.values()]
    for slot in slots:
        key, cycles = channels.keys[slot], carrier.arcs.cycles[slot] + round(wholes[slot])
        result.arcs.append(
            (key >> 5, (key & 31) + 1, (channels.base_keys[slot] & 31) + 1, cycles, _lead_m(engine, slot))
        )
    result.pairs = [(slots.index(slot), slots.index(pivot)) for slot, pivot in pairs]
    if pairs:
        # A board's heap has no room for more matrices in one piece, so the filter lends its own.
        lent, size = carrier.filter.root, resolver.size - 3
        rows, words = [row.copy() for row in lent], lent.reshape((lent.size,))
        try:
            scratch, combinations = [words[at : at + size * size].reshape((size, size)) for at in (0, size * size)]
            for j in range(size):
                scratch[j] = resolver.basis[3 : 3 + size, 3 + j]
            _invert(scratch, combinations)
            _add_floats(result, resolver, combinations, scratch, pairs)
            _add_integers(result, resolver, combinations, pairs)
        finally:
            for j, row in enumerate(rows):
                lent[j] = row
    return result


def _lead_m(engine: "Engine", slot: int) -> float:
    """Phase less code, rover minus base; not a number where a phase is missing."""
    rover, base = engine.pair.rover, engine.pair.base
    if not (rover.flags[slot] and base.flags[slot]):
        return float("nan")
    ticks = rover.phase_ticks[slot] - rover.code_ticks[slot] - base.phase_ticks[slot] + base.code_ticks[slot]
    return ((ticks + _HALF & TICK_MASK) - _HALF) * TICK_M


def _add_floats(
    result: Audit, resolver: "Resolver", combinations: "Array", scratch: "Array", pairs: list[tuple[int, int]]
) -> None:
    size = resolver.size
    values = zeros(LATTICE + 1)
    values[LATTICE] = -1.0
    factor.substitute(resolver.root, values, 3, size, False)
    cycles = np.dot(resolver.basis[3:size, 3:size].transpose(), values[3:size]).tolist()
    result.float_cycles = [cycles[slot] - cycles[pivot] for slot, pivot in pairs]
    # In a root over the slots, a pivot comes to stand for its whole group. What precedes the pairs is marginalised.
    last = [slot for slot, _ in pairs]
    order = [slot for slot in range(size - 3) if slot not in last] + last
    for row, slot in enumerate(order):
        column = combinations[:, slot].copy()
        for member, pivot in pairs:
            if pivot == slot:
                column += combinations[:, member]
        scratch[row] = np.dot(resolver.root[3:size, 3:size], column)
    result.information_root = _last_of_triangle(scratch, len(pairs))


def _last_of_triangle(columns: "Array", count: int) -> list[list[float]]:
    """The last corner of R, where QR has these columns, by modified Gram-Schmidt. They are spoiled."""
    size, corner = columns.shape[0], []
    for j in range(size):
        unit = columns[j] / sqrt(np.dot(columns[j], columns[j]))
        row = np.dot(columns[j:], unit)
        if j >= size - count:
            corner.append([0.0] * (j - size + count) + row.tolist())
        for at in range(j + 1, size, _ROWS_AT_ONCE):
            some = columns[at : at + _ROWS_AT_ONCE]
            some -= row[at - j : at - j + _ROWS_AT_ONCE].reshape((some.shape[0], 1)) * unit
    return corner


def _add_integers(result: Audit, resolver: "Resolver", combinations: "Array", pairs: list[tuple[int, int]]) -> None:
    for j in range(resolver.size - resolver.count, resolver.size):
        row = [round(entry) for entry in combinations[j - 3].tolist()]
        over_pairs = [row[slot] for slot, _ in pairs]
        for slot, pivot in pairs:
            row[pivot] += row[slot]
            row[slot] = 0
        if not any(row):
            result.combinations.append(over_pairs)
            result.integers.append(round(resolver.values[j]))


def _invert(matrix: "Array", inverse: "Array") -> None:
    """Invert an integer matrix with determinant 1 or -1, exactly: Euclid's algorithm on its rows. It is spoiled."""
    size = matrix.shape[0]
    inverse[:] = 0.0
    for j in range(size):
        inverse[j, j] = 1.0
    for j in range(size):
        while True:
            column = matrix[:, j].tolist()
            least = min([(abs(entry), i) for i, entry in enumerate(column) if entry and i >= j])[1]
            column[least], column[j], sign = column[j], abs(column[least]), 1.0 if column[least] > 0 else -1.0
            for side in (matrix, inverse):
                pivot = side[least] * sign
                side[least] = side[j]
                side[j] = pivot
                for i, entry in enumerate(column):
                    if entry and i != j:
                        side[i] = side[i] - pivot * round(entry / column[j])
            if column[j] == 1 or not any(matrix[:, j].tolist()[j + 1 :]):
                break

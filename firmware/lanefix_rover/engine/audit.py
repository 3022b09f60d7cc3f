"""The resolver's problem in double differences, for a host to solve again. Loaded only when asked for."""

from math import sqrt

from lanefix_rover.engine.sky.signals import satellite_of, signal_of
from lanefix_rover.engine.tracking.arcs import phase_lead_ticks
from lanefix_rover.kernels.arrays import np, zeros
from lanefix_rover.kernels.chosen import factor
from lanefix_rover.kernels.layout import LATTICE
from lanefix_rover.records import TICK_M
from lanefix_rover.solution import Audit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.epoch import Engine
    from lanefix_rover.engine.fixing.resolver import Resolver
    from lanefix_rover.kernels.arrays import Array

_ROWS_AT_ONCE = 6


def audit(engine: "Engine") -> "Audit | None":
    """Of the estimate that the latest epoch took, or None. Arcs with an unknown bias are left out."""
    tracker, estimator = engine.tracker, engine.estimator
    if not (tracker.is_paired and engine.has_new_estimate) or estimator.has_stepped:
        return None
    resolver, exclusions, arcs, channels = estimator.resolver, estimator.exclusions, tracker.arcs, tracker.channels
    information, unknown = exclusions.bias_information.tolist(), exclusions.unknown_bias.tolist()
    slots = [slot for slot in range(resolver.size - 3) if estimator.filter.arcs[slot] and not unknown[slot]]
    if any(arcs.serials[at] != estimator.filter.arcs[at] or arcs.keys[at] != channels.keys[at] for at in slots):
        return None  # an arc has been replaced while the update ran
    best = {channels.groups[slot]: slot for slot in sorted(slots, key=lambda slot: information[slot])}
    pairs = [(slot, best[channels.groups[slot]]) for slot in slots if slot not in best.values()]
    result, wholes = Audit(), resolver.wholes.tolist()
    for slot in slots:
        key, base_key, cycles = channels.keys[slot], channels.base_keys[slot], arcs.cycles[slot] + round(wholes[slot])
        result.arcs.append((satellite_of(key), signal_of(key), signal_of(base_key), cycles, _lead_m(engine, slot)))
    result.pairs = [(slots.index(slot), slots.index(pivot)) for slot, pivot in pairs]
    if pairs:
        # A board's heap has no room for more matrices in one piece, so the filter lends its own.
        lent, size = estimator.filter.root, resolver.size - 3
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
    rover, base = engine.tracker.rover, engine.tracker.base.reading
    if not (rover.flags[slot] and base.flags[slot]):
        return float("nan")
    return phase_lead_ticks(rover, base, slot) * TICK_M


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
    for j in range(resolver.size - resolver.verdict.count, resolver.size):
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

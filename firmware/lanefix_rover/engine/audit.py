"""The resolver's problem in double differences, for a host to solve again. Loaded only when asked for."""

from lanefix_rover.kernels import factor
from lanefix_rover.kernels.arrays import FLOAT, np, zeros
from lanefix_rover.kernels.factor_portable import reflect
from lanefix_rover.kernels.layout import LATTICE
from lanefix_rover.records import TICK_M, TICK_MASK
from lanefix_rover.solution import Audit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.engine import Engine
    from lanefix_rover.engine.resolver import Resolver
    from lanefix_rover.kernels.arrays import Array

_HALF = 1 << 29


def audit(engine: "Engine") -> "Audit | None":
    """Of the latest epoch, or None if the resolver did not run in it. Arcs with an unknown bias are left out."""
    carrier, channels = engine.carrier, engine.channels
    if not (engine.paired and carrier.updated):
        return None
    resolver, result = carrier.resolver, Audit()
    floors, unknown, wholes = carrier.floors.tolist(), carrier.unknown_bias.tolist(), resolver.wholes.tolist()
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
        combinations = _inverse(resolver.basis[3 : resolver.size, 3 : resolver.size].transpose())
        _add_floats(result, resolver, combinations, pairs)
        _add_integers(result, resolver, combinations, pairs)
    return result


def _lead_m(engine: "Engine", slot: int) -> float:
    """Phase less code, rover minus base; not a number where a phase is missing."""
    rover, base = engine.pair.rover, engine.pair.base
    if not (rover.flags[slot] and base.flags[slot]):
        return float("nan")
    ticks = rover.phase_ticks[slot] - rover.code_ticks[slot] - base.phase_ticks[slot] + base.code_ticks[slot]
    return ((ticks + _HALF & TICK_MASK) - _HALF) * TICK_M


def _add_floats(result: Audit, resolver: "Resolver", combinations: "Array", pairs: list[tuple[int, int]]) -> None:
    size, count = resolver.size, len(pairs)
    values = zeros(LATTICE + 1)
    values[LATTICE] = -1.0
    factor.substitute(resolver.root, values, 3, size, False)
    cycles = np.dot(resolver.basis[3:size, 3:size].transpose(), values[3:size]).tolist()
    result.float_cycles = [cycles[slot] - cycles[pivot] for slot, pivot in pairs]
    # In a root over the slots, a pivot comes to stand for its whole group. What precedes the pairs is marginalised.
    by_slot = np.dot(resolver.root[3:size, 3:size], combinations).transpose().copy()
    for slot, pivot in pairs:
        by_slot[pivot] = by_slot[pivot] + by_slot[slot]
    last = [slot for slot, _ in pairs]
    block, root = zeros(by_slot.shape), zeros(by_slot.shape)
    for row, slot in enumerate([slot for slot in range(size - 3) if slot not in last] + last):
        block[row] = by_slot[slot]
    reflect(root, block)
    result.information_root = root[size - 3 - count :, size - 3 - count :].tolist()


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


def _inverse(matrix: "Array") -> "Array":
    """Of an integer matrix with determinant 1 or -1, exactly: Euclid's algorithm on its rows."""
    size = matrix.shape[0]
    both = np.concatenate((matrix, np.eye(size, dtype=FLOAT)), axis=1)
    for j in range(size):
        while True:
            column = both[:, j].tolist()
            least = min([(abs(entry), i) for i, entry in enumerate(column) if entry and i >= j])[1]
            pivot = both[least] * (1.0 if column[least] > 0 else -1.0)
            both[least] = both[j]
            both[j] = pivot
            for i, times in enumerate(np.around(both[:, j] / pivot[j]).tolist()):
                if times and i != j:
                    both[i] = both[i] - pivot * times
            if pivot[j] == 1 or not any(both[:, j].tolist()[j + 1 :]):
                break
    return both[:, size:]

"""The engine's tuned kernels against their portable twins: those in NumPy here, the tuned ones on a Cortex-M."""

from functools import cache

import numpy as np
import pytest

from lanefix_rover.kernels.layout import LATTICE, STATES

# This runs on both sides, with its own generator, so that they see the same numbers.
SET_UP = """
from array import array
from lanefix_rover.kernels import factor_%s as factor, lattice_%s as lattice, squares_%s as squares
from lanefix_rover.kernels.arrays import floats, integers, zeros
from lanefix_rover.kernels.layout import DESIGN_ROWS, LATTICE, SLOTS, STATES, WORDS
root, memory = factor.new_roots()
basis, out = zeros((LATTICE + 1, LATTICE + 1)), zeros((LATTICE, LATTICE + 1))
seed = [1]
def draw(below):
    seed[0] = seed[0] * 48271 %% 2147483647
    return seed[0] %% below
def noise(count):
    return [(draw(129) - 64) / 128 for _ in range(count)]
for j in range(STATES):
    root[j] = floats([0.0] * j + [3.0 + draw(8) - j / 64] + noise(STATES - j))
for j in range(LATTICE + 1):
    basis[j, j] = 1.0
def fitted(slopes, values, weights, members, covariance, move):
    normal, rows = zeros((3, 4)) + 9.0, zeros((4, len(values))) + 9.0
    squares.leftovers(rows, squares.normals(normal, slopes, values, weights, members), covariance, move)
    return normal, rows
def design():
    return floats(noise(DESIGN_ROWS * SLOTS)).reshape((DESIGN_ROWS, SLOTS)) + 0.75
"""
PORTABLE_SET_UP, TUNED_SET_UP = SET_UP % (("portable",) * 3), SET_UP % (("thumb",) * 3)

FLOAT_CASES = {
    "absorb": "factor.absorb(root, design(), design(), bytearray([draw(4) for _ in range(SLOTS)]), SLOTS - 4)",
    "observe": "factor.observe(root, [[(2, 3.0), (STATES, 1.0)], [(30, 2.0), (31, -2.0), (STATES, -0.5)]])",
    "add_noise": "factor.add_noise(root, [(0, 4.0), (9, 0.0), (50, 1.5)])",
    "rebase": "basis[9, 4] = 2.0\nlattice.rebase(root, zeros(SLOTS) + 9.0, basis, out, LATTICE - 2)\nroot = out",
    # With weak equations, a reflection that ignored the pivot's sign would divide by zero.
    "negative pivots": """
root = root.copy()  # with no memory after it, to hide an overrun
for j in range(0, STATES, 2):
    root[j] = root[j] * -1.0
factor.absorb(root, design() * 1e-5, design() * 1e-5, bytearray(SLOTS), 4)
""",
    # A forgotten unknown has an empty row, so there is nothing to rotate or reflect unless an equation names it.
    "forgotten unknowns": """
factor.add_noise(root, [(1, 0.0), (5, 0.0), (20, 0.0), (40, 0.0)])
factor.add_noise(root, [(5, 0.0), (6, 2.0)])
factor.observe(root, [[(0, 2.0), (STATES, 1.0)], [(20, 1.5), (STATES, -1.0)], [(STATES - 1, 2.0), (STATES, 3.0)]])
factor.absorb(root, design(), design(), bytearray(SLOTS), 4)
""",
}
RESULT_CASES = {
    "substitute": "x = zeros(STATES + 1) - 1.0\nfactor.substitute(root, x, 2, STATES - 3, False)\nresult = x.tolist()",
    "bootstrap": "x = zeros(STATES + 1) - 99.0\nfactor.substitute(root, x, 0, STATES, True)\nresult = x.tolist()",
    "invert_rows": "x = zeros((3, STATES)) + 9.0\nfactor.invert_rows(root, x, 41)\nresult = x.tolist()",
    "memory": """
factor.store(root, memory)
factor.absorb(root, design(), design(), bytearray(SLOTS), SLOTS)
factor.add_noise(root, [(3, 0.0), (60, 1.0)])
lattice.rebase(root, zeros(SLOTS) + 9.0, basis, out, LATTICE)
factor.recall(root, memory)
result = [float(sum(root[j, j:] * floats(noise(STATES + 1 - j)))) / 8 for j in range(STATES)]
""",
    "squares": """
marks = floats([draw(4) for _ in range(SLOTS)])
members, weights = floats(marks == floats(range(3)).reshape((3, 1))), floats([draw(4) / 16 for _ in range(SLOTS)])
slopes = floats(noise(3 * SLOTS)).reshape((3, SLOTS))
covariance = floats(((9, 0.5, 0.1), (0.5, 2, -0.3), (0.1, -0.3, 1)))
normal, rows = fitted(slopes, floats(noise(SLOTS)), weights, members, covariance, floats(noise(3)))
result = [entry / (1 + abs(entry)) for row in list(normal) + list(rows) for entry in row.tolist()]
""",
    "reduce": """
lattice.rebase(root, zeros(SLOTS) + 50.0, basis, out, 16)
result = [lattice.reduce(out, basis, 16, 999)] + [entry for j in range(16) for entry in basis[j, :16].tolist()]
""",
    # Large entries above a falling diagonal: the reduction has to take multiples of earlier unknowns too.
    "reduce correlated": """
for j in range(10):
    out[j, j:] = floats([4.0 * 0.7**j] + [29.3 * entry for entry in noise(LATTICE - j)])
    basis[j, 0] = j + 1.0
result = [lattice.reduce(out, basis, 10, 12)] + [entry for j in range(10) for entry in basis[j].tolist()]
result += [entry / 1000 for j in range(10) for entry in (out[j] * (1.0 if out[j, j] > 0 else -1.0)).tolist()]
""",
    # Earlier entries are reduced only when the neighbour's is, and only those over twice their diagonal.
    "reduce only what has grown": """
result = []
for neighbour in (0.2, 1.2):
    for j in range(3, 7):
        out[j, j:7] = floats([1.0] + [0.0] * (6 - j))
    out[3:7, 6] = floats((2.1, 1.9, neighbour, 0.5))
    result += [lattice.reduce(out, basis, 7, 1)] + basis[5, :7].tolist()
""",
    "reduce the last unknown": """
for j in range(LATTICE):
    out[j, j] = 1.0
out[LATTICE - 2, LATTICE - 2], out[LATTICE - 2, LATTICE - 1], out[LATTICE - 1, LATTICE - 1] = 4.0, 5.8, 3.0
result = [lattice.reduce(out, basis, LATTICE, 999)] + basis[LATTICE - 2].tolist() + basis[LATTICE - 1].tolist()
""",
    # Neighbours are swapped when the second's squared length is under 0.99 of the first's.
    "swap factor": """
result = []
for share in (0.989, 0.991):
    out[3, 3], out[3, 4], out[4, 4] = 2.0, 0.0, 2.0 * share**0.5
    result.append(lattice.reduce(out, basis, 5, 999))
""",
    # The last group has no weight, and the large covariance leaves some slots no redundancy.
    "degenerate squares": """
members, weights = floats(((1, 1, 1, 1, 0, 0), (0, 0, 0, 0, 1, 1))), floats((1, 2, 3, 4, 0, 0))
covariance = floats(((90, 0, 0), (0, 90, 0), (0, 0, 90)))
_, rows = fitted(floats(noise(18)).reshape((3, 6)), floats(noise(6)), weights, members, covariance, floats(noise(3)))
result = [entry for row in rows for entry in row.tolist()]
""",
}

# What must be exactly zero: the least remainder would be taken for information, or be added to the next equation.
ZERO_CASES = {
    "scratch after observe": FLOAT_CASES["observe"] + "\nresult = factor.equation.tolist()",
    "scratch after rebase": FLOAT_CASES["rebase"] + "\nresult = factor.equation.tolist()",
    "forgotten unknown": "factor.add_noise(root, [(9, 0.0)])\nresult = root[9].tolist() + root[:, 9].tolist()",
    "solution without a right-hand side": """
x = zeros(STATES + 1)
factor.substitute(root * 0.01, x, 0, STATES, False)
result = x.tolist()
""",
    "rebased without a right-hand side": """
root[:, STATES] = 0.0
lattice.rebase(root, zeros(SLOTS) + 9.0, basis, out, 8)
result = out[:, LATTICE].tolist()
""",
    "squares without values": """
slopes = floats(noise(18)).reshape((3, 6))
normal, rows = fitted(slopes, zeros(6), zeros(6) + 0.01, zeros((1, 6)) + 1.0, zeros((3, 3)), zeros(3))
result = normal[:, 3].tolist() + rows[0].tolist()
""",
}
TICKS = """
from lanefix_rover.kernels import ticks_%s as ticks
from lanefix_rover.kernels.layout import ARC_WORDS, OFFSET
both, arcs, result = (integers(WORDS), integers(WORDS)), integers(ARC_WORDS), []
for step, tow_ms in enumerate((604_798_000, 604_799_000, 0, 1000, 1000, 31_000)):
    words, rows = both[step & 1], integers(8 * SLOTS)
    for at in range(len(rows)):
        rows[at] = draw((999, 16, 90, 1 << 30, 1 << 30, 9_000_000, (9000, 1 << 28)[at >> 3 & 1], 900)[at & 7])
    places = array("i", [8 * draw(SLOTS) if draw(5) else -1 for _ in range(SLOTS)])
    origins, slopes, centres = [
        array("i", [draw(below) - less for _ in range(SLOTS // 2)])
        for below, less in ((1 << 30, 0), (6000, 3000), (500_000, 0))
    ]
    centres[0] = 604_790_000
    ticks.gather(words, rows, (places, origins, slopes, centres), tow_ms)
    found = integers(2 * SLOTS)
    ticks.centre(found, words, draw(1 << 30))
    result.append(bytes(words) + bytes(found))
    masks = [bytearray([draw(4) > 0 for _ in range(SLOTS)]) for _ in range(2)]
    for slot in range(SLOTS):
        arcs[OFFSET + slot] = draw(1 << 30)
    result.append((ticks.difference(arcs, both, (masks[0], masks[1]), draw(1 << 30)), bytes(arcs)))
    keys = [rows[8 * row] for row in range(9)]
    result.append((ticks.same_keys(rows, keys), ticks.same_keys(rows, keys[:8] + [keys[8] + 1])))
    for slot in range(SLOTS):
        words[8 * SLOTS + slot] = 0
"""


@cache
def on_the_host(source):
    """The globals that the portable kernels leave."""
    here = {}
    exec(PORTABLE_SET_UP + source, here)
    return here


def on_both(arm, source):
    arm.run(TUNED_SET_UP + source)
    return on_the_host(source)


@pytest.mark.parametrize("name", FLOAT_CASES)
def test_a_tuned_kernel_leaves_the_same_information(arm, name):
    expected = on_both(arm, FLOAT_CASES[name])["root"].astype(float)
    found = np.array([arm.evaluate(f"root[{j}].tolist()") for j in range(LATTICE if name == "rebase" else STATES)])
    assert not np.tril(found, -1).any()
    np.testing.assert_allclose(found[:, :-1].T @ found, expected[:, :-1].T @ expected, atol=2e-3)


@pytest.mark.parametrize("name", RESULT_CASES)
def test_a_tuned_kernel_gives_the_same_numbers(arm, name):
    expected = on_both(arm, RESULT_CASES[name])["result"]
    assert np.any(expected)
    np.testing.assert_allclose(arm.evaluate("result"), expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", ZERO_CASES)
def test_a_tuned_kernel_leaves_exact_zeros(arm, name):
    arm.run(TUNED_SET_UP + ZERO_CASES[name])
    assert set(arm.evaluate("result")) == {0.0}


def test_a_rebased_root_has_the_signs_of_its_twin(arm):
    expected = on_both(arm, FLOAT_CASES["rebase"])["out"]
    found = arm.evaluate("[float(out[j, j]) for j in range(LATTICE)]")
    np.testing.assert_allclose(found, np.diag(expected), atol=1e-4)


def test_the_viper_tick_kernels_give_the_same_words_across_a_week_boundary(qemu):
    expected = on_the_host(TICKS % "portable")["result"]
    qemu.run(TUNED_SET_UP + TICKS % "viper")
    assert [qemu.evaluate(f"result[{at}]") for at in range(len(expected))] == expected

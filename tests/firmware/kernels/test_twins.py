"""The engine's tuned kernels against their portable twins: those in NumPy here, the tuned ones on the Cortex-M."""

import numpy as np
import pytest

from lanefix_rover.kernels.layout import LATTICE, STATES

# This runs on both sides, with its own generator, so that they see the same numbers.
SET_UP = """
from array import array
from lanefix_rover.kernels import factor_%s as factor, lattice_%s as lattice, squares_%s as squares, ticks_%s as ticks
from lanefix_rover.kernels.arrays import floats, integers, zeros
from lanefix_rover.kernels.layout import DESIGN_ROWS, LATTICE, SLOTS, STATES, WORDS
root, shelf = factor.new_roots()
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
def design():
    return floats(noise(DESIGN_ROWS * SLOTS)).reshape((DESIGN_ROWS, SLOTS)) + 0.75
"""

FLOAT_CASES = {
    "absorb": "factor.absorb(root, design(), design(), bytearray([draw(4) for _ in range(SLOTS)]), SLOTS - 4)",
    "observe": "factor.observe(root, [[(2, 3.0), (STATES, 1.0)], [(30, 2.0), (31, -2.0), (STATES, -0.5)]])",
    "loosen": "factor.loosen(root, [(0, 4.0), (9, 0.0), (50, 1.5)])",
    "rebase": "basis[9, 4] = 2.0\nlattice.rebase(root, zeros(SLOTS) + 9.0, basis, out, LATTICE - 2)\nroot = out",
}
RESULT_CASES = {
    "substitute": "x = zeros(STATES + 1) - 1.0\nfactor.substitute(root, x, 2, STATES - 3, False)\nresult = x.tolist()",
    "bootstrap": "x = zeros(STATES + 1) - 99.0\nfactor.substitute(root, x, 0, STATES, True)\nresult = x.tolist()",
    "invert_rows": "x = zeros((3, STATES))\nfactor.invert_rows(root, x, 40)\nresult = x.tolist()",
    "shelf": """
factor.store(root, shelf)
factor.absorb(root, design(), design(), bytearray(SLOTS), SLOTS)
factor.loosen(root, [(3, 0.0), (60, 1.0)])
lattice.rebase(root, zeros(SLOTS) + 9.0, basis, out, LATTICE)
factor.recall(root, shelf)
result = [float(sum(root[j, j:] * floats(noise(STATES + 1 - j)))) / 8 for j in range(STATES)]
""",
    "squares": """
marks = floats([draw(4) for _ in range(40)])
members, weights = floats(marks == floats(range(3)).reshape((3, 1))), floats([draw(4) / 16 for _ in range(40)])
normal, centred = squares.normals(floats(noise(120)).reshape((3, 40)), floats(noise(40)), weights, members)
rows = squares.leftovers(centred, floats(((9.0, 0.5, 0.1), (0.5, 2.0, -0.3), (0.1, -0.3, 1.0))), floats(noise(3)))
result = [entry / (1 + abs(entry)) for row in list(normal) + list(rows) for entry in row.tolist()]
""",
    "reduce": """
lattice.rebase(root, zeros(SLOTS) + 50.0, basis, out, 16)
result = [lattice.reduce(out, basis, 16, 999)] + [entry for j in range(16) for entry in basis[j, :16].tolist()]
""",
}
TICKS = """
both, result = (integers(WORDS), integers(WORDS)), []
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
    offsets = array("i", [draw(1 << 30) for _ in range(SLOTS)])
    result.append((ticks.difference(found, both, (masks[0], masks[1], offsets), draw(1 << 30)), bytes(found)))
    for slot in range(SLOTS):
        words[8 * SLOTS + slot] = 0
"""


def on_both(qemu, source):
    here = {}
    exec(SET_UP % (("portable",) * 4) + source, here)
    qemu.run(SET_UP % ("thumb", "thumb", "thumb", "viper") + source)
    return here


@pytest.mark.parametrize("name", FLOAT_CASES)
def test_a_tuned_kernel_leaves_the_same_information(qemu, name):
    expected = on_both(qemu, FLOAT_CASES[name])["root"].astype(float)
    found = np.array([qemu.evaluate(f"root[{j}].tolist()") for j in range(LATTICE if name == "rebase" else STATES)])
    assert not np.tril(found, -1).any()
    np.testing.assert_allclose(found[:, :-1].T @ found, expected[:, :-1].T @ expected, atol=2e-3)


@pytest.mark.parametrize("name", RESULT_CASES)
def test_a_tuned_kernel_gives_the_same_numbers(qemu, name):
    expected = on_both(qemu, RESULT_CASES[name])["result"]
    assert np.any(expected)
    np.testing.assert_allclose(qemu.evaluate("result"), expected, atol=1e-5)


def test_the_viper_tick_kernels_give_the_same_words_across_a_week_boundary(qemu):
    expected = on_both(qemu, TICKS)["result"]
    assert [qemu.evaluate(f"result[{at}]") for at in range(len(expected))] == expected

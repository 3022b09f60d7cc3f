"""The portable kernels in real ulab, where they work in strips and in buffers that last."""

import re

import numpy as np
import pytest

from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app import steps
from lanefix_rover.kernels.layout import LATTICE, STATES

LARGEST_TEMPORARY_BYTES = 8192  # with 64-bit floats, as in WebAssembly and on a Teensy

# This runs in ulab and in NumPy, with its own generator, so that they see the same numbers.
SET_UP = """
from lanefix_rover.kernels import factor_portable as factor, lattice_portable as lattice
from lanefix_rover.kernels.arrays import floats, zeros
from lanefix_rover.kernels.layout import DESIGN_ROWS, LATTICE, SLOTS, STATES
root = factor.new_roots()[0]
basis, out = zeros((LATTICE + 1, LATTICE + 1)), zeros((LATTICE, LATTICE + 1))
seed = [1]
def noise():
    seed[0] = seed[0] * 48271 % 2147483647
    return (seed[0] % 129 - 64) / 128
for j in range(STATES):
    root[j] = floats([0.0] * j + [7.0 + 8 * noise()] + [noise() for _ in range(STATES - j)])
for j in range(LATTICE + 1):
    basis[j, j] = 1.0
basis[9, 4] = 2.0
code, phase = [floats([[noise() + 0.75 for _ in range(SLOTS)] for _ in range(DESIGN_ROWS)]) for _ in range(2)]
"""

# The most that the engine can ask of each kernel, and the least.
ABSORB = "factor.absorb(root, code, phase, bytearray([slot % {} for slot in range(SLOTS)]), {})"
REBASE = "lattice.rebase(root, zeros(SLOTS) + 9.0, basis, out, {})"
LARGEST = {
    "absorb all": ABSORB.format(14, "SLOTS"),
    "observe all": "factor.observe(root, [[(j, 2.0), (STATES, 1.0)] for j in range(SLOTS // 2)])",
    "add_noise all": "factor.add_noise(root, [(j, j % 3 / 2) for j in range(STATES)])",
    "rebase all": REBASE.format("LATTICE") + "\nroot = out",
}
SMALLEST = {
    "absorb one": ABSORB.format(1, 2),
    "observe one": "factor.observe(root, [[(5, 2.0), (STATES, 1.0)]])",
    "add_noise one": "factor.add_noise(root, [(0, 2.0)])",
    "rebase one": REBASE.format(5) + "\nroot = out",
}
# Sizes at which the last strip is a single row, which ulab might take for a vector.
ODD = {
    "absorb some": ABSORB.format(3, 26),
    "add_noise some": "factor.add_noise(root, [(9, 0.0), (25, 1.5)])",
    "rebase some": REBASE.format(30) + "\nroot = out",
}
ROOT_CASES = LARGEST | SMALLEST | ODD
REDUCE = REBASE.format(16) + "\nresult = lattice.reduce(out, basis, 16, 999), basis[:16].tolist()"


def in_numpy(source):
    names = {}
    exec(SET_UP + source, names)
    return names


def largest_new_block_bytes(wasm, source):
    """With the collector off, MicroPython's map of the heap shows every temporary: a letter and a run of `=`."""

    def blocks():
        text = wasm.run("micropython.mem_info(1)").partition("GC memory layout")[2]
        lines = re.findall(r"^([0-9a-f]+): (\S+)$", text, re.MULTILINE)
        marks = "".join(line for _, line in lines)
        addresses = [int(start, 16) for start, _ in lines]
        return {
            (addresses[run.start() // 64], run.start() % 64, 16 * len(run[0])) for run in re.finditer(r"\w=+", marks)
        }

    wasm.run("import gc, micropython\ngc.collect()\ngc.disable()")
    before = blocks()
    wasm.run(source)
    return max(size for _, _, size in blocks() - before)


def test_the_map_of_the_heap_shows_a_temporary_that_is_gone(wasm):
    assert largest_new_block_bytes(wasm, "len(bytearray(20_000))") == 20_000


@pytest.mark.parametrize("source", [*LARGEST.values(), REDUCE], ids=[*LARGEST, "reduce"])
def test_a_kernel_makes_no_large_temporary(wasm, source):
    wasm.run(SET_UP)
    assert largest_new_block_bytes(wasm, source) <= LARGEST_TEMPORARY_BYTES


def test_the_engine_makes_no_large_temporary_on_its_way_to_a_fix(wasm):
    simulation = Simulation(Scenario(duration_s=2, satellites=24))
    data = [(kind, bytes(data)) for kind, data in simulation.steps() if kind in (steps.RECEIVER, steps.CORRECTIONS)]
    wasm.run(f"""
        from lanefix_rover.app import steps
        from lanefix_rover.solution import FIXED
        steps.load_rover()
        from lanefix_rover.wire import rawx, rtcm_ephemeris, sfrbx  # their names may enlarge MicroPython's table
        data, player = {data!r}, steps.Player()
        player.play(steps.NEW_ROVER, b"{{}}")
    """)
    source = "solutions = [solution for step in data for solution in player.play(*step)]"
    assert largest_new_block_bytes(wasm, source) <= LARGEST_TEMPORARY_BYTES
    assert wasm.evaluate("solutions[-1].quality == FIXED")


@pytest.mark.parametrize("name", ROOT_CASES)
def test_strips_leave_the_same_information_as_whole_matrices(wasm, name):
    expected = in_numpy(ROOT_CASES[name])["root"].astype(float)
    wasm.run(SET_UP + f"factor.add_noise(root.copy(), [(STATES - 1, 1.0)])  # soils the buffers\n{ROOT_CASES[name]}")
    found = np.array(wasm.evaluate("root.tolist()"))
    assert len(found) == (LATTICE if "rebase" in name else STATES) and not np.tril(found, -1).any()
    np.testing.assert_allclose(found[:, :-1].T @ found, expected[:, :-1].T @ expected, atol=2e-3)


def test_strips_give_the_same_reduced_basis(wasm):
    wasm.run(SET_UP + REDUCE)
    swaps, basis = in_numpy(REDUCE)["result"]
    assert swaps > 10 and wasm.evaluate("result") == (swaps, basis)


def test_doubles_load_nothing_of_the_thumb_kernels(wasm):
    """A Teensy has their files, and what a failed import had loaded would stay in its heap."""
    for name in ("factor", "lattice", "orbit", "squares"):
        wasm.put(f"lanefix_rover/kernels/{name}_thumb.py", b"print(__name__)\nraise ImportError")
    assert wasm.run("from lanefix_rover.kernels import chosen") == ""

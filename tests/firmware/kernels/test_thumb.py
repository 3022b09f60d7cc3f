"""That the tests hold every instruction of the Arm assembly, and that the emulator under them is strict."""

import ast
import importlib
import itertools
import random
import sys
import textwrap
from array import array
from pathlib import Path

import numpy as np
import pytest
from tests.firmware.kernels import mutants
from tests.firmware.kernels.thumb_board import Board
from tests.firmware.kernels.thumb_code import firmware_routines, routines_in
from tests.firmware.kernels.thumb_processor import Fault

from lanefix_rover import kernels

ROUTINES = firmware_routines()
MUTANTS_PER_ROUTINE = 5


@pytest.mark.parametrize("name", ROUTINES)
def test_every_instruction_is_executed(name):
    executed = set().union(*[instructions for _, instructions in mutants.coverage()])
    missed = [one for offset, one in ROUTINES[name].statements.items() if (name, offset) not in executed]
    assert [f"line {one.lineno}: {ast.unparse(one)}" for one in missed] == []


@pytest.mark.parametrize("name", [name for name, routine in ROUTINES.items() if mutants.mutants_of(routine)])
def test_a_changed_instruction_fails_a_test(name):
    """A sample. After changing a routine, run the whole of `mutants` on it."""
    assert not mutants.is_killed(ROUTINES[name])
    candidates = [mutant for mutant in mutants.mutants_of(ROUTINES[name]) if not mutant.is_equivalent()]
    random.Random(name).shuffle(candidates)
    assembled = ((mutant, changed) for mutant in candidates if (changed := mutant.assemble()))
    sample = list(itertools.islice(assembled, MUTANTS_PER_ROUTINE))
    assert sample and [str(mutant) for mutant, changed in sample if not mutants.is_killed(changed)] == []


def test_every_thumb_module_is_found():
    stems = {path.stem for path in Path(kernels.__file__).parent.glob("*_thumb.py")}
    assert stems and stems <= {name.partition(".")[0] for name in ROUTINES}


def test_a_board_leaves_the_real_modules_alone():
    def firmware_modules():
        names = [name for name in sys.modules if name.startswith(("lanefix_rover", "micropython"))]
        return {name: (sys.modules[name], set(vars(sys.modules[name]))) for name in names}

    importlib.import_module("lanefix_rover.kernels.pairs")  # which `orbit_thumb` unloads
    before, board = firmware_modules(), Board()
    board.run("from lanefix_rover.kernels.chosen import factor, orbit")
    assert board.evaluate("factor.absorb.__module__, orbit.solve.__module__") == (
        "lanefix_rover.kernels.factor_thumb",
        "lanefix_rover.kernels.orbit_thumb",
    )
    assert firmware_modules() == before


@pytest.fixture
def module_of(tmp_path):
    """Imports source on a board."""

    def load(source, board=None):
        path = tmp_path / "sample_thumb.py"
        path.write_text("import micropython\n" + textwrap.dedent(source))
        return (board or Board()).load("sample_thumb", path)

    return load


def assembly(statements):
    return "@micropython.asm_thumb\ndef routine(r0):\n" + "".join(f"    {one}\n" for one in statements.split("; "))


def test_a_routine_works_on_the_memory_of_a_view(module_of):
    routine = module_of(assembly("vldr(s0, [r0, 0]); vsqrt(s0, s0); vstr(s0, [r0, 4]); mov(r0, 0); sub(r0, 7)")).routine
    matrix = np.array([[1, 2], [9, 0]], np.float32)
    assert routine(matrix[1]) == -7
    assert matrix.tolist() == [[1, 2], [9, 3]]


@pytest.mark.parametrize(
    ("statements", "buffer", "complaint"),
    [
        ("ldr(r1, [r0, 8])", array("i", [0, 0]), r"line 4, ldr.* 4 bytes past the end"),
        ("strb(r1, [r0, 5])", bytearray(5), "1 bytes past the end"),
        ("ldr(r1, [r0, 4])", bytearray(6), "2 bytes past the end"),
        ("data(2, 0xEC90, 0x0A03)", np.zeros(2, np.float32), "4 bytes past the end"),  # vldmia r0, {s0-s2}
        ("sub(r0, 4); ldr(r1, [r0, 0])", bytearray(8), "READ_UNMAPPED"),
        ("str(r0, [r5, 0])", bytearray(8), "WRITE_UNMAPPED"),
        ("str(r1, [r0, 0])", bytes(8), "WRITE_PROT"),
        ("label(AGAIN); b(AGAIN)", 0, "still running"),
        ("mov(r8, r0)", 0, "changed a register"),
        ("vmov(s16, r0)", 0, "changed a register"),
    ],
)
def test_a_routine_that_would_harm_a_board_is_stopped(module_of, statements, buffer, complaint):
    with pytest.raises(Fault, match=complaint):
        module_of(assembly(statements)).routine(buffer)


@pytest.mark.parametrize("index", [-1, 2])
def test_viper_cannot_leave_its_buffer(module_of, index):
    put = module_of("@micropython.viper\ndef put(words: ptr32, at: int):\n    words[at] = -5").put
    words = array("i", [0, 0])
    put(words, 1)
    assert words.tolist() == [0, -5]
    with pytest.raises(Fault, match="viper"):
        put(words, index)


def test_skipped_instructions_do_not_count_as_executed(module_of, tmp_path):
    board = Board(trace=True)
    module_of(assembly("cmp(r0, 0); it(ne); mov(r1, r0); beq(END); mov(r2, r0); label(END)"), board).routine(0)
    statements = routines_in(tmp_path / "sample_thumb.py")["sample_thumb.routine"].statements
    executed = [ast.unparse(statements[offset]) for _, offset in sorted(board.processor.executed)]
    assert executed == ["cmp(r0, 0)", "it(ne)", "beq(END)"]

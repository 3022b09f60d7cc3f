"""Change each instruction of the Arm assembly in turn, and list the changes that no test notices.

    python -m tests.firmware.kernels.mutants [ROUTINE ...]

An instruction is removed, given a similar operation, or given a neighbouring register or number. The changes that
cannot alter a result are in `equivalent_mutants.toml`. Exits with 1 if any other survives, or if one of those dies.
"""

import argparse
import ast
import importlib
import inspect
import itertools
import os
import re
import sys
import tempfile
import time
import tomllib
from collections import Counter
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tests.firmware.kernels.thumb_board import Board
from tests.firmware.kernels.thumb_code import Routine, firmware_routines, routines_in

from lanefix.errors import InputError

_FOLDER = Path(__file__).parent

# An operation or a condition is replaced by the next in its group, and the last by the first.
_SIMILAR_GROUPS = (
    *("add sub", "lsl lsr", "and_ orr", "mul eor", "ldr str", "ldrb ldrh", "vldr vstr"),
    *("vadd vsub", "vmul vdiv", "vneg vsqrt", "vcvt_f32_s32 vcvt_s32_f32"),
    *("beq bne", "bgt bge", "ble blt", "bmi bpl", "bcc bcs", "eq ne", "gt ge", "le lt", "mi pl", "cc cs"),
)
_SIMILAR = {old: new for group in _SIMILAR_GROUPS for old, new in itertools.pairwise(group.split() * 2)}

# For a floating-point instruction given as two halfwords: the bit between vfma and vfms, and one of each register.
_DATA_FLIPS = ((0, 0x0040), (0, 0x1000), (0x0001, 0), (0, 0x0001))
_WORD_OFFSETS = ("ldr", "str", "vldr", "vstr")
_FLOAT_STEP = 1 << 16  # in a float's bits, between 0.4% and 0.8% of its value


class Mutant(NamedTuple):
    """A routine with one statement replaced."""

    original: Routine
    statement: ast.Expr
    replacement: str

    def __str__(self):
        """Such as "sub(r0, 4) #2 -> pass", for the second such statement. Edits elsewhere leave it as it is."""
        text = _source_of(self.original, self.statement)
        same = [one for one in _statements_of(self.original) if _source_of(self.original, one) == text]
        return f"{text}{f' #{same.index(self.statement) + 1}' if len(same) > 1 else ''} -> {self.replacement}"

    def assemble(self):
        """The changed routine, or None if the assembler refuses it."""
        lines, statement = _lines_of(self.original.path).copy(), self.statement
        lines[statement.lineno - 1] = " " * statement.col_offset + self.replacement
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, self.original.path.name)
            path.write_text("\n".join(lines), encoding="utf-8")
            try:
                return routines_in.__wrapped__(path)[self.original.name]
            except InputError:
                return None

    def is_equivalent(self):
        """Whether it is listed as one that cannot alter a result."""
        return str(self) in _equivalents().get(self.original.name, ())


def mutants_of(routine):
    """Every change to a routine."""
    return [
        Mutant(routine, statement, replacement)
        for statement in _statements_of(routine)
        for replacement in _replacements(_source_of(routine, statement))
    ]


def _replacements(text):
    operation, *operands = re.findall(r"\w+", text)
    if operation != "nop":
        yield "pass"
    if operation == "data":
        for flips in _DATA_FLIPS if len(operands) == 3 else ():
            first, second = [int(halfword, 0) ^ flip for halfword, flip in zip(operands[1:], flips, strict=True)]
            yield f"data(2, 0x{first:04X}, 0x{second:04X})"
        return
    for word in re.finditer(r"\w+", text):
        for other in _neighbours(word[0], operation):
            yield text[: word.start()] + other + text[word.end() :]


def _neighbours(word, operation):
    if word in _SIMILAR:
        return [_SIMILAR[word]]
    if re.fullmatch(r"[rs]\d+", word):
        return [f"{word[0]}{(int(word[1:]) + 1) % (8 if word[0] == 'r' else 16)}"]
    if word[0].isdigit():
        number, form = int(word, 0), "0x{:X}" if word.startswith("0x") else "{}"
        step = 4 if operation in _WORD_OFFSETS else _FLOAT_STEP if number >> 24 else 1
        return [form.format(other) for other in (number + step, number - step) if other >= 0]
    return []


def _statements_of(routine):
    return list(dict.fromkeys(routine.statements.values()))


def _source_of(routine, statement):
    return _lines_of(routine.path)[statement.lineno - 1][statement.col_offset : statement.end_col_offset]


@cache
def _lines_of(path):
    return path.read_text(encoding="utf-8").split("\n")


@cache
def _equivalents():
    listed = {}
    for group in tomllib.loads((_FOLDER / "equivalent_mutants.toml").read_text(encoding="utf-8"))["group"]:
        for name, changes in group["mutants"].items():
            listed.setdefault(name, set()).update(changes)
    return listed


def arm_tests():
    """Each case of this folder's tests that needs no fixture but `arm`, as a function of a board."""
    for path in sorted(_FOLDER.glob("test_*.py")):
        module = importlib.import_module(f"tests.firmware.kernels.{path.stem}")
        for test in [value for name, value in vars(module).items() if name.startswith("test_")]:
            tables = dict(mark.args[:2] for mark in getattr(test, "pytestmark", ()) if mark.name == "parametrize")
            if set(inspect.signature(test).parameters) == {"arm", *tables}:
                for values in itertools.product(*tables.values()):
                    yield partial(test, **dict(zip(tables, values, strict=True)))


@cache
def coverage():
    """Each of those tests, the quickest first, with the (routine's name, offset) of the instructions that it runs."""
    runs = []
    for test in arm_tests():
        board, start_s = Board(trace=True), time.process_time()
        test(arm=board)
        runs.append((time.process_time() - start_s, test, board.processor.executed))
    return [(test, executed) for _, test, executed in sorted(runs, key=lambda run: run[0])]


def is_killed(routine):
    """Whether a test fails when this routine takes the place of its namesake."""
    tests = [test for test, executed in coverage() if any(name == routine.name for name, _ in executed)]
    for test in tests:
        try:
            with np.errstate(all="ignore"):
                test(arm=Board(mutant=routine))
        except Exception:  # a wrong number, a fault, or whatever a wrong number leads to
            return True
    return False


def sweep(routine):
    """Print each surprise among a routine's mutants, and count the outcomes."""
    outcomes = Counter()
    for mutant in mutants_of(routine):
        if changed := mutant.assemble():
            killed, listed = is_killed(changed), mutant.is_equivalent()
            if killed == listed:
                outcome = "killed though listed" if killed else "survived"
                print(f"  {outcome}, line {mutant.statement.lineno}: {mutant}", flush=True)
            else:
                outcome = "killed" if killed else "equivalent"
            outcomes[outcome] += 1
    return outcomes


def main():
    """Sweep the chosen routines."""
    routines = firmware_routines()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="ROUTINE", help="such as factor_thumb.sweep (default: all)")
    names = parser.parse_args().names or list(routines)
    if unknown := set(names) - set(routines):
        parser.error(f"no such routine: {', '.join(unknown)}; there are {', '.join(routines)}")
    total = Counter()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LANEFIX_CACHE"] = folder  # keeps thousands of mutants out of the user's cache
        for name in names:
            print(name, flush=True)
            total += sweep(routines[name])
    print(f"{total.total()} mutants:", ", ".join(f"{count} {outcome}" for outcome, count in total.most_common()))
    return int(total.total() != total["killed"] + total["equivalent"])


if __name__ == "__main__":
    sys.exit(main())

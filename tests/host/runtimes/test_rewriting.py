"""The build's changes to the firmware's source keep its meaning, and outside the engine its line numbers."""

import pytest

from lanefix.errors import MicroPythonError
from lanefix.runtimes.inlining import inline_constants
from lanefix.runtimes.linking import Linker
from lanefix.runtimes.members import short_members
from lanefix.runtimes.shortening import shared_names, shorten_names

CONSTANTS = b"""from lanefix_models.gpstime import (
    WEEK_MS,
    diff_ms,
)
from lanefix_rover.engine import limits

TYPE_CHECKING = False
if TYPE_CHECKING:
    import no_such_module

result = WEEK_MS.bit_length(), -limits.UPDATE_S**2, diff_ms(5, 2), "WEEK_MS"
"""
PRIVATE = b"""_table = [1, 2]
class Counter:
    def __init__(self, first_value, step=1):
        self._count, self._lent = first_value, step
    def advance(self):
        return self._next([4])
    def _next(self, more_values):
        self._count += sum([self._lent * value for value in more_values + _table])
        return self._count
counter = Counter(10, step=2)
result = counter.advance(), counter._lent
"""


def result_of(source):
    names = {}
    exec(source, names)
    return names["result"]


def test_constants_are_written_in_and_their_imports_go():
    inlined = inline_constants(CONSTANTS)
    assert result_of(inlined) == (30, -0.81, 3, "WEEK_MS")
    assert b"limits" not in inlined and inlined.count(b"WEEK_MS") == 1
    assert inlined.splitlines()[10].startswith(b"result")


def test_private_variables_and_parameters_are_shortened_unless_others_use_them():
    short = shorten_names(PRIVATE, "lanefix_rover.engine.sample", frozenset(shared_names(PRIVATE)))
    assert result_of(short) == (24, 2)
    assert [name for name in (b"_next", b"_table", b"._count", b"first_value", b"more_values") if name in short] == []
    assert all(name in short for name in (b"step=2", b"._lent"))


def test_a_public_modules_functions_can_still_be_called_by_keyword(wasm):
    wasm.run("from lanefix_models.gpstime import diff_ms\nfrom lanefix_rover.rover import Rover")
    assert wasm.evaluate(
        "diff_ms(b_tow_ms=2, a_tow_ms=5), Rover(options=None).feed_receiver(data=b'', solve=False)"
    ) == (3, [])


def test_a_traceback_in_micropython_has_the_sources_function_and_line(wasm):
    from lanefix_rover.app.recording import frame_record

    line = frame_record.__code__.co_firstlineno + 2
    with pytest.raises(MicroPythonError, match=f'app.recording", line {line}, in frame_record'):
        wasm.run("from lanefix_rover.app.recording import frame_record\nframe_record(0, None)")
    with pytest.raises(MicroPythonError, match='engine.sky", line .*, in signed_ticks'):
        wasm.run("from lanefix_rover.engine.sky import signed_ticks\nsigned_ticks(None)")


MEMBERS = b"""
class Near:
    def __init__(self):
        self.metres, self.known_outside, self.copy, self.looked_up = 2, 3, 4, 5

    def doubled(self):
        return 2 * self.metres

class Far:
    def __init__(self):
        self.kilometres = 7

near = Near()
result = near.doubled(), near.known_outside, [near.copy].copy(), getattr(near, "looked_up"), Far().kilometres
"""


def test_the_engines_members_share_short_names_unless_others_know_them():
    names = short_members([MEMBERS], [], [b"print(engine.known_outside)"])
    assert set(names) == {"metres", "doubled", "kilometres"} and len(set(names.values())) == 2
    short = shorten_names(MEMBERS, "lanefix_rover.engine.sample", frozenset(), tuple(names.items()))
    assert result_of(short) == (4, 3, [4], 5, 7) and b"metres" not in short


FOLDER = "lanefix_rover.engine.part"
PARTS = {
    f"{FOLDER}.apple": f"""
from math import sqrt
from {FOLDER} import pear
from {FOLDER}.pear import twice
_0 = 100
def helper(value):
    return sqrt(value) + _0
def outcome(pear_count):
    helper = [twice(_0) for _0 in range(3)]
    return helper, pear.helper(pear_count), hidden(lambda value: -value)
def hidden(twice):
    return twice(helper(4))
def later():
    from {FOLDER}.rare import seldom
""",
    f"{FOLDER}.pear": "_0 = 2\ndef twice(one):\n    return _0 * one\ndef helper(one):\n    return twice(one) + 1",
    f"{FOLDER}.rare": f"# first\nfrom {FOLDER}.apple import outcome\ndef seldom(): pass",
}


def test_a_folders_modules_become_one_though_they_use_the_same_names():
    linker = Linker({name: text.encode() for name, text in PARTS.items()})
    assert linker.joined == {f"{FOLDER}.apple", f"{FOLDER}.pear"}
    joined = linker.source_of(FOLDER, b"")
    assert result_of(joined + b"\nresult = outcome(5)") == ([0, 2, 4], 11, -102.0)
    assert b"def helper" not in joined
    rare = linker.source_of(f"{FOLDER}.rare", PARTS[f"{FOLDER}.rare"].encode())
    assert rare.decode().splitlines()[1] == f"from {FOLDER} import outcome"


def test_the_applications_members_are_shortened_apart_from_their_bases_and_micropythons():
    source = b"""
class Base:
    def first_part(self, uart):
        self.poll = uart.poll
class Heir(Base):
    def second_part(self):
        self._own_count = 0
"""
    names = short_members([], [source], [])
    assert names.keys() == {"first_part", "second_part", "_own_count"} and len(set(names.values())) == 3

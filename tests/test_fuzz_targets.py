"""Each fuzzing target survives its starting inputs, and a seeded series of changes to them."""

import random
import struct

import pytest
from fuzz.board import file_of
from fuzz.targets import TARGETS

from lanefix_rover.app import geoid

TOKENS = (b"\xff\xff\xff\xff", bytes(8), b"-1", b"nan", b"1e999", b"99999999", b"\n", b'"', b"\xd3\x03", b" " * 9)


def changed(seed, chance):
    data = bytearray(seed)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        new = chance.choice([chance.choice(TOKENS), chance.randbytes(1), b""])
        data[at : at + chance.choice([len(new), len(new), len(new), 0, 30])] = new
    return bytes(data)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", TARGETS)
def test_changed_inputs_end_in_a_result_or_a_refusal(name):
    (target, make_seeds), chance = TARGETS[name], random.Random(name)
    seeds = make_seeds()
    assert seeds and all(seeds)
    for data in (*seeds, *(changed(chance.choice(seeds), chance) for _ in range(40))):
        target(data)


def test_a_geoid_grid_with_a_step_of_zero_is_refused():
    header = struct.pack(geoid.HEADER, geoid.MAGIC, geoid.VERSION, b"flat", 0, 0, 0, 2, 2)
    with file_of(header + bytes(16)) as path, pytest.raises(ValueError, match="damaged"):
        geoid.Grid(str(path))

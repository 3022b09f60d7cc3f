"""Each form of the vector kernels and of the NMEA writer's kernel, against plain Python."""

import random
import statistics
from array import array

import pytest
from fuzz.viper import checked_kernels
from pynmeagps import calc_checksum

from lanefix_rover.kernels import digits_portable
from lanefix_rover.kernels.layout import BLANK, FIELDS, SLOTS

_chance = random.Random(5)
VALUES = [0.0, -0.0, 2.0, -2.0] + [_chance.randrange(-4000, 4000) / 16 for _ in range(SLOTS - 4)]
USED = [float(_chance.random() < 0.7) for _ in range(SLOTS)]
WORDS = [-(1 << 19), 3 << 18, -1, 0, 7, 1000]

CASES = {
    "vectors.fill(out, -1.5)": [-1.5] * SLOTS,
    "vectors.keep_above(out, values, 2.0)": [7.0 * (one > 2) for one in VALUES],
    "vectors.keep_within(out, values, 2.0)": [7.0 * (abs(one) < 2) for one in VALUES],
    "vectors.select(out, values, used)": [one if use else 7.0 for one, use in zip(VALUES, USED, strict=True)],
    f"vectors.to_floats(out[:5], array('i', {WORDS}), 5)": WORDS[:5] + [7.0] * (SLOTS - 5),
    "out = floats([vectors.count(values)])": [sum(one > 0 for one in VALUES)],
    "out = floats([vectors.median(values, used), vectors.median(values, zeros(len(used)))])": [
        statistics.median_high([one for one, use in zip(VALUES, USED, strict=True) if use]),
        0.0,
    ],
    "out = floats([vectors.median(values - 900.0, out)])": [statistics.median_high(VALUES) - 900],
    "m = bytearray(len(out))\nout = floats([int(vectors.mark(m, values)), int(vectors.mark(m, values))] + list(m))": [
        1,
        0,
        *(one > 0 for one in VALUES),
    ],
}


def program(twin, statement):
    return f"""from array import array
from lanefix_rover.kernels import vectors_{twin} as vectors
from lanefix_rover.kernels.arrays import floats, zeros
values, used, out = floats({VALUES}), floats({USED}), zeros({SLOTS}) + 7.0
{statement}"""


@pytest.mark.parametrize("statement", CASES)
def test_a_tuned_vector_kernel_does_what_plain_python_does(arm, statement):
    arm.run(program("thumb", statement))
    assert arm.evaluate("out.tolist()") == CASES[statement]


@pytest.mark.parametrize("statement", CASES)
def test_a_portable_vector_kernel_does_what_plain_python_does(statement):
    names = {}
    exec(program("portable", statement), names)
    assert names["out"].tolist() == CASES[statement]


# A value, its style, and its text.
NUMBERS = [
    *((0, 0x10, "0"), (7, 0x40, "0007"), (-5, 0x13, "-0.005"), (123456, 0x12, "1234.56"), (42, 0x07, ".0000042")),
    *((BLANK, 0x12, ""), (ord("N"), 0, "N"), (BLANK - 1, 0x14, "107374.1822"), (-BLANK, 0x10, "-1073741823")),
]
FORM = b"$GPXXX" + b"".join(b",%c" % at for at in range(len(NUMBERS)))
TABLE = [row[column] for column in (0, 1) for row in NUMBERS + [(0, 0)] * (FIELDS - len(NUMBERS))]
BODY = "GPXXX," + ",".join(row[2] for row in NUMBERS)
SENTENCE = f"..${BODY}*{calc_checksum(BODY)}\r\n".encode()


@pytest.mark.parametrize("kernel", [digits_portable, checked_kernels("digits_viper")], ids=["portable", "viper"])
def test_a_form_is_filled_in_and_fits_exactly(kernel):
    out = bytearray(b"." * len(SENTENCE))
    assert (kernel.fill_form(out, 2, FORM, array("i", TABLE)), out) == (len(SENTENCE), SENTENCE)


def test_the_compiled_viper_fills_a_form_in_the_same_way(qemu):
    qemu.run("from array import array\nfrom lanefix_rover.kernels import digits_viper\nout = bytearray(b'.' * 200)")
    end = qemu.evaluate(f"digits_viper.fill_form(out, 2, {FORM!r}, array('i', {TABLE}))")
    assert qemu.evaluate(f"bytes(out[:{end}])") == SENTENCE

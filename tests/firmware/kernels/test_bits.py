"""The viper bit kernels give what their portable twins give, and touch no byte outside their buffers."""

import ast
import random
import struct
from pathlib import Path

import pytest
from fuzz import twins
from fuzz.viper import checked_kernels
from tests.firmware.wire.samples import msm4, rawx, rtcm_frame

from lanefix_rover.kernels import bits_portable, bits_rawx_portable


def random_msm(chance):
    """Masks that fit, over random fields with runs of zeros and ones, and sometimes cut short."""
    satellites = chance.sample(range(1, 65), chance.randint(1, 12))
    signals = chance.sample(range(1, 33), chance.randint(1, 5))
    cells = [(satellite, signal) for satellite in satellites for signal in signals if chance.random() < 0.8]
    masks = msm4(1074, 0, cells=cells)[3:25]
    pool = chance.choice([range(256), [0, 0, 0, 0, 255, 1, 2, 4, 8, 16, 32, 64, 128]])
    return rtcm_frame(masks + bytes(chance.choices(pool, k=chance.randrange(12 * len(cells) + 60))))


def random_rawx(chance):
    def number(lowest, highest):
        return chance.choice([1, 1, 1, -1]) * 2 ** chance.uniform(lowest, highest)

    def measurement():
        names = chance.randrange(8), chance.choice([0, 1, 5, 6, 59, 64, 65]), chance.choice([0, 0, 2, 3, 7, 16])
        values = struct.pack("<ddf4B", number(18, 27), number(-35, 42), number(-15, 18), *names, chance.randrange(16))
        return (values if chance.random() < 0.9 else chance.randbytes(20) + values[20:]) + chance.randbytes(8)

    return rawx(1.0, *(measurement() for _ in range(chance.choice([1, 30, 255]))))


@pytest.fixture(scope="module")
def cases():
    chance = random.Random(1)
    made = [random_msm(chance) for _ in range(150)] + [random_rawx(chance) for _ in range(60)]
    made += [chance.randbytes(size) for size in range(60)] + [b"\xff" * 300, bytes(300), b"GNGGA,1,2*"]
    return [(case, twins.results(bits_portable, bits_rawx_portable, case)) for case in made]


def test_the_viper_source_stays_inside_its_buffers_and_equals_its_twin(cases):
    kernels = checked_kernels("bits_viper"), checked_kernels("bits_rawx_viper")
    for case, expected in cases:
        assert twins.results(*kernels, case) == expected, case.hex()


def test_the_compiled_viper_equals_its_twin_on_a_32_bit_processor(cases, qemu):
    qemu.put("twins.py", Path(twins.__file__).read_bytes())
    qemu.run(
        "import twins\nfrom lanefix_rover.kernels import bits_viper, bits_rawx_viper\n"
        "def check(case): return repr(twins.results(bits_viper, bits_rawx_viper, case))"
    )
    for case, expected in cases:
        assert ast.literal_eval(qemu.call("check", case).decode()) == expected, case.hex()


def test_the_checked_pointers_notice_a_read_outside_the_buffer():
    parity = checked_kernels("bits_viper").parity
    for start, end in ((-1, 2), (0, 4)):
        with pytest.raises(IndexError):
            parity(b"abc", start, end)


def test_the_checksum_of_the_standard_string_is_the_published_one():
    assert bits_portable.crc24q(b"123456789", 0, 9) == 0xCDE703

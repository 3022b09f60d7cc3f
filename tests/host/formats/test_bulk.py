"""The host's shortcut through MSM frames gives what the firmware's kernel does."""

import random
from array import array

import pytest

from lanefix.formats.rtcm_encoder import frame
from lanefix.formats.streams import bulk
from lanefix_rover.kernels.bits_portable import msm_rows

SYSTEMS = {107: 0, 108: 1, 109: 2, 111: 4, 112: 3}


def random_frame(chance):
    """Sparse masks, and then any bits. Some promise more than they hold, or more than 64 cells."""
    tens, level = chance.choice(list(SYSTEMS)), chance.randint(4, 7)
    masks = [
        sum(1 << at for at in chance.sample(range(size), chance.randint(0, most))) for size, most in ((64, 14), (32, 6))
    ]
    body_bits = 8 * chance.randint(10, 700) + 7
    head = ((10 * tens + level) << 61 | chance.getrandbits(61)) << 96 | masks[0] << 32 | masks[1]
    body = chance.choice([chance.getrandbits(body_bits), chance.getrandbits(body_bits) & chance.getrandbits(body_bits)])
    return SYSTEMS[tens], level, frame((head << body_bits | body).to_bytes((169 + body_bits) // 8))


@pytest.mark.parametrize("seed", range(3))
def test_any_frame_gives_the_kernels_rows_and_channels(seed, monkeypatch):
    chance, shortcut, slow = random.Random(seed), bulk.BulkMsm(), []
    frames = [random_frame(chance) for _ in range(300)]
    shortcut.prepare(b"\xd3\x00".join(one for _, _, one in frames))
    monkeypatch.setattr(bulk, "msm_rows", lambda *arguments: slow.append(1) or msm_rows(*arguments))
    for system, level, one in frames:
        capacity, results = chance.choice([20, 200, 200]), []
        for decode in (msm_rows, shortcut.rows):
            rows, channels = array("i", bytes(32 * capacity)), array("b", bytes(64))
            results.append((decode(memoryview(one), system, level, rows, 3, channels), rows, channels))
        assert results[0] == results[1]
    assert 0 < len(slow) < 120
